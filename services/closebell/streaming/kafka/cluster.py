"""One thread's way to Kafka: topic names, metadata and offsets."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from kafka import KafkaAdminClient, KafkaProducer, OffsetSpec, TopicPartition
from kafka.errors import (
    AuthorizationError,
    KafkaError,
    NoError,
    PolicyViolationError,
    TopicAuthorizationFailedError,
    UnsupportedVersionError,
)

from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.kafka.connection import client_options, connect
from closebell.streaming.kafka.errors import MissingTopicError, UnreachableError, may_pass
from closebell.streaming.kafka.internals import new_producer

_log = logging.getLogger(__name__)

#: Managed services take requests of 1 MB, and so do Kafka's clients and topics by default.
REQUEST_BYTES = 1_000_000
#: The largest value that leaves room in such a request for its key and its headers.
VALUE_BYTES = 900_000
#: Stands for the id of a topic on a cluster that has none.
NO_TOPIC_ID = "none"

# Outlasts a broker's session, after which the others take over from it.
_RETRY_SECONDS = 45
_RETRY_PAUSE_SECONDS = 0.2

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Topic:
    #: Differs in a topic that was deleted and made anew.
    id: str
    partitions: list[TopicPartition]
    #: Rises with each election of a leader for any partition.
    elections: int = field(compare=False)


class Cluster:
    """An open connection. It is for one thread, and is closed by `close` or a `with` block."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.admin = connect(settings)
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True
        self.admin.close()

    def ask(self, request: Callable[[KafkaAdminClient], Answer]) -> Answer:
        """Make a request that is safe to repeat, for as long as a leader may take to move.

        Each new try has a new connection, because the library never forgets a coordinator.
        """
        deadline = time.monotonic() + _RETRY_SECONDS
        while True:
            try:
                return request(self.admin)
            except KafkaError as error:
                if self._is_closed or not may_pass(error) or time.monotonic() > deadline:
                    raise
            time.sleep(_RETRY_PAUSE_SECONDS)
            with suppress(UnreachableError):
                old, self.admin = self.admin, connect(self.settings)
                old.close()

    def name(self, short_name: str) -> str:
        """Return the full name of a topic, a consumer group or a transactional id."""
        return f"{self.settings.topic_prefix}{short_name}"

    def short_name(self, name: str) -> str:
        return name.removeprefix(self.settings.topic_prefix)

    def partition(self, topic: str, number: int = 0) -> TopicPartition:
        return TopicPartition(self.name(topic), number)

    def visible_topics(self, topics: Iterable[str]) -> dict[str, Topic]:
        """Return those of `topics` that exist and that this login may see, by short name."""
        return {name: _topic(each) for name, each in self._describe(topics) if each["partitions"]}

    def topics(self, *topics: str) -> dict[str, Topic]:
        """Return topics that must exist, by short name and in the order given."""
        described = dict(self._describe(topics))
        for topic in topics:
            if described[topic]["error_code"] == TopicAuthorizationFailedError.errno:
                raise SetupError(
                    f"Kafka at {self.settings.brokers} does not let this login use the topic "
                    f"{self.name(topic)}. Grant it that topic, or check --topic-prefix."
                )
            if not described[topic]["partitions"]:
                raise MissingTopicError(
                    f"Kafka at {self.settings.brokers} has no topic {self.name(topic)}. "
                    "Start the service first, or check --topic-prefix."
                )
        return {topic: _topic(described[topic]) for topic in topics}

    def partitions(self, *topics: str) -> list[TopicPartition]:
        """Return the partitions of topics, which must exist, in the order of the topics."""
        return partitions_of(self.topics(*topics))

    def ends(
        self, partitions: Iterable[TopicPartition], *, committed: bool = False
    ) -> dict[TopicPartition, int]:
        """Return the offset after all that is acknowledged, or all that can be read just now."""
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.LATEST), int(committed))

    def beginnings(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        return self._offsets(dict.fromkeys(partitions, OffsetSpec.EARLIEST))

    def first_after(self, times: Mapping[TopicPartition, int]) -> dict[TopicPartition, int]:
        """Return the first offset appended after each time, in microseconds, or else the end."""
        ends = self.ends(times)
        found = self._offsets({partition: at // 1000 + 1 for partition, at in times.items()})
        return {p: ends[p] if offset < 0 else offset for p, offset in found.items()}

    def delete_before(self, partition: TopicPartition, offset: int) -> None:
        """Delete old records, or leave them to the topic's retention if that is not allowed."""
        try:
            self.ask(lambda admin: admin.delete_records({partition: offset}))
        except (AuthorizationError, PolicyViolationError, UnsupportedVersionError) as error:
            _log.warning("%s cannot be trimmed (%s).", partition.topic, type(error).__name__)

    def group_offsets(self, group: str) -> dict[TopicPartition, Any]:
        name = self.name(group)
        stored = self.ask(lambda admin: admin.list_group_offsets(name))[name]
        return {partition: each for partition, each in stored.items() if each.offset >= 0}

    def commit(self, group: str, offsets: Mapping[TopicPartition, Any]) -> None:
        def store(admin: KafkaAdminClient) -> None:
            for outcome in admin.alter_group_offsets(self.name(group), offsets).values():
                if outcome is not NoError:
                    raise outcome()

        self.ask(store)

    def producer(self, **options: Any) -> KafkaProducer:
        defaults = {
            "acks": "all",
            "max_request_size": REQUEST_BYTES,
            "batch_size": 256 * 2**10,
            "delivery_timeout_ms": 45_000,
            "max_block_ms": 45_000,
            "allow_auto_create_topics": False,
            "metrics_enabled": False,
        }
        return new_producer(**client_options(self.settings) | defaults | options)

    def _describe(self, topics: Iterable[str]) -> list[tuple[str, dict[str, Any]]]:
        names = [self.name(topic) for topic in topics]
        described = self.ask(lambda admin: admin.describe_topics(names))
        return [(self.short_name(topic["name"]), topic) for topic in described]

    def _offsets(
        self, wanted: Mapping[TopicPartition, Any], isolation_level: int = 0
    ) -> dict[TopicPartition, int]:
        found = self.ask(lambda admin: admin.list_partition_offsets(wanted, isolation_level))
        return {partition: answer.offset for partition, answer in found.items()}


def partitions_of(topics: Mapping[str, Topic]) -> list[TopicPartition]:
    return [partition for topic in topics.values() for partition in topic.partitions]


def _topic(described: dict[str, Any]) -> Topic:
    numbers = range(len(described["partitions"]))
    partitions = [TopicPartition(described["name"], number) for number in numbers]
    elections = sum(each.get("leader_epoch", 0) for each in described["partitions"])
    return Topic(str(described.get("topic_id") or NO_TOPIC_ID), partitions, elections)
