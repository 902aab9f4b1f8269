"""The two requests of each round of intake. On aiokafka they cost less than on kafka-python."""

import asyncio
from collections.abc import Sequence
from functools import partial

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka import TopicPartition as AsyncPartition
from kafka import TopicPartition

from closebell.settings import KafkaSettings
from closebell.streaming.kafka.cluster import RECORD_BYTES, connection_options
from closebell.streaming.kafka.sync_client import SyncClient

_REQUEST_MS = 15_000
_DELIVERY_SECONDS = 45


class Ends:
    """Asks where partitions end, counting what is in open transactions."""

    def __init__(self, settings: KafkaSettings, partitions: Sequence[TopicPartition]) -> None:
        self._partitions = [AsyncPartition(*partition) for partition in partitions]
        self._connection = SyncClient(
            partial(
                AIOKafkaConsumer,
                **connection_options(settings),
                isolation_level="read_uncommitted",
                enable_auto_commit=False,
                request_timeout_ms=_REQUEST_MS,
            )
        )

    def ask(self) -> list[int]:
        """Return the offsets after all that is acknowledged, in the order of the partitions."""
        ends = self._connection.run(self._connection.client.end_offsets(self._partitions))
        return [ends[partition] for partition in self._partitions]

    def close(self) -> None:
        self._connection.close()


class Appender:
    """Writes one record at a time and waits for it, so that a failure cannot leave a hole."""

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        self._topic = topic
        self._connection = SyncClient(
            partial(
                AIOKafkaProducer,
                **connection_options(settings),
                enable_idempotence=True,
                max_request_size=RECORD_BYTES,
                request_timeout_ms=_REQUEST_MS,
            )
        )

    def append(self, value: bytes) -> None:
        sending = self._connection.client.send_and_wait(self._topic, value, partition=0)
        self._connection.run(asyncio.wait_for(sending, _DELIVERY_SECONDS))

    def close(self) -> None:
        self._connection.close()
