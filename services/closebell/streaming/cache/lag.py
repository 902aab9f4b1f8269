"""Watches how far each service is behind, and for how long it has been."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from kafka import TopicPartition

from closebell.messages.topics import InputTopic
from closebell.processors.status import Status
from closebell.streaming.cache.layout import Heartbeat
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints, decode_checkpoint
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import PROGRESS_GROUP, OwnTopic
from closebell.streaming.progress import ServiceStatus

_MOST_SIGHTINGS = 3_600


class Backlog:
    """One service's queue, counted in offsets."""

    def __init__(self) -> None:
        self.done = 0
        #: Each end that was seen and is not reached yet, with the time when it was first seen.
        self._sightings: deque[tuple[int, float]] = deque()

    def see_end(self, end: int, now: float) -> None:
        if self._sightings and end <= self._sightings[-1][0]:
            return
        if len(self._sightings) == _MOST_SIGHTINGS:
            now = self._sightings.pop()[1]
        self._sightings.append((end, now))

    def measure(self, now: float) -> tuple[int, float]:
        """Return how many records wait, and for how many seconds the first has."""
        while self._sightings and self._sightings[0][0] <= self.done:
            self._sightings.popleft()
        if not self._sightings:
            return 0, 0.0
        return self._sightings[-1][0] - self.done, now - self._sightings[0][1]


class LagMonitor:
    """Follows the shards' checkpoints, and now and then asks Kafka where the topics end."""

    def __init__(self, cluster: Cluster, outputs: Sequence[TopicPartition]) -> None:
        self._cluster, self._outputs = cluster, outputs
        self._inputs = cluster.partitions(*InputTopic)
        self._journal = cluster.partition(OwnTopic.JOURNAL)
        #: Where to read the checkpoints from.
        self.starts = cluster.ends(cluster.partitions(OwnTopic.CHECKPOINTS), committed=True)
        self._checkpoints = dict(enumerate(all_checkpoints(cluster)))
        self._intake, self._engine, self._cache = Backlog(), Backlog(), Backlog()

    def read(self, batches: Mapping[TopicPartition, Sequence[Any]]) -> None:
        for partition in self.starts.keys() & batches.keys():
            self._checkpoints[partition.partition] = decode_checkpoint(batches[partition][-1].value)

    def misses_partitions(self) -> bool:
        """Tell whether there are more shards or price partitions than there were at the start."""
        partitions = self._cluster.partitions(*InputTopic, OwnTopic.CHECKPOINTS)
        return len(partitions) != len(self._inputs) + len(self.starts)

    def look(self) -> None:
        cluster, now = self._cluster, time.monotonic()
        ends = cluster.ends([*self._inputs, self._journal])
        journalled = {
            p: stored.offset for p, stored in cluster.group_offsets(PROGRESS_GROUP).items()
        }
        self._engine.see_end(ends.pop(self._journal), now)
        self._intake.see_end(sum(ends.values()), now)
        self._intake.done = sum(min(end, journalled.get(p, 0)) for p, end in ends.items())
        self._cache.see_end(sum(cluster.ends(self._outputs, committed=True).values()), now)

    def heartbeat(self, cached: int, *, is_catching_up: bool) -> Heartbeat:
        """`cached` is the sum of the output offsets that Redis holds."""
        slowest, now = self._slowest(), time.monotonic()
        self._engine.done = slowest.journal_offset if slowest else 0
        self._cache.done = cached
        lags, seconds = zip(
            *(each.measure(now) for each in (self._intake, self._engine, self._cache)), strict=True
        )
        status = ServiceStatus(
            **vars(slowest.status if slowest else Status(None, None, 0, [], 0, {})),
            input_lag=lags[0],
            journal_lag=lags[1],
            dead_letters=slowest.dead_letters if slowest else 0,
            close_seconds=slowest.close_seconds if slowest else None,
        )
        return Heartbeat(status, lags[2], round(max(seconds), 1), is_catching_up)

    def _slowest(self) -> Checkpoint | None:
        shards = next((each.shards for each in self._checkpoints.values() if each), 0)
        stored = [self._checkpoints.get(shard) for shard in range(shards)]
        return min(stored, key=lambda each: each.journal_offset if each else -1, default=None)
