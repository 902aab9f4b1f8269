"""The two requests of each round of intake. On aiokafka they cost less than on kafka-python."""

import asyncio
from collections.abc import Sequence
from functools import partial

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka import TopicPartition as AsyncPartition
from kafka import TopicPartition

from closebell.settings import KafkaSettings
from closebell.streaming.journal import Entry, encode_entries, split_record
from closebell.streaming.kafka.cluster import REQUEST_BYTES, VALUE_BYTES
from closebell.streaming.kafka.connection import async_client_options
from closebell.streaming.kafka.sync_client import SyncClient

_DELIVERY_SECONDS = 45


class Ends:
    """Asks where partitions end, counting what is in open transactions."""

    def __init__(self, settings: KafkaSettings, partitions: Sequence[TopicPartition]) -> None:
        self._partitions = [AsyncPartition(*partition) for partition in partitions]
        self._connection = SyncClient(
            partial(
                AIOKafkaConsumer,
                **async_client_options(settings),
                isolation_level="read_uncommitted",
                enable_auto_commit=False,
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
                **async_client_options(settings),
                enable_idempotence=True,
                max_request_size=REQUEST_BYTES,
            )
        )

    def append(self, entries: Sequence[Entry]) -> None:
        for value in split_record(encode_entries(entries), VALUE_BYTES):
            sending = self._connection.client.send_and_wait(self._topic, value, partition=0)
            self._connection.run(asyncio.wait_for(sending, _DELIVERY_SECONDS))

    def close(self) -> None:
        self._connection.close()
