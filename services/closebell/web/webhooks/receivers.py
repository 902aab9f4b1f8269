"""The receivers of webhooks, and where in the alerts each has got to."""

import hashlib
import logging
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kafka import OffsetAndMetadata, TopicPartition

from closebell.messages.topics import OutputTopic
from closebell.streaming.kafka.cluster import Cluster, Topic
from closebell.streaming.kafka.topic_plans import OwnTopic

_log = logging.getLogger(__name__)

# The note on this group's one offset lists the groups of the receivers that were last set.
_LIST_GROUP = "webhook-receivers"

_taking_over = threading.Lock()


@dataclass(frozen=True)
class Receiver:
    #: Such as `slack-1`. It stands for the URL in logs and metrics.
    name: str
    format: str
    url: str = field(repr=False)

    @property
    def group(self) -> str:
        """The consumer group that holds its position, whatever its place in the settings."""
        return f"webhook-{self.format}-{hashlib.sha256(self.url.encode()).hexdigest()[:16]}"


@dataclass(frozen=True)
class PositionStore:
    cluster: Cluster
    #: The breach alerts.
    topic: Topic

    @classmethod
    def open(cls, cluster: Cluster) -> "PositionStore":
        return cls(cluster, cluster.topics(OutputTopic.BREACH_ALERTS)[OutputTopic.BREACH_ALERTS])

    def register(self, receivers: Sequence[Receiver]) -> None:
        """Give each new receiver a position: that of one it replaces, or else the next alert."""
        cluster, groups = self.cluster, [receiver.group for receiver in receivers]
        slot = cluster.partition(OwnTopic.WEBHOOK_SLOTS)
        with _taking_over:
            listed = cluster.group_offsets(_LIST_GROUP).get(slot)
            before = listed.metadata.split() if listed else []
            gone = {group: self._load(group) for group in before if group not in groups}
            new = [r for r in receivers if r.group not in before and not self._stored(r.group)]
            for receiver in new:
                self.store(receiver, self._first_position(receiver, gone))
            cluster.commit(_LIST_GROUP, {slot: OffsetAndMetadata(0, " ".join(groups), -1)})

    def load(self, receiver: Receiver) -> dict[TopicPartition, int]:
        """Return where to go on. A partition that is new to the receiver is read from its start."""
        positions, partitions = self._load(receiver.group), self.topic.partitions
        beginnings, ends = self.cluster.beginnings(partitions), self.cluster.ends(partitions)
        kept = {p: at for p, at in positions.items() if beginnings[p] <= at <= ends[p]}
        if len(kept) < len(partitions):
            _log.warning("The topic has lost alerts that %s never had.", receiver.name)
        return beginnings | kept

    def store(self, receiver: Receiver, positions: Mapping[TopicPartition, int]) -> None:
        offsets = {p: OffsetAndMetadata(at, self.topic.id, -1) for p, at in positions.items()}
        self.cluster.commit(receiver.group, offsets)

    def _first_position(
        self, receiver: Receiver, gone: Mapping[str, Mapping[TopicPartition, int]]
    ) -> dict[TopicPartition, int]:
        alike = [
            at for group, at in gone.items() if group.startswith(f"webhook-{receiver.format}-")
        ]
        if replaced := alike or list(gone.values()):
            _log.info("%s takes over the alerts that a removed URL has not had.", receiver.name)
            return {p: min(each[p] for each in replaced) for p in self.topic.partitions}
        _log.info("%s is new, and starts with the next alert.", receiver.name)
        return self.cluster.ends(self.topic.partitions, committed=True)

    def _load(self, group: str) -> dict[TopicPartition, int]:
        stored = self._stored(group)
        return {partition: stored.get(partition, 0) for partition in self.topic.partitions}

    def _stored(self, group: str) -> dict[TopicPartition, int]:
        """Return the offsets that are of this very topic. The first release noted no topic id."""
        offsets = self.cluster.group_offsets(group).items()
        return {p: each.offset for p, each in offsets if each.metadata in ("", self.topic.id)}
