"""One process's way to Kafka: connections, topic names and offsets."""

import logging
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetSpec, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.errors import KafkaError, KafkaTimeoutError, NoError

from closebell.settings import KafkaSettings, SetupError

#: The largest record on any of the service's own topics.
RECORD_BYTES = 32 * 2**20

_CONNECT_TIMEOUT_MS = 5_000
_POLL_MS = 200
_MOST_EMPTY_POLLS = 450  # Outlasts the minute for which a dead producer's transaction stays open.

# Failures are reported by whoever meets them; without a handler the libraries print their own.
for _library in ("kafka", "aiokafka"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class UnreachableError(SetupError):
    """Kafka does not answer, which may pass."""


def connection_options(settings: KafkaSettings) -> dict[str, Any]:
    """Return the options that kafka-python and aiokafka both take."""
    options: dict[str, Any] = {"bootstrap_servers": settings.brokers.split(",")}
    context = _tls_context(settings)
    protocol = "SSL" if context else "PLAINTEXT"
    if settings.kafka_password is not None:
        protocol = f"SASL_{protocol}"
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options | {"security_protocol": protocol, "ssl_context": context}


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    if not (settings.kafka_tls or settings.kafka_ca_file or settings.kafka_certificate_file):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_certificate_file:
            context.load_cert_chain(settings.kafka_certificate_file)
    except OSError as error:
        raise SetupError(f"A certificate file for Kafka cannot be read: {error}.") from None
    return context


class Cluster:
    """An open connection. It is for one thread, and is closed by `close` or a `with` block."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self._options = connection_options(settings) | {
            "bootstrap_timeout_ms": _CONNECT_TIMEOUT_MS,
            "reconnect_backoff_max_ms": 1_000,
        }
        try:
            self.admin = KafkaAdminClient(**self._options)
        except (KafkaError, OSError) as error:
            raise UnreachableError(
                f"Kafka at {settings.brokers} cannot be reached ({type(error).__name__}). "
                "Start it with `closebell up`, or check --kafka and the login."
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.admin.close()

    def name(self, short_name: str) -> str:
        """Return the full name of a topic, a consumer group or a transactional id."""
        return f"{self.settings.topic_prefix}{short_name}"

    def short_name(self, name: str) -> str:
        return name.removeprefix(self.settings.topic_prefix)

    def partition(self, topic: str, number: int = 0) -> TopicPartition:
        return TopicPartition(self.name(topic), number)

    def partition_counts(self, topics: Iterable[str]) -> dict[str, int]:
        """Return the number of partitions of those of `topics` that exist."""
        return {
            self.short_name(topic["name"]): len(topic["partitions"])
            for topic in self.admin.describe_topics([self.name(name) for name in topics])
            if topic["partitions"]
        }

    def wait_for_partitions(self, wanted: Mapping[str, int]) -> None:
        """Wait until topics that were just created or widened have a leader for each partition."""
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            counts = self.partition_counts(wanted)
            if all(counts.get(topic, 0) >= count for topic, count in wanted.items()):
                break
            time.sleep(0.05)
        self.admin.wait_for_topics([self.name(topic) for topic in wanted], timeout_ms=30_000)

    def partitions(self, *topics: str) -> list[TopicPartition]:
        """Return the partitions of topics, which must exist, in the order of the topics."""
        counts = self.partition_counts(topics)
        for topic in topics:
            if topic not in counts:
                raise SetupError(
                    f"Kafka at {self.settings.brokers} has no topic {self.name(topic)}. "
                    "Start the service first, or check --topic-prefix."
                )
        return [
            self.partition(topic, number) for topic in topics for number in range(counts[topic])
        ]

    def ends(
        self, partitions: Iterable[TopicPartition], *, committed: bool = False
    ) -> dict[TopicPartition, int]:
        """Return the offset after all that is acknowledged, or all that can be read just now."""
        return self._offsets(partitions, OffsetSpec.LATEST, isolation_level=int(committed))

    def beginnings(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        return self._offsets(partitions, OffsetSpec.EARLIEST, isolation_level=0)

    def _offsets(
        self, partitions: Iterable[TopicPartition], which: OffsetSpec, isolation_level: int
    ) -> dict[TopicPartition, int]:
        found = self.admin.list_partition_offsets(dict.fromkeys(partitions, which), isolation_level)
        return {partition: answer.offset for partition, answer in found.items()}

    def group_offsets(self, group: str) -> dict[TopicPartition, Any]:
        name = self.name(group)
        offsets: dict[TopicPartition, Any] = self.admin.list_group_offsets(name)[name]
        return offsets

    def commit(self, group: str, offsets: Mapping[TopicPartition, Any]) -> None:
        for outcome in self.admin.alter_group_offsets(self.name(group), offsets).values():
            if outcome is not NoError:
                raise outcome()

    def producer(self, **options: Any) -> KafkaProducer:
        defaults = {
            "acks": "all",
            "max_request_size": RECORD_BYTES,
            "batch_size": 256 * 2**10,
            "request_timeout_ms": 15_000,
            "delivery_timeout_ms": 45_000,
            "max_block_ms": 45_000,
            "allow_auto_create_topics": False,
            "metrics_enabled": False,
        }
        return KafkaProducer(**self._options | defaults | options)

    def read(
        self,
        starts: Mapping[TopicPartition, int],
        ends: Mapping[TopicPartition, int] | None = None,
    ) -> Iterator[ConsumerRecord]:
        """Yield the committed records from `starts`, up to `ends` or else for ever."""
        pending = {
            partition: start
            for partition, start in starts.items()
            if ends is None or start < ends[partition]
        }
        if not pending:
            return
        with closing(self._consumer()) as consumer:
            consumer.assign(list(pending))
            for partition, start in pending.items():
                consumer.seek(partition, start)
            empty_polls = 0
            while pending:
                batches = consumer.poll(_POLL_MS)
                for partition, records in batches.items():
                    yield from (r for r in records if ends is None or r.offset < ends[partition])
                if ends is None:
                    continue
                for partition in [p for p in pending if consumer.position(p) >= ends[p]]:
                    del pending[partition]
                    consumer.pause(partition)
                empty_polls = 0 if batches else empty_polls + 1
                if empty_polls > _MOST_EMPTY_POLLS:
                    raise KafkaTimeoutError(f"no records from {next(iter(pending)).topic}")

    def _consumer(self) -> KafkaConsumer:
        return KafkaConsumer(
            **self._options,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            allow_auto_create_topics=False,
            fetch_max_wait_ms=_POLL_MS // 2,
            metrics_enabled=False,
        )
