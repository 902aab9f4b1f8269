"""Reads partitions in batches, for the services' own loops."""

from collections.abc import Collection, Mapping
from functools import partial

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka import TopicPartition as AsyncPartition
from aiokafka.consumer import fetcher
from kafka import TopicPartition

from closebell.settings import KafkaSettings
from closebell.streaming.kafka.connection import async_client_options
from closebell.streaming.kafka.sync_client import SyncClient
from closebell.streaming.kafka.undecodable import reporting_undecodable

# aiokafka has no hook for one consumer. Only the services' own processes import this module.
fetcher.PartitionRecords = reporting_undecodable(fetcher.PartitionRecords, records_at=1)


class Reader:
    """Committed records only, through aiokafka, whose decoder is twice as fast as kafka-python's.

    It fetches only during `poll`: what it fetched ahead would be a whole batch's work out of date.
    A position that the topic no longer holds raises `OffsetOutOfRangeError`, so nothing is skipped
    in silence. A batch that cannot be decoded comes as one record with an `Undecodable` value.
    """

    def __init__(self, settings: KafkaSettings, starts: Mapping[TopicPartition, int]) -> None:
        self._connection = SyncClient(
            partial(
                AIOKafkaConsumer,
                **async_client_options(settings),
                isolation_level="read_committed",
                enable_auto_commit=False,
                auto_offset_reset="none",
                fetch_max_wait_ms=100,
            )
        )
        self._consumer = self._connection.client
        self._partitions = {partition: AsyncPartition(*partition) for partition in starts}
        #: Each partition's next offset, which is past any transaction markers read.
        self.positions = dict(starts)
        try:
            self._connection.run(self._seek())
        except BaseException:
            self.close()
            raise

    def poll(
        self, seconds: float, paused: Collection[TopicPartition] = ()
    ) -> dict[TopicPartition, list[ConsumerRecord]]:
        """Return the records that are there, or the first to come within `seconds`."""
        return self._connection.run(self._poll(seconds, paused))

    def close(self) -> None:
        self._connection.close()

    async def _seek(self) -> None:
        self._consumer.assign(list(self._partitions.values()))
        for partition, own in self._partitions.items():
            self._consumer.seek(own, self.positions[partition])

    async def _poll(
        self, seconds: float, paused: Collection[TopicPartition]
    ) -> dict[TopicPartition, list[ConsumerRecord]]:
        wanted = {self._partitions[partition] for partition in paused}
        if wanted != (current := self._consumer.paused()):
            self._consumer.resume(*(current - wanted))
            self._consumer.pause(*wanted)
        batches = await self._consumer.getmany(timeout_ms=seconds * 1000)
        self.positions = {
            partition: await self._consumer.position(own)
            for partition, own in self._partitions.items()
        }
        return {TopicPartition(*partition): records for partition, records in batches.items()}
