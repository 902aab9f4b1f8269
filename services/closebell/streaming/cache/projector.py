"""The cache's job: keeps Redis equal to what the output topics hold."""

import hashlib
import heapq
import logging
import time
from contextlib import ExitStack, closing
from functools import partial

from kafka import TopicPartition

from closebell.settings import KafkaSettings, RedisSettings
from closebell.streaming.cache.assembly import Assembly, Whole
from closebell.streaming.cache.lag import LagMonitor
from closebell.streaming.cache.layout import TOPICS, Head
from closebell.streaming.cache.store import Store
from closebell.streaming.hosting.supervisor import Service
from closebell.streaming.hosting.worker import RestartError, Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.services import single_service

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
_LOOK_SECONDS = 1.0
_LOOKS_PER_ORIGIN_CHECK = 3


def cache_service(kafka: KafkaSettings, redis: RedisSettings) -> Service:
    return single_service(
        "cache", OwnTopic.CACHE_SLOTS, {"cache": partial(Projector, kafka, redis)}
    )


class Projector(Worker):
    """Applies each output to Redis exactly once.

    1. Read the head. Unless it describes these very topics, empty the cache.
    2. Read committed outputs from the head's offsets.
    3. Store them, the new offsets and a heartbeat in one transaction, if the head is unchanged.

    Step 3 runs every second even with nothing to store, so an emptied cache is always noticed.
    """

    def __init__(self, kafka: KafkaSettings, redis: RedisSettings) -> None:
        with ExitStack() as stack:
            self._store = stack.enter_context(closing(Store(redis, kafka.topic_prefix)))
            self._cluster = cluster = stack.enter_context(Cluster(kafka))
            self._origin = _origin(cluster)
            self._names = {
                partition: f"{cluster.short_name(partition.topic)}:{partition.partition}"
                for partition in cluster.partitions(*TOPICS)
            }
            self._lag_monitor = LagMonitor(cluster, list(self._names))
            self._goals = cluster.ends(self._names, committed=True)
            self._head = self._take_up()
            starts = {p: self._head.offsets[name] for p, name in self._names.items()}
            self._assemblies = {partition: Assembly(start) for partition, start in starts.items()}
            self._reader = stack.enter_context(
                closing(Reader(kafka, starts | self._lag_monitor.starts))
            )
            self._resources = stack.pop_all()
        self._looks, self._next_look = 0, 0.0

    def step(self) -> None:
        is_look_due = time.monotonic() >= self._next_look
        if is_look_due:
            self._look()
        batches = self._reader.poll(_IDLE_SECONDS)
        self._lag_monitor.read(batches)
        positions = self._reader.positions
        by_partition = [
            self._tagged(partition, assembly.add(batches.get(partition, ()), positions[partition]))
            for partition, assembly in self._assemblies.items()
        ]
        offsets = {self._names[p]: assembly.offset for p, assembly in self._assemblies.items()}
        if batches or is_look_due or offsets != self._head.offsets:
            self._head.offsets = offsets
            is_catching_up = any(self._assemblies[p].offset < at for p, at in self._goals.items())
            heartbeat = self._lag_monitor.heartbeat(
                sum(offsets.values()), is_catching_up=is_catching_up
            )
            outputs = heapq.merge(*by_partition, key=lambda tagged: tagged[1].timestamp)
            self._store.write(self._head, list(outputs), heartbeat)

    def close(self) -> None:
        self._resources.close()

    def _take_up(self) -> Head:
        head, names = self._store.found(), self._names
        beginnings, ends = self._cluster.beginnings(names), self._cluster.ends(names)
        if (
            head is not None
            and head.origin == self._origin
            and all(beginnings[p] <= head.offsets.get(names[p], -1) <= ends[p] for p in names)
        ):
            return head
        _log.info("Redis does not hold these topics' outputs. Rebuilding it from Kafka.")
        return self._store.start_anew(self._origin, {names[p]: beginnings[p] for p in names})

    def _look(self) -> None:
        self._looks += 1
        if self._looks % _LOOKS_PER_ORIGIN_CHECK == 0 and self._have_topics_changed():
            raise RestartError("a topic was made anew, or has more partitions")
        self._lag_monitor.look()
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def _have_topics_changed(self) -> bool:
        return _origin(self._cluster) != self._origin or self._lag_monitor.have_topics_changed()

    def _tagged(self, partition: TopicPartition, outputs: list[Whole]) -> list[tuple[str, Whole]]:
        topic = self._cluster.short_name(partition.topic)
        return [(topic, whole) for whole in outputs]


def _origin(cluster: Cluster) -> str:
    """Digest the topics' ids, which differ on another cluster and in a topic made anew."""
    topics = sorted(
        (cluster.name(name), topic.id, len(topic.partitions))
        for name, topic in cluster.topics(*TOPICS).items()
    )
    return hashlib.sha256(repr(topics).encode()).hexdigest()[:16]
