"""Intake: reads the input topics, checks each record and appends it to the journal."""

import time
from collections.abc import Set
from contextlib import ExitStack, closing

from kafka import OffsetAndMetadata, TopicPartition

from closebell.messages.topics import InputTopic
from closebell.processors.context import Rules
from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.hosting.worker import RestartError, Worker
from closebell.streaming.intake.appending import Appender, Ends
from closebell.streaming.intake.merging import Feed, Progress, merge
from closebell.streaming.journal import Entry, GapEntry, RulesEntry, encode_entries
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import PROGRESS_GROUP, OwnTopic
from closebell.streaming.kafka.reader import Reader

_RECORD_BUDGET = 2**20
_QUEUE_BYTES = 2**20
_IDLE_SECONDS = 0.2
_SHORT_SECONDS = 0.01
_COMMIT_SECONDS = 0.1
_UPKEEP_SECONDS = 2.0


class Intake(Worker):
    """Reads its share of the price partitions and, if it has slot 0, every other input topic.

    A record reaches the journal at least once. Its entry names its offset, by which the engine
    drops a repeat, so two workers that both believe they own a partition do no harm.
    """

    def __init__(self, settings: KafkaSettings, rules: Rules, slots: Set[int]) -> None:
        with ExitStack() as stack:
            self._cluster = cluster = stack.enter_context(Cluster(settings))
            self._partitions = cluster.partitions(*InputTopic)
            self._ends = stack.enter_context(closing(Ends(settings, self._partitions)))
            journal = cluster.name(OwnTopic.JOURNAL)
            self._appender = stack.enter_context(closing(Appender(settings, journal)))
            self._feeds = [
                Feed(InputTopic(cluster.short_name(topic)), topic, number, Progress(0, 0))
                for topic, number in self._partitions
            ]
            slot_count = len(cluster.partitions(OwnTopic.INTAKE_SLOTS))
            feeds = dict(zip(self._partitions, self._feeds, strict=True))
            self._own = {p: feed for p, feed in feeds.items() if p.partition % slot_count in slots}
            self._others = {p: feed for p, feed in feeds.items() if p not in self._own}
            self._load_progress(feeds)
            if 0 in slots:
                self._append([RulesEntry(rules)])
            self._skip_what_is_lost()
            starts = {partition: feed.read.offset for partition, feed in self._own.items()}
            self._reader = (
                stack.enter_context(closing(Reader(settings, starts))) if starts else None
            )
            self._committed: dict[TopicPartition, Progress] = {}
            self._upkeep_at = self._commit_at = self._wait = 0.0
            self._resources = stack.pop_all()

    def step(self) -> None:
        if self._reader is None:
            time.sleep(_IDLE_SECONDS)
        else:
            self._wait = self._advance(self._reader)
        if (now := time.monotonic()) > self._upkeep_at:
            self._upkeep_at = now + _UPKEEP_SECONDS
            self._commit(always=True)
            self._require_same_partitions()

    def close(self) -> None:
        self._resources.close()

    def _advance(self, reader: Reader) -> float:
        """Read and journal what there is. Return how long the next read may wait for more."""
        self._read(reader)
        has_journalled = self._journal()
        if any(feed.queue for feed in self._own.values()):
            # What is left may wait for another worker, which may wait for this one's progress.
            self._commit()
            return 0.0 if has_journalled else _SHORT_SECONDS
        if has_journalled and time.monotonic() < self._commit_at:
            # While records flow freely, progress is stored only now and then.
            return _SHORT_SECONDS
        self._commit()
        return _IDLE_SECONDS

    def _read(self, reader: Reader) -> None:
        full = [p for p, feed in self._own.items() if feed.queued_bytes > _QUEUE_BYTES]
        batches = reader.poll(self._wait, paused=full)
        for partition, position in reader.positions.items():
            self._own[partition].receive(batches.get(partition, ()), position)

    def _journal(self) -> bool:
        """Append all that may go in now, and tell whether there was any."""
        if not any(feed.queue for feed in self._own.values()):
            return False
        # Asked after the read, so all that was acknowledged before these records is counted.
        if not all(feed.has_only_plain_prices for feed in self._own.values()):
            self._require_same_partitions()
        ends = self._ends.ask()
        by_partition = dict(zip(self._partitions, ends, strict=True))
        if any(feed.read.offset < by_partition[p] for p, feed in self._others.items()):
            self._load_progress(self._others)
        if entries := merge(self._feeds, ends, _RECORD_BUDGET):
            self._append(entries)
        return bool(entries)

    def _require_same_partitions(self) -> None:
        """A partition that is new to us may hold prices which a close or an event must see."""
        if self._cluster.partitions(*InputTopic) != self._partitions:
            raise RestartError("the number of price partitions has changed")

    def _append(self, entries: list[Entry]) -> None:
        self._appender.append(encode_entries(entries))

    def _commit(self, *, always: bool = False) -> None:
        """Store the progress. Doing so now and then regardless undoes a stale worker's commit."""
        progress = {partition: feed.progress for partition, feed in self._own.items()}
        if progress and (always or progress != self._committed):
            offsets = {
                p: OffsetAndMetadata(at.offset, str(at.time), -1) for p, at in progress.items()
            }
            self._cluster.commit(PROGRESS_GROUP, offsets)
            self._committed, self._commit_at = progress, time.monotonic() + _COMMIT_SECONDS

    def _load_progress(self, feeds: dict[TopicPartition, Feed]) -> None:
        for partition, stored in self._cluster.group_offsets(PROGRESS_GROUP).items():
            if partition in feeds and stored.offset >= 0:
                progress = Progress(stored.offset, int(stored.metadata or 0))
                feeds[partition].read = max(feeds[partition].read, progress)

    def _skip_what_is_lost(self) -> None:
        if not self._own:
            return
        beginnings, ends = self._cluster.beginnings(self._own), self._cluster.ends(self._own)
        for partition, feed in self._own.items():
            offset, beginning = feed.read.offset, beginnings[partition]
            if offset > ends[partition]:
                raise SetupError(
                    f"{partition.topic}, partition {partition.partition}, ends before what was "
                    "read from it, so it was truncated or made anew. Restore it, or start afresh "
                    "under another --topic-prefix."
                )
            if offset < beginning:
                self._append([GapEntry(feed.source(beginning - 1), offset)])
                feed.read = Progress(beginning, feed.read.time)
