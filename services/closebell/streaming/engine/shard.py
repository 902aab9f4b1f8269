"""A shard: applies the whole journal, and works out and publishes its share of the outputs."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from closebell.processors.outputs.sharing import Share
from closebell.settings import KafkaSettings, SetupError, TopicSettings
from closebell.streaming.engine.checkpoints import (
    Checkpoint,
    all_checkpoints,
    deal_by_family,
    last_checkpoint,
)
from closebell.streaming.engine.history_topic import HistoryTopic, ShardHistory
from closebell.streaming.engine.journal_applier import JournalApplier, log_fault
from closebell.streaming.engine.journal_cursor import JournalCursor
from closebell.streaming.engine.shard_writer import ShardWriter, encoder_for
from closebell.streaming.engine.snapshots import Snapshots, Written, load_snapshot, write_for_each
from closebell.streaming.engine.standby import Succession
from closebell.streaming.hosting.background import Background
from closebell.streaming.hosting.worker import RestartError, Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.records import Encoded

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
# Inputs that publish nothing are checkpointed when the journal pauses, or after a while.
_PAUSE_SECONDS = 0.05
_BATCH_SECONDS = 0.5
_BATCH_BYTES = 8 * 2**20
# A snapshot is due when replaying the journal behind it would take this long or read this much,
# but snapshots never take more than a twentieth of the processor time that the work does.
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
    2. Take the standby's copy of the state, or else load the checkpoint's snapshot. Replay the
       journal in silence up to the checkpoint's position.
    3. Apply a batch of the journal.
    4. Commit the batch's outputs and the new checkpoint in one transaction.
    5. Now and then, write a snapshot in the background, commit a checkpoint that refers to it, and
       trim what it has made unnecessary.

    After any failure, a commit whose outcome is unknown included, a new shard starts from step 1.
    """

    def __init__(
        self,
        kafka: KafkaSettings,
        topics: TopicSettings,
        shard: int,
        succession: Succession | None = None,
    ) -> None:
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
            self._place = checkpoint.snapshot if checkpoint else None
            self._repairs = checkpoint.repairs if checkpoint else 0
            self._close_seconds = checkpoint.close_seconds if checkpoint else None
            warm = succession and succession.take()
            if warm and not (checkpoint and warm.leads_to(cluster, shard, checkpoint)):
                warm = None
            #: What a standby's copy must agree with, once it has caught up.
            self._expected = checkpoint if warm else None
            self._history = warm.history if warm else ShardHistory()
            self._history.topic = stack.enter_context(closing(HistoryTopic(cluster, shard)))
            self._applier = applier = warm.applier if warm else self._restore()
            self._by_family = self._shards == 1 or deal_by_family(all_checkpoints(cluster))
            applier.timeline.take_share(Share(shard, self._shards, self._by_family, as_json=True))
            ends, written = self._writer.output_ends(), checkpoint.output_ends if checkpoint else {}
            self._shortened = [
                topic for topic, end in written.items() if ends.get(topic, end) < end
            ]
            cursor = JournalCursor(cluster, applier, checkpoint, warm.offset if warm else None)
            self._cursor = stack.enter_context(closing(cursor))
            self._background = Background()
            snapshots = Snapshots(kafka, shard, applier, self._history, self._background)
            self._snapshots = stack.enter_context(closing(snapshots))
            self._resources = stack.pop_all()
        self._has_uncommitted = False
        self._committed_at = self._snapshot_at = time.monotonic()
        #: Since the last snapshot, or the start.
        self._work_seconds, self._work_bytes = 0.0, 0
        if warm:
            _log.info("Shard %d goes on from this standby's copy of the state.", shard)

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
        self._check_copy()
        is_overdue = time.monotonic() - self._committed_at > _BATCH_SECONDS
        if self._cursor.needs_snapshot or self._shortened:
            self._repairs += 1
            self._renew_snapshot(outputs + self._report_lost_outputs())
        elif self._has_uncommitted and (
            outputs or is_paused or is_overdue or self.offset >= stop_at
        ):
            self._commit(outputs)
        # Only now: a fork takes some milliseconds, and an alert in hand must not wait for it.
        if not self._has_uncommitted:
            self._background.collect()
            if not self._background.is_busy and self._is_snapshot_due():
                self._snapshots.begin(self._note_snapshot, self._adopt)
            self._applier.timeline.renew_rollback()

    def finish(self) -> None:
        """Leave a snapshot, so that a later release has nothing to replay with other code."""
        if self.is_restored and self.offset != (self._place.journal_offset if self._place else 0):
            self._renew_snapshot([])

    def close(self) -> None:
        self._resources.close()

    def hand_over(self, shards: int) -> None:
        """Give every shard of a new number this one's state, history and position."""
        self._background.abandon()
        snapshot = self._applier.snapshot()
        places = write_for_each(self._cluster, shards, snapshot, self._history, self.offset)
        checkpoint = replace(self._checkpoint(), shards=shards, by_family=True)
        self._writer.begin()
        for shard, place in zip_longest(range(max(shards, self._shards)), places):
            self._writer.send_checkpoint(shard, replace(checkpoint, snapshot=place))
        self._writer.commit()

    def _restore(self) -> JournalApplier:
        snapshot = load_snapshot(self._cluster, self._shard, self._place) if self._place else None
        return JournalApplier(snapshot, log_fault, self._history)

    def _apply_batch(self, stop_at: float) -> list[Encoded]:
        outputs: list[Encoded] = []
        applier, size = self._applier, 0
        started = time.monotonic()
        deadline = started + _BATCH_SECONDS
        while batch := self._cursor.take(stop_at):
            if not batch.is_published:
                self._check_copy()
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
                    for part in self._encoder.encode(output):
                        outputs.append(part)
                        size += len(part.value)
            if size > _BATCH_BYTES or finished > deadline:
                break
            started = time.monotonic()
        return outputs

    def _check_copy(self) -> None:
        """If Kafka loses history, a shard refuses a correction that a standby can still make."""
        expected, self._expected = self._expected, None
        if expected and expected.dead_letters != self._applier.dead_letters:
            raise RestartError("the standby's copy has rejected other inputs than the shard")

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
        return self._work_seconds > _WORK_PER_SNAPSHOT * self._background.copy_seconds and (
            self._work_seconds > _SNAPSHOT_SECONDS or self._work_bytes > _SNAPSHOT_BYTES
        )

    def _commit(self, outputs: Sequence[Encoded]) -> None:
        self._writer.begin()
        self._writer.send_outputs(outputs)
        self._writer.send_checkpoint(self._shard, self._checkpoint())
        self._writer.commit()
        self._has_uncommitted, self._committed_at = False, time.monotonic()

    def _note_snapshot(self) -> int:
        """Count the work anew from here, and return the offset of a snapshot that is taken now."""
        self._snapshot_at, self._work_seconds, self._work_bytes = time.monotonic(), 0.0, 0
        return self.offset

    def _adopt(self, snapshot: Written, outputs: Sequence[Encoded] = ()) -> None:
        previous, self._place = self._place, snapshot.place
        self._commit(outputs)
        self._background.run(partial(self._snapshots.trim, snapshot, previous, self._shards))

    def _renew_snapshot(self, outputs: list[Encoded]) -> None:
        """Take one at once, and commit it together with `outputs`."""
        self._adopt(self._snapshots.take_now(self._note_snapshot()), outputs)
        self._cursor.needs_snapshot = False
        self._background.wait()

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
            repairs=self._repairs,
            by_family=self._by_family,
        )
