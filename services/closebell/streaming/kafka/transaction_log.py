"""Reads what a coordinator decided from `__transaction_state`, where Kafka keeps that.

The coordinator itself tells only a transactional id's latest state, which the id's next producer
resets.
"""

import struct
from io import BytesIO
from typing import NamedTuple

from kafka import TopicPartition
from kafka.errors import AuthorizationError

from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.consumer import read_range

TRANSACTION_LOG = "__transaction_state"

_PREPARE_COMMIT, _PREPARE_ABORT = 2, 3
_HEAD = struct.Struct(">hqhib")


class _State(NamedTuple):
    producer_id: int
    status: int
    partitions: set[TopicPartition]


def recorded_decisions(
    cluster: Cluster, transactional_id: str, producer_id: int
) -> dict[TopicPartition, bool]:
    """Tell for each partition whether the producer's last transaction on it was committed.

    Leaves out those that are undecided or compacted away, and all if the log may not be read.
    """
    [topic] = cluster.ask(lambda admin: admin.describe_topics([TRANSACTION_LOG]))
    if not topic["partitions"]:
        return {}
    log = TopicPartition(TRANSACTION_LOG, _java_hash(transactional_id) % len(topic["partitions"]))
    key, decisions = transactional_id.encode(), {}
    try:
        for record in read_range(cluster.settings, cluster.beginnings([log]), cluster.ends([log])):
            state = _parse(record.value) if record.value and record.key[4:] == key else None
            if state is None or state.producer_id != producer_id:
                continue
            for partition in state.partitions:
                if state.status in (_PREPARE_COMMIT, _PREPARE_ABORT):
                    decisions[partition] = state.status == _PREPARE_COMMIT
                else:
                    decisions.pop(partition, None)
    except AuthorizationError:
        return {}
    return decisions


def _java_hash(text: str) -> int:
    """Return `Utils.abs(text.hashCode())`, by which Kafka picks an id's partition of the log."""
    value = 0
    for (unit,) in struct.iter_unpack(">H", text.encode("utf-16-be")):
        value = (31 * value + unit) % 2**32
    return (value if value < 2**31 else 2**32 - value) % 2**31


def _parse(value: bytes) -> _State | None:
    """Read the start of a `TransactionLogValue`. Version 1 is version 0 with compact lengths."""
    stream = BytesIO(value)
    version, producer_id, _, _, status = _HEAD.unpack(stream.read(_HEAD.size))
    if version not in (0, 1):
        return None

    def number(size: int) -> int:
        return int.from_bytes(stream.read(size), signed=True)

    def length(size: int) -> int:
        return _varint(stream) - 1 if version else number(size)

    partitions = set()
    for _ in range(length(4)):
        topic = stream.read(length(2)).decode()
        partitions |= {TopicPartition(topic, number(4)) for _ in range(length(4))}
        for _ in range(_varint(stream) if version else 0):
            _varint(stream)  # The tag of a field that a later Kafka added.
            stream.read(_varint(stream))
    return _State(producer_id, status, partitions)


def _varint(stream: BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 0x80 else (byte & 0x7F) + (_varint(stream) << 7)
