"""Reads outputs, whole and committed."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from kafka.errors import KafkaError

from closebell.messages.catalog import Record
from closebell.messages.topics import LiveTopic, OutputTopic
from closebell.streaming.kafka.cluster import Cluster, Topic, partitions_of
from closebell.streaming.kafka.consumer import Consumer
from closebell.streaming.records import Joiner, describe_stray, parse_output

_METADATA_SECONDS = 2.0


class Subscription:
    """A place in some output topics, fixed when it is made: their beginning, or else their end.

    `report` is told of each record that is passed over because it is no output or is damaged.
    """

    def __init__(
        self,
        cluster: Cluster,
        topics: Sequence[OutputTopic | LiveTopic],
        *,
        from_beginning: bool,
        report: Callable[[str], None] = warnings.warn,
    ) -> None:
        self._cluster, self._report = cluster, report
        self._topics = cluster.topics(*dict.fromkeys(topics))
        partitions = partitions_of(self._topics)
        self._starts = (
            cluster.beginnings(partitions)
            if from_beginning
            else cluster.ends(partitions, committed=True)
        )
        self._consumer: Consumer | None = None
        self._is_closed = False

    def follow(self) -> Iterator[Record]:
        """Yield outputs as they are published, until `close`."""
        return self._outputs(self._follow())

    def so_far(self) -> Iterator[Record]:
        """Yield the outputs from the subscription's place up to now."""
        return self._outputs(self._so_far())

    def close(self) -> None:
        """End the iterators, on whichever thread they are."""
        self._is_closed = True
        if self._consumer is not None:
            self._consumer.close()

    def _outputs(self, records: Iterable[Any]) -> Iterator[Record]:
        joiner = Joiner()
        try:
            for record in () if self._is_closed else records:
                if (output := parse_output(record.value)) is None:
                    self._report(describe_stray(record))
                elif whole := joiner.add(output):
                    yield whole
                if self._is_closed:
                    return
        except Exception:
            # A consumer that is closed in the middle of a poll fails in many ways.
            if not self._is_closed:
                raise

    def _so_far(self) -> Iterator[Any]:
        self._take_up(self._cluster.visible_topics(self._topics))
        # Not the end of what is readable, which another shard's open transaction holds back.
        ends = self._cluster.ends(self._starts)
        if starts := {p: start for p, start in self._starts.items() if start < ends[p]}:
            with closing(Consumer(self._cluster.settings, starts, brief=True)) as self._consumer:
                yield from self._consumer.read_to({p: ends[p] for p in starts})

    def _follow(self) -> Iterator[Any]:
        while not self._is_closed:
            with closing(Consumer(self._cluster.settings, self._starts)) as self._consumer:
                topics, look_at = self._topics, time.monotonic() + _METADATA_SECONDS
                while topics == self._topics and not self._is_closed:
                    for record in self._consumer.poll():
                        self._starts[record.topic, record.partition] = record.offset + 1
                        yield record
                    if time.monotonic() > look_at:
                        with suppress(KafkaError):
                            topics = topics | self._cluster.visible_topics(topics)
                        look_at = time.monotonic() + _METADATA_SECONDS
            self._take_up(topics)

    def _take_up(self, topics: dict[str, Topic]) -> None:
        """Read from its start each partition that was added, and each topic that was made anew."""
        for name, topic in topics.items():
            known = self._topics[name]
            if topic.id != known.id:
                for partition in known.partitions:
                    del self._starts[partition]
            self._starts = dict.fromkeys(topic.partitions, 0) | self._starts
        self._topics |= topics
