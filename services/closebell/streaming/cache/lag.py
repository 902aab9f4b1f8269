"""Watches how far each service is behind, and for how long it has been."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from kafka import TopicPartition

from closebell.messages.topics import InputTopic
from closebell.streaming.cache.layout import Heartbeat
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints, decode_checkpoint
from closebell.streaming.intake.stored_progress import ProgressStore
from closebell.streaming.kafka.cluster import Cluster, partitions_of
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.progress import ServiceStatus, slowest

_MOST_SIGHTINGS = 3_600


class Backlog:
    """One service's queue, counted in offsets."""

    def __init__(self) -> None:
        self.done = 0
        #: Each end that was seen and is not reached yet, with the time when it was first seen.
        self._sightings: deque[tuple[int, float]] = deque()

    def see_end(self, end: int, now: float) -> None:
        # A topic that has lost its last records will not get back to where it was.
        while self._sightings and end < self._sightings[-1][0]:
            now = self._sightings.pop()[1]
        if self._sightings and end == self._sightings[-1][0]:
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
        self._topics = cluster.topics(*InputTopic, OwnTopic.JOURNAL, OwnTopic.CHECKPOINTS)
        self._progress = ProgressStore(cluster, {name: self._topics[name] for name in InputTopic})
        #: Each partition that had an open transaction at the last look, and where that starts.
        self._open: set[tuple[TopicPartition, int]] = set()
        self._held_up_by: list[str] = []
        #: Where to read the checkpoints from.
        self.starts = cluster.ends(cluster.partitions(OwnTopic.CHECKPOINTS), committed=True)
        self._checkpoints = dict(enumerate(all_checkpoints(cluster)))
        self._intake, self._engine, self._cache = Backlog(), Backlog(), Backlog()

    def read(self, batches: Mapping[TopicPartition, Sequence[Any]]) -> None:
        for partition in self.starts.keys() & batches.keys():
            self._checkpoints[partition.partition] = decode_checkpoint(batches[partition][-1].value)

    def have_topics_changed(self) -> bool:
        """Tell whether one of the topics that it watches was made anew, or has more partitions."""
        return self._cluster.topics(*self._topics) != self._topics

    def look(self) -> None:
        cluster, now = self._cluster, time.monotonic()
        partitions = [*partitions_of(self._topics), *self._outputs]
        ends, readable = cluster.ends(partitions), cluster.ends(partitions, committed=True)
        inputs = sum(ends[partition] for partition in partitions_of(self._progress.topics))
        self._engine.see_end(ends[cluster.partition(OwnTopic.JOURNAL)], now)
        self._intake.see_end(inputs, now)
        self._intake.done = inputs - self._progress.lag(ends)
        self._cache.see_end(sum(readable[partition] for partition in self._outputs), now)
        still_open = {(p, offset) for p, offset in readable.items() if offset < ends[p]}
        self._held_up_by = sorted({partition.topic for partition, _ in still_open & self._open})
        self._open = still_open

    def heartbeat(self, cached: int, *, is_catching_up: bool) -> Heartbeat:
        """`cached` is the sum of the output offsets that Redis holds."""
        last, now = self._slowest(), time.monotonic()
        self._engine.done = last.journal_offset if last else 0
        self._cache.done = cached
        lags, seconds = zip(
            *(each.measure(now) for each in (self._intake, self._engine, self._cache)), strict=True
        )
        status = ServiceStatus.of(last, lags[0], lags[1], self._held_up_by)
        return Heartbeat(status, lags[2], round(max(seconds), 1), is_catching_up)

    def _slowest(self) -> Checkpoint | None:
        shards = next((each.shards for each in self._checkpoints.values() if each), 0)
        return slowest(self._checkpoints.get(shard) for shard in range(shards))
