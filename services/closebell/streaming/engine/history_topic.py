"""A shard's history, on its own partition of the history topic."""

from collections.abc import Iterable
from contextlib import closing

from kafka import KafkaProducer

from closebell.history.store import Stored, StoreError
from closebell.streaming.kafka.cluster import VALUE_BYTES, Cluster
from closebell.streaming.kafka.consumer import Consumer
from closebell.streaming.kafka.topic_plans import OwnTopic

_MOST_CACHED_BYTES = 32 * 2**20


class HistoryTopic:
    """It uses no transaction. A record counts only once a committed snapshot refers to it.

    So what a shard wrote before it crashed, or after it was fenced, does no harm.
    """

    def __init__(self, cluster: Cluster, shard: int) -> None:
        self._cluster, self._partition = cluster, cluster.partition(OwnTopic.HISTORY, shard)
        self._producer: KafkaProducer | None = None
        #: By offset: the records that came with the last fetch.
        self._fetched: dict[int, bytes] = {}

    def put(self, value: bytes) -> tuple[int, ...]:
        topic, partition = self._partition
        try:
            self._producer = producer = self._producer or self._cluster.producer()
            sends = [
                producer.send(topic, value[start : start + VALUE_BYTES], partition=partition)
                for start in range(0, len(value), VALUE_BYTES)
            ]
            return tuple(send.get().offset for send in sends)
        except Exception as error:
            raise StoreError(f"writing to {topic}: {error!r}") from error

    def get(self, places: tuple[int, ...]) -> bytes:
        try:
            if not all(place in self._fetched for place in places):
                self._fetch(places[0], places[-1])
        except Exception as error:
            raise StoreError(f"reading {self._partition.topic}: {error!r}") from error
        return b"".join(self._fetched.get(place, b"") for place in places)

    def trim(self, needed: Iterable[Stored]) -> None:
        """Delete what comes before all that the last committed snapshot needs."""
        self._fetched = {}
        if oldest := min((stored.places[0] for stored in needed), default=0):
            self._cluster.delete_before(self._partition, oldest)

    def close(self) -> None:
        if self._producer is not None:
            self._producer.close(timeout=1)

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
