"""Takes a shard's snapshots while it goes on publishing, and deletes what they replace."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from closebell.history.store import HistoryStore, Stored, copy
from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.engine.checkpoints import SnapshotPlace, all_checkpoints
from closebell.streaming.engine.chunks import ChunkWriter
from closebell.streaming.engine.history_topic import HistoryTopic, ShardHistory
from closebell.streaming.engine.journal_applier import JournalApplier, relocate_snapshot
from closebell.streaming.hosting.background import Background
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.consumer import read_range
from closebell.streaming.kafka.topic_plans import OwnTopic


class Written(NamedTuple):
    """A snapshot that is in Kafka. It counts only once a checkpoint refers to it."""

    place: SnapshotPlace
    history: list[Stored]


class Snapshots:
    """A snapshot has three steps, each in the background.

    1. Write the parts of the history that are only in memory.
    2. Fork, and let the child write out the state.
    3. Write that to Kafka.
    """

    def __init__(
        self,
        kafka: KafkaSettings,
        shard: int,
        applier: JournalApplier,
        history: ShardHistory,
        background: Background,
    ) -> None:
        self._shard, self._applier, self._history = shard, applier, history
        self._background, applier.timeline.copier = background, background.copy
        with ExitStack() as stack:
            # These connections are the background's, or the shard's while that is idle.
            self._cluster = cluster = stack.enter_context(Cluster(kafka))
            self._topic = stack.enter_context(closing(HistoryTopic(cluster, shard)))
            self._chunks = stack.enter_context(closing(ChunkWriter(cluster)))
            stack.callback(background.abandon)
            self._resources = stack.pop_all()

    def begin(self, offset: Callable[[], int], then: Callable[[Written], None]) -> None:
        """`offset` is called when the state is copied, and gives its place in the journal."""

        def copy_state(moved: Mapping[Stored, Stored]) -> None:
            history = self._move_history(moved)
            write = partial(self._write, offset(), history)
            self._applier.copy_snapshot(
                lambda snapshot: self._background.run(partial(write, snapshot), then),
            )

        self._background.run(partial(self._write_history, self._unwritten()), copy_state)

    def take_now(self, offset: int) -> Written:
        self._background.abandon()
        return self._write(offset, self._move_history({}), self._applier.snapshot())

    def trim(self, committed: Written, previous: SnapshotPlace | None, shards: int) -> None:
        """Delete this shard's older snapshots and history, and the journal that nobody needs.

        A follower or a standby may still be loading the previous snapshot, so its journal stays.
        """
        cluster, places = self._cluster, [committed.place]
        own = cluster.partition(OwnTopic.SNAPSHOTS, self._shard)
        cluster.delete_before(own, committed.place.start)
        self._topic.trim(committed.history)
        if shards > 1:
            places = [each.snapshot for each in all_checkpoints(cluster) if each and each.snapshot]
        if previous and len(places) == shards:
            oldest = min(place.journal_offset for place in (previous, *places))
            cluster.delete_before(cluster.partition(OwnTopic.JOURNAL), oldest)

    def close(self) -> None:
        self._resources.close()

    def _unwritten(self) -> list[Stored]:
        return list(filter(self._history.is_in_memory, self._applier.timeline.stored()))

    def _write_history(self, parts: list[Stored]) -> dict[Stored, Stored]:
        return {part: copy(self._history, self._topic, part) for part in parts}

    def _move_history(self, moved: Mapping[Stored, Stored]) -> list[Stored]:
        """Refer to the topic for all of the history, after writing what has come since `moved`."""
        rest = [part for part in self._unwritten() if part not in moved]
        places, timeline = {**moved, **self._write_history(rest)}, self._applier.timeline
        timeline.move_history(lambda part: places.get(part, part))
        self._history.empty()
        return list(timeline.stored())

    def _write(self, offset: int, history: list[Stored], snapshot: bytes) -> Written:
        return Written(_write_snapshot(self._chunks, self._shard, snapshot, offset), history)


def write_for_each(
    cluster: Cluster, shards: int, snapshot: bytes, store: HistoryStore, journal_offset: int
) -> list[SnapshotPlace]:
    """Give each shard a copy of a snapshot, and of its history, which is in `store`."""
    places = []
    for shard in range(shards):
        with (
            closing(HistoryTopic(cluster, shard)) as topic,
            closing(ChunkWriter(cluster)) as writer,
        ):
            own = relocate_snapshot(snapshot, partial(copy, store, topic))
            places.append(_write_snapshot(writer, shard, own, journal_offset))
    return places


def _write_snapshot(
    writer: ChunkWriter, shard: int, snapshot: bytes, journal_offset: int
) -> SnapshotPlace:
    chunks = writer.write(OwnTopic.SNAPSHOTS, shard, snapshot)
    return SnapshotPlace(journal_offset, chunks[0], chunks[-1] + 1, chunks)


def load_snapshot(cluster: Cluster, shard: int, place: SnapshotPlace) -> bytes:
    partition = cluster.partition(OwnTopic.SNAPSHOTS, shard)
    end = min(place.end, cluster.ends([partition])[partition])
    chunks = [
        chunk
        for chunk in read_range(cluster.settings, {partition: place.start}, {partition: end})
        if chunk.offset in place.chunks or not place.chunks
    ]
    offsets = [chunk.offset for chunk in chunks if chunk.value]
    has_gap = len(offsets) < max(len(chunks), len(place.chunks))
    if has_gap or offsets[:1] + offsets[-1:] != [place.start, place.end - 1]:
        raise SetupError(
            f"{partition.topic} has lost the snapshot of shard {shard}. Nothing has been changed. "
            "Bring back a replica that has it, or restore a backup under another --topic-prefix."
        )
    return b"".join(chunk.value for chunk in chunks)
