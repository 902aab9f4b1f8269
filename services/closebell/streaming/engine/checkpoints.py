"""Checkpoints: how far each shard has published, committed together with what it published."""

from dataclasses import dataclass, field
from functools import cache

import orjson
from kafka import TopicPartition
from pydantic import TypeAdapter

from closebell.processors.status import Status
from closebell.settings import SetupError
from closebell.streaming.formats import CHECKPOINT_FORMAT, require_readable
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.consumer import read_range
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.kafka.undecodable import Undecodable
from closebell.streaming.positions import TopicPositions


@dataclass(frozen=True)
class SnapshotPlace:
    #: The first journal offset that the snapshot has not applied.
    journal_offset: int
    #: The offsets of its chunks on the shard's partition of the snapshots topic.
    start: int
    end: int
    #: Each of those offsets. With none, all that is committed between the two is the snapshot.
    chunks: tuple[int, ...] = ()


@dataclass(frozen=True)
class Checkpoint:
    shards: int
    #: The first journal offset whose outputs are not published.
    journal_offset: int
    snapshot: SnapshotPlace | None
    status: Status
    dead_letters: int
    #: How long the engine took over the journal record that held the last close.
    close_seconds: float | None
    #: The last input whose outputs are published. None until intake has named the topics' ids.
    inputs: list[TopicPositions] | None = None
    #: By output topic: the least that the ends of its partitions add up to.
    output_ends: dict[str, int] = field(default_factory=dict)
    #: How often the shard's state has changed other than by the journal, as when that lost records.
    repairs: int = 0
    #: False if the shards deal out every output by its own key, as those of format 1 did.
    by_family: bool = False
    format: int = CHECKPOINT_FORMAT


def encode_checkpoint(checkpoint: Checkpoint) -> bytes:
    return orjson.dumps(checkpoint)


def decode_checkpoint(value: bytes) -> Checkpoint:
    if isinstance(value, Undecodable):
        raise SetupError(
            f"A checkpoint cannot be decoded ({value.cause}). Elect another replica of the "
            "checkpoints topic as its leader, or restore a backup."
        )
    require_readable(orjson.loads(value)["format"], "checkpoint", CHECKPOINT_FORMAT)
    return _adapter().validate_json(value)


def last_checkpoint(cluster: Cluster, shard: int, *, settled: bool = False) -> Checkpoint | None:
    """Return a shard's last checkpoint.

    With `settled`, wait out any transaction that is still open on it. A shard that has fenced
    its predecessor must, or it could miss a commit that is under way.
    """
    partition = cluster.partition(OwnTopic.CHECKPOINTS, shard)
    beginning = cluster.beginnings([partition])[partition]
    end = cluster.ends([partition], committed=not settled)[partition]
    window = 8
    while end > beginning:
        start = max(beginning, end - window)
        if (value := _last_value(cluster, partition, start, end)) is not None:
            return decode_checkpoint(value)
        end, window = start, window * 8
    return None


def all_checkpoints(cluster: Cluster) -> list[Checkpoint | None]:
    """Return the checkpoint of each shard, or nothing if no shard has one yet."""
    stored = [
        last_checkpoint(cluster, partition.partition)
        for partition in cluster.partitions(OwnTopic.CHECKPOINTS)
    ]
    return stored[: next((checkpoint.shards for checkpoint in stored if checkpoint), 0)]


def snapshot_offset(checkpoint: Checkpoint | None) -> int:
    """Return the journal offset from which a restart at this checkpoint applies the journal."""
    return checkpoint.snapshot.journal_offset if checkpoint and checkpoint.snapshot else 0


def deal_by_family(checkpoints: list[Checkpoint | None]) -> bool:
    """Shards that have dealt by key go on so until a hand-over, which has them all at one point."""
    return all(each.by_family for each in checkpoints if each)


def _last_value(cluster: Cluster, partition: TopicPartition, start: int, end: int) -> bytes | None:
    value: bytes | None = None
    for record in read_range(cluster.settings, {partition: start}, {partition: end}):
        value = record.value
    return value


@cache
def _adapter() -> TypeAdapter[Checkpoint]:
    return TypeAdapter(Checkpoint)
