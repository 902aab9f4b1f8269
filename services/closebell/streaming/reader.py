"""Reads partitions in batches, for the services' own loops."""

import asyncio
from collections.abc import Collection, Mapping
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka import TopicPartition as AsyncPartition
from kafka import TopicPartition

from closebell.settings import KafkaSettings
from closebell.streaming.cluster import connection_options


class Reader:
    """Committed records only, through aiokafka, whose decoder is twice as fast as kafka-python's.

    It runs an event loop of its own while `poll` is called, so it must not be used inside
    another. A position that the topic no longer holds raises `OffsetOutOfRangeError`: nothing is
    skipped in silence.
    """

    def __init__(self, settings: KafkaSettings, starts: Mapping[TopicPartition, int]) -> None:
        self._loop = asyncio.Runner()
        self._partitions = {partition: AsyncPartition(*partition) for partition in starts}
        try:
            self._consumer = self._loop.run(self._open(settings, starts))
        except BaseException:
            self._loop.close()
            raise

    async def _open(
        self, settings: KafkaSettings, starts: Mapping[TopicPartition, int]
    ) -> AIOKafkaConsumer:
        consumer = AIOKafkaConsumer(
            **connection_options(settings),
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            fetch_max_wait_ms=100,
        )
        try:
            await consumer.start()
            consumer.assign(list(self._partitions.values()))
            for partition, start in starts.items():
                consumer.seek(self._partitions[partition], start)
        except BaseException:
            await consumer.stop()
            raise
        return consumer

    def poll(
        self, seconds: float, paused: Collection[TopicPartition] = ()
    ) -> dict[TopicPartition, list[ConsumerRecord]]:
        """Return the records that are there, or the first to come within `seconds`."""
        return self._loop.get_loop().run_until_complete(self._poll(seconds, paused))

    async def _poll(
        self, seconds: float, paused: Collection[TopicPartition]
    ) -> dict[TopicPartition, list[ConsumerRecord]]:
        wanted = {self._partitions[partition] for partition in paused}
        if wanted != (current := self._consumer.paused()):
            self._consumer.resume(*(current - wanted))
            self._consumer.pause(*wanted)
        batches = await self._consumer.getmany(timeout_ms=seconds * 1000)
        return {TopicPartition(*partition): records for partition, records in batches.items()}

    def positions(self) -> dict[TopicPartition, int]:
        """Return each partition's next offset, which is past any transaction markers read."""
        return self._loop.get_loop().run_until_complete(self._positions())

    async def _positions(self) -> dict[TopicPartition, int]:
        return {
            partition: await self._consumer.position(own)
            for partition, own in self._partitions.items()
        }

    def close(self) -> None:
        # While the broker is away, aiokafka lets the cancellation of its own fetch escape.
        with self._loop, suppress(asyncio.CancelledError, TimeoutError):
            self._loop.run(asyncio.wait_for(self._consumer.stop(), timeout=5))
