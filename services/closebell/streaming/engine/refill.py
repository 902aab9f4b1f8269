"""Reads from the input topics what the journal has lost, and merges it as intake would."""

from collections.abc import Generator, Iterator
from contextlib import closing

from kafka import TopicPartition

from closebell.messages.source import TopicSource
from closebell.messages.topics import InputTopic
from closebell.streaming.intake.merging import Feed, Progress, merge
from closebell.streaming.journal import Entry, GapEntry
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.positions import Span

_BATCH_BYTES = 2**16
_QUEUE_BYTES = 2**20
_POLL_SECONDS = 0.2


def refill(cluster: Cluster, spans: list[Span]) -> Generator[list[Entry], None, None]:
    """Yield the entries of `spans` in batches, and a `GapEntry` for any that are gone.

    Each price keeps its own entry. Intake may have condensed them, and an engine that then sent
    fewer alerts than were published would give a later one an id that is taken.
    """
    topics = cluster.visible_topics(InputTopic)
    ranks = {
        (partition, topic.id): (list(InputTopic).index(InputTopic(name)), partition.partition)
        for name, topic in topics.items()
        for partition in topic.partitions
    }
    there = {_partition(s): s for s in spans if (_partition(s), s.topic_id) in ranks}
    there = dict(sorted(there.items(), key=lambda item: ranks[item[0], item[1].topic_id]))
    feeds = {partition: _feed(cluster, span) for partition, span in there.items()}
    if there:
        yield from _read(cluster, there, feeds)
    gaps: list[Entry] = []
    for span in spans:
        reached = feeds[_partition(span)].last if span in there.values() else span.after
        if span.last.is_after(reached):
            source = TopicSource(span.topic, span.partition, span.last.offset)
            gaps.append(GapEntry(source, reached.offset + 1, span.last.time))
    yield gaps


def _partition(span: Span) -> TopicPartition:
    return TopicPartition(span.topic, span.partition)


def _feed(cluster: Cluster, span: Span) -> Feed:
    start = Progress(span.after.offset + 1, span.after.time)
    topic = InputTopic(cluster.short_name(span.topic))
    return Feed(topic, span.topic, span.partition, start, span.after, condenses=False)


def _read(
    cluster: Cluster, spans: dict[TopicPartition, Span], feeds: dict[TopicPartition, Feed]
) -> Iterator[list[Entry]]:
    later = cluster.first_after({partition: span.after.time for partition, span in spans.items()})
    beginnings, ends = cluster.beginnings(spans), cluster.ends(spans)
    for partition, feed in feeds.items():
        feed.read = Progress(min(feed.read.offset, later[partition]), feed.read.time)
        ends[partition] = min(ends[partition], spans[partition].last.offset + 1)
        if feed.read.offset < beginnings[partition]:
            yield [feed.skip_to(min(beginnings[partition], ends[partition]))]
    starts = {p: feed.read.offset for p, feed in feeds.items() if feed.read.offset < ends[p]}
    if not starts:
        return
    with closing(Reader(cluster.settings, starts)) as reader:
        while any(feed.progress.offset < ends[p] for p, feed in feeds.items()):
            if not (entries := merge(list(feeds.values()), [ends[p] for p in feeds], _BATCH_BYTES)):
                _fetch(reader, spans, feeds, ends)
            yield entries


def _fetch(
    reader: Reader,
    spans: dict[TopicPartition, Span],
    feeds: dict[TopicPartition, Feed],
    ends: dict[TopicPartition, int],
) -> None:
    resting = [
        partition
        for partition, position in reader.positions.items()
        if position >= ends[partition] or feeds[partition].queued_bytes > _QUEUE_BYTES
    ]
    batches = reader.poll(_POLL_SECONDS, paused=resting)
    for partition, position in reader.positions.items():
        # A partition that lost the records too may have newer ones at their offsets.
        latest = spans[partition].last.time
        records = [
            record
            for record in batches.get(partition, ())
            if record.offset < ends[partition] and (record.timestamp * 1000 <= latest or not latest)
        ]
        feeds[partition].receive(records, min(position, ends[partition]))
