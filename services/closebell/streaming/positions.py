"""How far the input topics have been read, in a form that outlives changes to the topics."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Position:
    """One input record's place in its partition."""

    offset: int = -1
    #: The latest append time up to and including the record, in microseconds; 0 if unknown.
    time: int = 0

    def is_after(self, other: "Position") -> bool:
        """Go by time first, since a partition that loses its last records reuses their offsets."""
        if self.time and other.time and self.time != other.time:
            return self.time > other.time
        return self.offset > other.offset


#: Comes before every record.
NOWHERE = Position()


@dataclass(slots=True)
class TopicPositions:
    """The last record taken from each partition. A topic that is made anew has another id."""

    topic: str
    #: Empty in state from format 1, until intake has named it.
    id: str
    last: list[Position] = field(default_factory=list)

    def of(self, partition: int) -> Position:
        return self.last[partition] if partition < len(self.last) else NOWHERE

    def move(self, partition: int, position: Position) -> None:
        self.last += [NOWHERE] * (partition + 1 - len(self.last))
        self.last[partition] = position


@dataclass(frozen=True)
class Span:
    """The records of one partition that follow `after`, up to and including `last`."""

    topic: str
    topic_id: str
    partition: int
    after: Position
    last: Position

    def __str__(self) -> str:
        offsets = f"offsets {self.after.offset + 1} to {self.last.offset}"
        return f"{self.topic}, partition {self.partition}, {offsets}"


def find(topics: Iterable[TopicPositions], topic: str, topic_id: str) -> TopicPositions | None:
    for each in topics:
        if each.topic == topic and each.id in (topic_id, ""):
            return each
    return None


def spans_between(reached: list[TopicPositions], wanted: Iterable[TopicPositions]) -> list[Span]:
    """Return the input records that `wanted` includes and `reached` does not."""
    spans = []
    for topic in wanted:
        known = find(reached, topic.topic, topic.id) or TopicPositions(topic.topic, topic.id)
        if known.last != topic.last:
            spans += [
                Span(topic.topic, topic.id, partition, known.of(partition), last)
                for partition, last in enumerate(topic.last)
                if last.is_after(known.of(partition))
            ]
    return spans
