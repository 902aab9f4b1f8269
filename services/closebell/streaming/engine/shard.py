"""A shard: runs the engine on the whole journal, and publishes its share of the outputs."""

import logging
import math
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from closebell.history.store import copy
from closebell.settings import KafkaSettings, SetupError, TopicSettings
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints, last_checkpoint
from closebell.streaming.engine.history_topic import HistoryTopic
from closebell.streaming.engine.journal_applier import JournalApplier, relocate_snapshot
from closebell.streaming.engine.journal_cursor import JournalCursor
from closebell.streaming.engine.shard_writer import ShardWriter, encoder_for, load_snapshot
from closebell.streaming.hosting.worker import Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.records import Encoded, shard_of

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
# Inputs that publish nothing are checkpointed when the journal pauses, or after a while.
_PAUSE_SECONDS = 0.05
_BATCH_SECONDS = 0.5
_BATCH_BYTES = 8 * 2**20
# A snapshot is due when replaying the journal behind it would take this long or read this much,
# but snapshots never take more than a twentieth of the time.
_SNAPSHOT_SECONDS = 5.0
_SNAPSHOT_BYTES = 64 * 2**20
_WORK_PER_SNAPSHOT = 20
# Where the topics' retention cannot be made endless, a quiet service must not outlive its snapshot.
_SNAPSHOT_AGE_SECONDS = 3_600


class ShardCountError(SetupError):
    """The stored checkpoints are for another number of shards."""


class Shard(Worker):
    """Publishes each output exactly once.

    1. Fence the shard's last writer, and only then read its checkpoint.
    2. Load the checkpoint's snapshot, and replay the journal in silence up to its position.
    3. Apply a batch of the journal.
    4. Commit the batch's outputs and the new checkpoint in one transaction.
    5. Now and then, commit a snapshot, and trim what it has made unnecessary.

    After any failure, a commit whose outcome is unknown included, a new shard starts from step 1.
    """

    def __init__(self, kafka: KafkaSettings, topics: TopicSettings, shard: int) -> None:
        self._shard, self._shards = shard, topics.shards
        with ExitStack() as stack:
            self._cluster = cluster = stack.enter_context(Cluster(kafka))
            self._writer = stack.enter_context(closing(ShardWriter(cluster, shard)))
            self._encoder = encoder_for(cluster, topics)
            checkpoint = last_checkpoint(cluster, shard, settled=True)
            if checkpoint and checkpoint.shards != self._shards:
                raise ShardCountError(
                    f"This engine has --shards {self._shards}, and the others have "
                    f"{checkpoint.shards}. Give them all the same number."
                )
            self._place = place = checkpoint.snapshot if checkpoint else None
            snapshot = load_snapshot(cluster, shard, place) if place else None
            self._history = stack.enter_context(closing(HistoryTopic(cluster, shard)))
            self._applier = JournalApplier(snapshot, _log_fault, self._history)
            self._close_seconds = checkpoint.close_seconds if checkpoint else None
            ends, written = self._writer.output_ends(), checkpoint.output_ends if checkpoint else {}
            self._shortened = [
                topic for topic, end in written.items() if ends.get(topic, end) < end
            ]
            cursor = JournalCursor(cluster, self._applier, checkpoint)
            self._cursor = stack.enter_context(closing(cursor))
            self._resources = stack.pop_all()
        self._has_uncommitted = False
        self._committed_at = self._snapshot_at = time.monotonic()
        self._work_seconds = self._snapshot_seconds = 0.0
        self._work_bytes = 0

    @property
    def offset(self) -> int:
        """The first journal offset that the engine has not applied."""
        return self._cursor.offset

    @property
    def is_restored(self) -> bool:
        return self._cursor.is_restored

    def step(self, stop_at: float = math.inf) -> None:
        """Apply and publish one batch, of journal offsets below `stop_at`."""
        self._cursor.fetch(_PAUSE_SECONDS if self._has_uncommitted else _IDLE_SECONDS)
        is_paused = self._cursor.is_idle
        outputs = self._apply_batch(stop_at)
        if not self.is_restored:
            return
        is_overdue = time.monotonic() - self._committed_at > _BATCH_SECONDS
        if self._cursor.needs_snapshot or self._shortened:
            self._renew_snapshot(outputs + self._report_lost_outputs())
        elif self._has_uncommitted and (
            outputs or is_paused or is_overdue or self.offset >= stop_at
        ):
            self._commit(outputs)
        # Only now: a snapshot can take seconds, and an alert in hand must not wait for it.
        if not self._has_uncommitted and self._is_snapshot_due():
            self._renew_snapshot([])

    def finish(self) -> None:
        """Leave a snapshot, so that a later release has nothing to replay with other code."""
        if self.is_restored and self._work_bytes:
            self._renew_snapshot([])

    def close(self) -> None:
        self._resources.close()

    def hand_over(self, shards: int) -> None:
        """Give every shard of a new number this one's state, history and position."""
        snapshots = [self._applier.snapshot()]
        for shard in range(1, shards):
            with closing(HistoryTopic(self._cluster, shard)) as history:
                snapshots.append(
                    relocate_snapshot(snapshots[0], partial(copy, self._history, history))
                )
        self._writer.begin()
        for shard in range(max(shards, self._shards)):
            place = (
                self._writer.send_snapshot(shard, snapshots[shard], self.offset)
                if shard < shards
                else None
            )
            checkpoint = replace(self._checkpoint(), shards=shards, snapshot=place)
            self._writer.send_checkpoint(shard, checkpoint)
        self._writer.commit()

    def _apply_batch(self, stop_at: float) -> list[Encoded]:
        outputs: list[Encoded] = []
        applier, size = self._applier, 0
        started = time.monotonic()
        deadline = started + _BATCH_SECONDS
        while batch := self._cursor.take(stop_at):
            day = applier.business_date
            produced = self._applier.apply(batch.entries)
            finished = time.monotonic()
            self._work_seconds += finished - started
            self._work_bytes += batch.size
            if applier.business_date != day:
                self._close_seconds = finished - started
            if not batch.is_published:
                self._has_uncommitted = True
                for output in produced:
                    if self._shards == 1 or shard_of(output, self._shards) == self._shard:
                        parts = self._encoder.encode(output)
                        outputs += parts
                        size += sum(len(part.value) for part in parts)
            if size > _BATCH_BYTES or finished > deadline:
                break
            started = time.monotonic()
        return outputs

    def _report_lost_outputs(self) -> list[Encoded]:
        reports = []
        while self._shortened:
            topic = self._cluster.name(self._shortened.pop())
            text = (
                f"The topic {topic} has lost its last records, or was made anew, so outputs that "
                "were published are gone from it. Later outputs are right."
            )
            _log.error("%s", text)
            # Each shard may notice, and no two outputs may share an id.
            subject = topic if self._shards == 1 else f"{topic}, shard {self._shard}"
            [report] = self._applier.timeline.announce("outputs_lost", subject, text)
            reports += self._encoder.encode(report)
        return reports

    def _is_snapshot_due(self) -> bool:
        if time.monotonic() - self._snapshot_at > _SNAPSHOT_AGE_SECONDS:
            return True
        return self._work_seconds > _WORK_PER_SNAPSHOT * self._snapshot_seconds and (
            self._work_seconds > _SNAPSHOT_SECONDS or self._work_bytes > _SNAPSHOT_BYTES
        )

    def _commit(self, outputs: list[Encoded]) -> None:
        self._writer.begin()
        self._writer.send_outputs(outputs)
        self._commit_with_checkpoint()

    def _commit_snapshot(self, snapshot: bytes, outputs: list[Encoded]) -> None:
        self._writer.begin()
        self._writer.send_outputs(outputs)
        self._place = self._writer.send_snapshot(self._shard, snapshot, self.offset)
        self._commit_with_checkpoint()

    def _commit_with_checkpoint(self) -> None:
        self._writer.send_checkpoint(self._shard, self._checkpoint())
        self._writer.commit()
        self._has_uncommitted, self._committed_at = False, time.monotonic()

    def _renew_snapshot(self, outputs: list[Encoded]) -> None:
        self._snapshot_at = time.monotonic()
        snapshot = self._applier.snapshot()
        self._snapshot_seconds = time.monotonic() - self._snapshot_at
        self._work_seconds, self._work_bytes = 0.0, 0
        self._commit_snapshot(snapshot, outputs)
        self._cursor.needs_snapshot = False
        self._trim()

    def _checkpoint(self) -> Checkpoint:
        inputs = self._applier.inputs
        return Checkpoint(
            shards=self._shards,
            journal_offset=self.offset,
            snapshot=self._place,
            status=self._applier.status(),
            dead_letters=self._applier.dead_letters,
            close_seconds=self._close_seconds,
            inputs=inputs if any(topic.id for topic in inputs) else None,
            output_ends=self._writer.output_ends(),
        )

    def _trim(self) -> None:
        """Delete this shard's older snapshots and history, and the journal that no shard needs."""
        assert self._place is not None
        cluster, places = self._cluster, [self._place]
        cluster.delete_before(cluster.partition(OwnTopic.SNAPSHOTS, self._shard), self._place.start)
        self._history.trim(self._applier.timeline.stored())
        if self._shards > 1:
            stored = all_checkpoints(cluster)
            places = [each.snapshot for each in stored if each and each.snapshot]
        if len(places) == self._shards:
            oldest = min(place.journal_offset for place in places)
            cluster.delete_before(cluster.partition(OwnTopic.JOURNAL), oldest)


def _log_fault(fault: BaseException) -> None:
    _log.error("A message raised, and became a dead letter.", exc_info=fault)
