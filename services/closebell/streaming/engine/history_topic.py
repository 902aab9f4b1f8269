"""A shard's history, on its own partition of the history topic."""

from collections.abc import Iterable
from contextlib import closing
from math import inf

from closebell.history.store import Stored, StoreError, TemporaryStore
from closebell.streaming.engine.chunks import ChunkWriter
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.consumer import Consumer
from closebell.streaming.kafka.topic_plans import OwnTopic

_MOST_CACHED_BYTES = 32 * 2**20


class HistoryTopic:
    """It uses no transaction. A record counts only once a committed snapshot refers to it.

    So what a shard wrote before it crashed, or after it was fenced, does no harm.
    """

    def __init__(self, cluster: Cluster, shard: int) -> None:
        self._cluster, self._partition = cluster, cluster.partition(OwnTopic.HISTORY, shard)
        self._writer = ChunkWriter(cluster)
        #: By offset: the records that came with the last fetch.
        self._fetched: dict[int, bytes] = {}

    def put(self, value: bytes) -> tuple[int, ...]:
        try:
            return self._writer.write(OwnTopic.HISTORY, self._partition.partition, value)
        except Exception as error:
            raise StoreError(f"writing to {self._partition.topic}: {error!r}") from error

    def get(self, places: tuple[int, ...]) -> bytes:
        try:
            if not all(place in self._fetched for place in places):
                self._fetch(places[0], places[-1])
        except Exception as error:
            raise StoreError(f"reading {self._partition.topic}: {error!r}") from error
        return b"".join(self._fetched.get(place, b"") for place in places)

    def trim(self, needed: Iterable[Stored]) -> None:
        """Delete what comes before all that the last committed snapshot needs."""
        if oldest := min((stored.places[0] for stored in needed), default=0):
            self._cluster.delete_before(self._partition, oldest)

    def forget_fetched(self) -> None:
        self._fetched = {}

    def close(self) -> None:
        self._writer.close()

    def _fetch(self, first: int, last: int) -> None:
        """Read on past `last`, since a restatement will ask for the following days next."""
        cluster, partition = self._cluster, self._partition
        end = cluster.ends([partition])[partition]
        if not cluster.beginnings([partition])[partition] <= first <= last < end:
            return
        fetched, size = {}, 0
        with closing(Consumer(cluster.settings, {partition: first})) as consumer:
            for record in consumer.read_to({partition: end}):
                if isinstance(record.value, bytes):
                    fetched[record.offset] = record.value
                    size += len(record.value)
                if record.offset >= last and size > _MOST_CACHED_BYTES:
                    break
        self._fetched = fetched


class ShardHistory(TemporaryStore):
    """New parts stay in memory until a snapshot needs them in the topic, so no close waits.

    After a crash, the journal gives them again.
    """

    def __init__(self) -> None:
        super().__init__(room=inf)
        #: A standby has none, and all of its history in memory.
        self.topic: HistoryTopic | None = None

    def get(self, places: tuple[int, ...]) -> bytes:
        return self.topic.get(places) if self.topic and places[0] >= 0 else super().get(places)

    def is_in_memory(self, stored: Stored) -> bool:
        return stored.places[0] < 0

    def empty(self) -> None:
        """Free the memory, once every part that is needed is in the topic."""
        self.keep_only(())
        if self.topic:
            self.topic.forget_fetched()
