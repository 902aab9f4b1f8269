"""Reads outputs, whole and committed."""

from collections.abc import Iterator, Sequence

from closebell.messages.catalog import Record
from closebell.messages.topics import OutputTopic
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.records import decode


class Subscription:
    """A place in some output topics, fixed when it is made: their beginning, or else their end."""

    def __init__(
        self, cluster: Cluster, topics: Sequence[OutputTopic], *, from_beginning: bool
    ) -> None:
        self._cluster = cluster
        partitions = cluster.partitions(*dict.fromkeys(topics))
        self._starts = (
            cluster.beginnings(partitions)
            if from_beginning
            else cluster.ends(partitions, committed=True)
        )

    def follow(self) -> Iterator[Record]:
        """Yield outputs as they are published, for ever."""
        return decode(record.value for record in self._cluster.read(self._starts))

    def so_far(self) -> Iterator[Record]:
        """Yield the outputs from the subscription's place up to now."""
        # Not the end of what is readable, which another shard's open transaction holds back.
        ends = self._cluster.ends(self._starts)
        return decode(record.value for record in self._cluster.read(self._starts, ends))
