"""How far each input partition is in the journal, stored as the offsets of a consumer group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kafka import OffsetAndMetadata, TopicPartition

from closebell.streaming.intake.merging import Progress
from closebell.streaming.kafka.cluster import Cluster, Topic, partitions_of
from closebell.streaming.positions import NOWHERE, Position, TopicPositions

_GROUP = "intake-progress"


class PartitionProgress(NamedTuple):
    progress: Progress
    #: The last record in the journal. `progress` may lie further on, past aborted records.
    last: Position


_NOT_BEGUN = PartitionProgress(Progress(0, 0), NOWHERE)


@dataclass(frozen=True)
class ProgressStore:
    """What was stored for a topic that has since been made anew counts for nothing."""

    cluster: Cluster
    topics: Mapping[str, Topic]

    def load(self) -> dict[TopicPartition, PartitionProgress]:
        stored = self.cluster.group_offsets(_GROUP)
        return {
            partition: self._decode(partition, stored.get(partition))
            for partition in partitions_of(self.topics)
        }

    def store(self, partitions: Mapping[TopicPartition, PartitionProgress]) -> None:
        offsets = {}
        for partition, (progress, last) in partitions.items():
            note = f"{progress.time} {self._topic_id(partition)} {last.offset} {last.time}"
            offsets[partition] = OffsetAndMetadata(progress.offset, note, -1)
        self.cluster.commit(_GROUP, offsets)

    def positions(self, last: Mapping[TopicPartition, Position]) -> list[TopicPositions]:
        return [
            TopicPositions(self.cluster.name(name), topic.id, [last[p] for p in topic.partitions])
            for name, topic in self.topics.items()
        ]

    def journalled(self) -> list[TopicPositions]:
        """Return what intake says that the journal holds."""
        return self.positions({partition: each.last for partition, each in self.load().items()})

    def lag(self, ends: Mapping[TopicPartition, int]) -> int:
        """Return how many offsets before `ends` are not in the journal yet."""
        return sum(max(0, ends[p] - each.progress.offset) for p, each in self.load().items())

    def _decode(
        self, partition: TopicPartition, stored: OffsetAndMetadata | None
    ) -> PartitionProgress:
        if stored is None:
            return _NOT_BEGUN
        # The first release stored the time alone.
        time, *rest = (stored.metadata or "0").split()
        if rest and rest[0] != self._topic_id(partition):
            return _NOT_BEGUN
        last = Position(int(rest[1]), int(rest[2])) if rest else NOWHERE
        return PartitionProgress(Progress(stored.offset, int(time)), last)

    def _topic_id(self, partition: TopicPartition) -> str:
        return self.topics[self.cluster.short_name(partition.topic)].id
