"""A shard's place in the journal. It gives every input in order, even if the journal lost some."""

import logging
import time
from collections import deque
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

from aiokafka import ConsumerRecord

from closebell.messages.topics import InputTopic
from closebell.settings import SetupError
from closebell.streaming.engine.checkpoints import Checkpoint, snapshot_offset
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.engine.refill import refill
from closebell.streaming.hosting.worker import RestartError
from closebell.streaming.intake.stored_progress import ProgressStore
from closebell.streaming.journal import Entry, GapEntry, InputEntry, PositionsEntry, position_of
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.positions import TopicPositions, find, spans_between

_log = logging.getLogger(__name__)

_SILENCE_SECONDS = 3.0


class Batch(NamedTuple):
    entries: list[Entry]
    #: Of the journal record that held them.
    size: int
    #: Their outputs were published before the shard last stopped.
    is_published: bool


class JournalCursor:
    """Each batch must be applied before the next is taken.

    Offsets say where to read, and are not trusted further: a journal that loses its last records
    gives their offsets to others. What was applied and published goes by the inputs' own positions.
    Wherever the journal skips inputs, they are read again from their topics.
    """

    def __init__(
        self,
        cluster: Cluster,
        applier: JournalApplier,
        checkpoint: Checkpoint | None,
        start: int | None = None,
    ) -> None:
        """`start` is the first offset that `applier` lacks, if it is not the snapshot's."""
        self._cluster, self._applier = cluster, applier
        [self._journal] = cluster.partitions(OwnTopic.JOURNAL)
        #: What has still to be reached in silence.
        self._checkpoint = checkpoint
        if start is None:
            start = snapshot_offset(checkpoint)
        beginning = cluster.beginnings([self._journal])[self._journal]
        self._end_at_start = end = cluster.ends([self._journal])[self._journal]
        is_short = checkpoint is not None and end < checkpoint.journal_offset
        if (is_short or beginning > start) and not (checkpoint and checkpoint.inputs):
            raise self._beyond_repair("no checkpoint says which inputs they held")
        #: The first journal offset that has not been taken.
        self.offset = min(max(start, beginning), end)
        #: The last snapshot and the journal no longer lead to the state. The shard clears this.
        self.needs_snapshot = is_short or beginning > start
        self._records: deque[ConsumerRecord] = deque()
        self._refill: Generator[list[Entry], None, None] | None = None
        self._heard_at = 0.0
        self._reader = Reader(cluster.settings, {self._journal: self.offset})

    @property
    def is_restored(self) -> bool:
        return self._checkpoint is None

    @property
    def is_idle(self) -> bool:
        return not self._records and self._refill is None

    def fetch(self, seconds: float) -> None:
        """Wait for records, if there is nothing in hand."""
        if self.is_idle and not self._is_replay_over():
            self._records.extend(self._reader.poll(seconds).get(self._journal, ()))
        if not self.is_idle:
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > _SILENCE_SECONDS:
            self._look_past_the_end()
            self._heard_at = time.monotonic()

    def take(self, stop_at: float) -> Batch | None:
        """Return the next entries in hand, from a journal offset below `stop_at`."""
        while True:
            if self._refill is not None:
                if (entries := next(self._refill, None)) is not None:
                    return Batch(entries, 0, not self.is_restored)
                self._refill = None
            if self._is_replay_over():
                self._end_replay()
                continue
            if not self._records or self._records[0].offset >= stop_at:
                return None
            record = self._records[0]
            # An undecodable record is a hole like any other.
            entries = self._applier.read(record.value) if record.value else []
            if self._checkpoint and not self._was_published(entries, self._checkpoint):
                self._end_at_start, self.needs_snapshot = self.offset, True
            elif not self._begin_refill(_presupposed(entries)):
                self.offset = self._records.popleft().offset + 1
                return Batch(entries, len(record.value or b""), not self.is_restored)

    def close(self) -> None:
        with closing(self._reader):
            if self._refill is not None:
                self._refill.close()

    def _is_replay_over(self) -> bool:
        checkpoint = self._checkpoint
        return checkpoint is not None and (
            self.offset >= min(checkpoint.journal_offset, self._end_at_start)
        )

    def _end_replay(self) -> None:
        assert self._checkpoint is not None
        if not self._begin_refill(self._checkpoint.inputs or []):
            self._checkpoint = None

    def _was_published(self, entries: list[Entry], checkpoint: Checkpoint) -> bool:
        """Tell whether a record below the checkpoint's offset is one that the checkpoint covers."""
        topics, published = _presupposed(entries), checkpoint.inputs
        if not topics:
            return True
        if published is None:
            raise self._beyond_repair("no checkpoint says which inputs they held")
        known = {each.topic: find(published, each.topic, each.id) for each in topics}
        return (
            not spans_between(published, topics)
            and all(known.values())
            and not any(
                position_of(entry).is_after(topic.of(entry.source.partition))
                for entry in entries
                if isinstance(entry, InputEntry) and (topic := known[entry.source.topic])
            )
        )

    def _begin_refill(self, wanted: list[TopicPositions]) -> bool:
        """Start to read what `wanted` has and the engine lacks. Tell whether there is any."""
        if not spans_between(self._applier.inputs, wanted):
            return False
        self._refill, self.needs_snapshot = self._refilled(wanted), True
        return True

    def _refilled(self, wanted: list[TopicPositions]) -> Generator[list[Entry], None, None]:
        spans = spans_between(self._applier.inputs, wanted)
        _log.warning("The journal lacks %s. Reading the inputs.", "; ".join(map(str, spans)))
        # Of two topics of one name, the entries are taken to be from the one that is listed last.
        ids = [TopicPositions(each.topic, each.id) for each in wanted]
        ids += [TopicPositions(span.topic, span.topic_id) for span in spans]
        if len({(s.topic, s.topic_id) for s in spans}) > len({s.topic for s in spans}):
            raise self._beyond_repair("an input topic has been made anew since")
        with closing(refill(self._cluster, spans)) as batches:
            for entries in batches:
                gap = next((entry for entry in entries if isinstance(entry, GapEntry)), None)
                if gap and not self.is_restored:
                    raise self._beyond_repair(f"the input at {gap.source} is gone too")
                self.needs_snapshot = True
                yield [PositionsEntry(ids), *entries]

    def _look_past_the_end(self) -> None:
        """To a reader, a journal that has lost its end looks like a quiet one. So ask intake."""
        cluster = self._cluster
        journalled = ProgressStore(cluster, cluster.visible_topics(InputTopic)).journalled()
        end = cluster.ends([self._journal])[self._journal]
        if end < max(self.offset, self._end_at_start):
            raise RestartError("the journal has lost its last records")
        if end == self.offset and self.is_restored:
            self._begin_refill(journalled)

    def _beyond_repair(self, cause: str) -> SetupError:
        return SetupError(
            f"{self._journal.topic} has lost records whose outputs are published, and {cause}. "
            "Nothing has been changed. Bring back a replica that has them, or restore a backup "
            "under another --topic-prefix."
        )


def _presupposed(entries: list[Entry]) -> list[TopicPositions]:
    """Return the inputs that come before a record's own. A record of format 1 does not say."""
    return next((entry.topics for entry in entries[:2] if isinstance(entry, PositionsEntry)), [])
