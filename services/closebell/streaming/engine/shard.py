"""A shard: runs the engine on the whole journal, and publishes its share of the outputs."""

import logging
import math
import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import replace

from aiokafka import ConsumerRecord

from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints, last_checkpoint
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.engine.shard_writer import ShardWriter, load_snapshot
from closebell.streaming.hosting.worker import Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import OwnTopic
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.records import Encoded, encode, shard_of

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
_SILENCE_SECONDS = 5.0
# Inputs that publish nothing are checkpointed when the journal pauses, or after a while.
_PAUSE_SECONDS = 0.05
_BATCH_SECONDS = 0.5
_BATCH_BYTES = 8 * 2**20
# A snapshot is due when replaying the journal behind it would take this long or read this much,
# but snapshots never take more than a twentieth of the time.
_SNAPSHOT_SECONDS = 5.0
_SNAPSHOT_BYTES = 64 * 2**20
_WORK_PER_SNAPSHOT = 20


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

    def __init__(self, settings: KafkaSettings, shard: int, shards: int) -> None:
        self._shard, self._shards = shard, shards
        with ExitStack() as stack:
            self._cluster = cluster = stack.enter_context(Cluster(settings))
            self._writer = stack.enter_context(closing(ShardWriter(cluster, shard)))
            checkpoint = last_checkpoint(cluster, shard, settled=True)
            if checkpoint and checkpoint.shards != shards:
                raise ShardCountError(
                    f"This engine has --shards {shards}, and the others have {checkpoint.shards}. "
                    "Give them all the same number."
                )
            self._place = place = checkpoint.snapshot if checkpoint else None
            snapshot = load_snapshot(cluster, shard, place) if place else None
            self._applier = JournalApplier(snapshot, _log_fault)
            self._published = checkpoint.journal_offset if checkpoint else 0
            self._close_seconds = checkpoint.close_seconds if checkpoint else None
            #: The first journal offset that the engine has not applied.
            self.offset = place.journal_offset if place else 0
            self._journal = cluster.partition(OwnTopic.JOURNAL)
            if cluster.beginnings([self._journal])[self._journal] > self.offset:
                raise SetupError(
                    f"{self._journal.topic} has lost records that shard {shard} needs. "
                    "Only the service may delete from it; restore it from a backup."
                )
            self._reader = stack.enter_context(
                closing(Reader(settings, {self._journal: self.offset}))
            )
            self._resources = stack.pop_all()
        self._records: deque[ConsumerRecord] = deque()
        self._committed_at = self._heard_at = time.monotonic()
        self._work_seconds = self._snapshot_seconds = 0.0
        self._work_bytes = 0

    @property
    def is_restored(self) -> bool:
        return self.offset >= self._published

    def step(self, stop_at: float = math.inf) -> None:
        """Apply and publish one batch, of journal offsets below `stop_at`."""
        if not self._records:
            wait = _PAUSE_SECONDS if self.offset > self._published else _IDLE_SECONDS
            self._records.extend(self._reader.poll(wait).get(self._journal, ()))
        is_paused = not self._records
        if not is_paused:
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > _SILENCE_SECONDS:
            # To a reader, a broker that is gone looks like a quiet one. This raises if it is gone.
            self._cluster.ends([self._journal])
            self._heard_at = time.monotonic()
        outputs = self._apply_batch(stop_at)
        is_overdue = time.monotonic() - self._committed_at > _BATCH_SECONDS
        if self.offset > self._published and (
            outputs or is_paused or is_overdue or self.offset >= stop_at
        ):
            self._commit(outputs)
            # Only now: a snapshot can take seconds, and an alert in hand must not wait for it.
            if self._is_snapshot_due():
                self._renew_snapshot()

    def finish(self) -> None:
        """Leave a snapshot, so that a later release has nothing to replay with other code."""
        if self.is_restored and self._work_bytes:
            self._renew_snapshot()

    def close(self) -> None:
        self._resources.close()

    def hand_over(self, shards: int) -> None:
        """Give every shard of a new number this one's state and position."""
        snapshot = self._applier.snapshot()
        self._writer.begin()
        for shard in range(max(shards, self._shards)):
            place = (
                self._writer.send_snapshot(shard, snapshot, self.offset) if shard < shards else None
            )
            checkpoint = replace(self._checkpoint(), shards=shards, snapshot=place)
            self._writer.send_checkpoint(shard, checkpoint)
        self._writer.commit()

    def _apply_batch(self, stop_at: float) -> list[Encoded]:
        outputs: list[Encoded] = []
        size, deadline = 0, time.monotonic() + _BATCH_SECONDS
        while self._records and self._records[0].offset < stop_at:
            record = self._records.popleft()
            started, day = time.monotonic(), self._applier.engine.business_date
            produced = self._applier.consume(record.value)
            finished = time.monotonic()
            self.offset = record.offset + 1
            self._work_seconds += finished - started
            self._work_bytes += len(record.value)
            if self._applier.engine.business_date != day:
                self._close_seconds = finished - started
            if record.offset >= self._published:
                for output in produced:
                    if self._shards == 1 or shard_of(output, self._shards) == self._shard:
                        parts = encode(output)
                        outputs += parts
                        size += sum(len(part.value) for part in parts)
            if size > _BATCH_BYTES or finished > deadline:
                break
        return outputs

    def _is_snapshot_due(self) -> bool:
        return self._work_seconds > _WORK_PER_SNAPSHOT * self._snapshot_seconds and (
            self._work_seconds > _SNAPSHOT_SECONDS or self._work_bytes > _SNAPSHOT_BYTES
        )

    def _commit(self, outputs: list[Encoded]) -> None:
        self._writer.begin()
        self._writer.send_outputs(outputs)
        self._commit_with_checkpoint()

    def _commit_snapshot(self, snapshot: bytes) -> None:
        self._writer.begin()
        self._place = self._writer.send_snapshot(self._shard, snapshot, self.offset)
        self._commit_with_checkpoint()

    def _commit_with_checkpoint(self) -> None:
        self._writer.send_checkpoint(self._shard, self._checkpoint())
        self._writer.commit()
        self._published, self._committed_at = self.offset, time.monotonic()

    def _renew_snapshot(self) -> None:
        started = time.monotonic()
        snapshot = self._applier.snapshot()
        self._snapshot_seconds = time.monotonic() - started
        self._work_seconds, self._work_bytes = 0.0, 0
        self._commit_snapshot(snapshot)
        self._trim()

    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(
            shards=self._shards,
            journal_offset=self.offset,
            snapshot=self._place,
            status=self._applier.engine.status(),
            dead_letters=self._applier.dead_letters,
            close_seconds=self._close_seconds,
        )

    def _trim(self) -> None:
        """Delete this shard's older snapshots, and the journal behind every shard's snapshot."""
        assert self._place is not None
        cluster, places = self._cluster, [self._place]
        before = {cluster.partition(OwnTopic.SNAPSHOTS, self._shard): self._place.start}
        if self._shards > 1:
            stored = all_checkpoints(cluster)
            places = [each.snapshot for each in stored if each and each.snapshot]
        if len(places) == self._shards:
            before[self._journal] = min(place.journal_offset for place in places)
        cluster.admin.delete_records(before)


def _log_fault(fault: BaseException) -> None:
    _log.error("A message raised, and became a dead letter.", exc_info=fault)
