"""Reads committed records through kafka-python, which also works inside a user's event loop."""

import weakref
from collections.abc import Iterator, Mapping
from contextlib import closing

from kafka import TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.errors import KafkaTimeoutError

from closebell.settings import KafkaSettings
from closebell.streaming.kafka.connection import client_options
from closebell.streaming.kafka.internals import new_consumer

_POLL_MS = 200
# The library pauses twice before its first fetch, for 100 ms by default.
_BRIEF_PAUSE_MS, _PAUSE_MS = 5, 100
_MOST_EMPTY_POLLS = 450  # Outlasts the minute for which a dead producer's transaction stays open.


class Consumer:
    """A record's value is an `Undecodable` where it stands for a batch that could not be read."""

    def __init__(
        self, settings: KafkaSettings, starts: Mapping[TopicPartition, int], *, brief: bool = False
    ) -> None:
        """A `brief` one starts sooner, but asks far more often after a partition with no leader."""
        self._consumer = consumer = new_consumer(
            **client_options(settings),
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            allow_auto_create_topics=False,
            fetch_max_wait_ms=_POLL_MS // 2,
            retry_backoff_ms=_BRIEF_PAUSE_MS if brief else _PAUSE_MS,
            metrics_enabled=False,
        )
        # Closing needs the library's thread, which is gone by the time that Python's exit
        # collects an open consumer. A finalizer runs before that.
        self.close = weakref.finalize(self, consumer.close)
        consumer.assign(list(starts))
        for partition, start in starts.items():
            consumer.seek(partition, start)

    def poll(self) -> list[ConsumerRecord]:
        """Return the records that come within a fraction of a second."""
        return [record for batch in self._consumer.poll(_POLL_MS).values() for record in batch]

    def position(self, partition: TopicPartition) -> int:
        return int(self._consumer.position(partition))

    def read_to(self, ends: Mapping[TopicPartition, int]) -> Iterator[ConsumerRecord]:
        pending, empty_polls = set(ends), 0
        while pending:
            records = self.poll()
            yield from (r for r in records if r.offset < ends[r.topic, r.partition])
            for partition in [p for p in pending if self.position(p) >= ends[p]]:
                pending.remove(partition)
                self._consumer.pause(partition)
            empty_polls = 0 if records else empty_polls + 1
            if pending and empty_polls > _MOST_EMPTY_POLLS:
                raise KafkaTimeoutError(
                    f"no records from {min(pending).topic}; see `closebell transactions`"
                )


def read_range(
    settings: KafkaSettings,
    starts: Mapping[TopicPartition, int],
    ends: Mapping[TopicPartition, int],
) -> Iterator[ConsumerRecord]:
    """Yield the committed records from `starts` up to `ends`."""
    if pending := {partition: at for partition, at in starts.items() if at < ends[partition]}:
        with closing(Consumer(settings, pending, brief=True)) as consumer:
            yield from consumer.read_to({partition: ends[partition] for partition in pending})
