"""A private copy of the running engine and its history. It reads Kafka and writes nothing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

from closebell.history.store import HistoryLostError, Stored, TemporaryStore, copy
from closebell.messages.catalog import OUTPUTS, Record
from closebell.messages.topics import OutputTopic
from closebell.processors.outputs.sharing import EVERYTHING, Share
from closebell.settings import SetupError
from closebell.streaming.engine.checkpoints import (
    Checkpoint,
    all_checkpoints,
    last_checkpoint,
    snapshot_offset,
)
from closebell.streaming.engine.history_topic import HistoryTopic
from closebell.streaming.engine.journal_applier import JournalApplier, relocate_snapshot
from closebell.streaming.engine.journal_cursor import JournalCursor
from closebell.streaming.engine.snapshots import load_snapshot
from closebell.streaming.hosting.background import Background
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.progress import journal_end
from closebell.streaming.subscription import Subscription

_POLL_SECONDS = 0.2


class Follower:
    """It starts at the oldest snapshot of any shard, so each has published all that came before."""

    def __init__(
        self,
        cluster: Cluster,
        store: TemporaryStore | None = None,
        share: Share = EVERYTHING,
        on_fault: Callable[[BaseException], None] = lambda _: None,
    ) -> None:
        self._cluster, self._on_fault = cluster, on_fault
        self._store = store or TemporaryStore()
        while True:
            self._shard, self._checkpoint = _oldest(all_checkpoints(cluster))
            try:
                self.applier = self._load()
                if not (self._is_journal_trimmed() and self._is_overtaken()):
                    break
            except (SetupError, HistoryLostError):
                if not self._is_overtaken():
                    raise
        self.applier.timeline.take_share(share)
        self._trimmed_on = self.applier.business_date

    def all_outputs(self, topics: Sequence[OutputTopic]) -> Iterator[Record]:
        """Catch up, and yield just the outputs that lead to that state, wherever each shard is."""
        published = set()
        for output in Subscription(self._cluster, topics, from_beginning=True).so_far():
            published.add(output["id"])
            yield output
        for output in self._catch_up():
            if output["id"] not in published and OUTPUTS[output["type"]].topic in topics:
                yield output

    def open_journal(self) -> JournalCursor:
        """Return the journal from the snapshot on, for a caller that applies it. Call it once."""
        return JournalCursor(self._cluster, self.applier, self._checkpoint)

    def tidy_up(self, background: Background) -> None:
        """For a caller that keeps applying the journal, with `background` as the copier.

        Once a day it lets go of the days that have expired, or that a restatement has replaced.
        """
        timeline = self.applier.timeline
        background.collect()
        timeline.renew_rollback()
        if self.applier.business_date != self._trimmed_on:
            self._trimmed_on = self.applier.business_date
            self._store.keep_only(list(timeline.stored()))

    def _catch_up(self) -> Iterator[Record]:
        end = journal_end(self._cluster)
        with closing(self.open_journal()) as cursor:
            while cursor.offset < end or not cursor.is_restored:
                cursor.fetch(_POLL_SECONDS)
                while batch := cursor.take(end):
                    yield from self.applier.apply(batch.entries)

    def _load(self) -> JournalApplier:
        self._store.keep_only(())
        store, place = self._store, self._checkpoint.snapshot if self._checkpoint else None
        if place is None:
            return JournalApplier(None, self._on_fault, store)
        snapshot = load_snapshot(self._cluster, self._shard, place)
        with closing(HistoryTopic(self._cluster, self._shard)) as history:

            def move(stored: Stored) -> Stored:
                if not history.get(stored.places) and self._is_overtaken():
                    raise HistoryLostError
                return copy(history, store, stored)

            return JournalApplier(relocate_snapshot(snapshot, move), self._on_fault, store)

    def _is_journal_trimmed(self) -> bool:
        """What follows the snapshot could be read from the inputs, but that takes far longer."""
        journal = self._cluster.partition(OwnTopic.JOURNAL)
        return self._cluster.beginnings([journal])[journal] > snapshot_offset(self._checkpoint)

    def _is_overtaken(self) -> bool:
        """Tell whether the shard has taken another snapshot, and so may have deleted this one."""
        then, now = self._checkpoint, last_checkpoint(self._cluster, self._shard)
        return (then and then.snapshot) != (now and now.snapshot)


def _oldest(checkpoints: list[Checkpoint | None]) -> tuple[int, Checkpoint | None]:
    def age(shard: tuple[int, Checkpoint | None]) -> int:
        return shard[1].snapshot.journal_offset if shard[1] and shard[1].snapshot else -1

    return min(enumerate(checkpoints), key=age, default=(0, None))
