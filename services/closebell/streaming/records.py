"""Outputs as Kafka records: keys, CloudEvents headers, and parts."""

import zlib
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, repeat
from typing import Any, NamedTuple

import orjson

from closebell.messages.catalog import OUTPUTS, Record, record_key
from closebell.messages.topics import COMPACTED, OutputTopic

# Under the 1 MB that Kafka's clients expect by default.
_PART_BYTES = 900_000


class Encoded(NamedTuple):
    topic: OutputTopic
    key: bytes
    value: bytes
    headers: list[tuple[str, bytes]]


def shard_of(record: Record, shards: int) -> int:
    """Return the shard that publishes an output. One key always has one shard."""
    return zlib.crc32(record_key(record).encode()) % shards


def encode(record: Record) -> list[Encoded]:
    """Return the records that carry an output: one, unless it is large."""
    topic, key = OUTPUTS[record["type"]].topic, record_key(record).encode()
    values = [orjson.dumps(record)]
    # Compaction would keep only the last part, so those topics take each output whole.
    if len(values[0]) > _PART_BYTES and topic not in COMPACTED:
        values = _parts(record, len(values[0]) // _PART_BYTES + 1)
    return [
        Encoded(topic, key, value, _headers(record, key, f"/{number}" if values[1:] else ""))
        for number, value in enumerate(values, start=1)
    ]


def _headers(record: Record, key: bytes, part: str) -> list[tuple[str, bytes]]:
    return [
        ("ce_specversion", b"1.0"),
        ("ce_id", f"{record['id']}{part}".encode()),
        ("ce_source", b"/closebell"),
        ("ce_type", record["type"].encode()),
        ("ce_subject", key),
        ("content-type", b"application/json"),
    ]


def _parts(record: Record, count: int) -> list[bytes]:
    """Split the maps and lists into `count` parts, or more until each part is small enough."""
    longest = max((len(v) for v in record.values() if isinstance(v, dict | list)), default=0)
    while True:
        parts = zip(*(_shares(value, count) for value in record.values()), strict=True)
        values = [
            orjson.dumps(dict(zip(record, part, strict=True), part=number, parts=count))
            for number, part in enumerate(parts, start=1)
        ]
        if max(map(len, values)) <= _PART_BYTES or count >= min(longest, 1024):
            return values
        count *= 2


def _shares(value: Any, count: int) -> Iterator[Any]:
    if not isinstance(value, dict | list):
        return repeat(value, count)
    kind, entries = (dict, iter(value.items())) if isinstance(value, dict) else (list, iter(value))
    cuts = [len(value) * number // count for number in range(count + 1)]
    return (kind(islice(entries, stop - start)) for start, stop in pairwise(cuts))


class Joiner:
    """Puts parts together again. An output whose first part was never seen is dropped."""

    def __init__(self) -> None:
        self._open: dict[str, Record] = {}

    def add(self, record: Record) -> Record | None:
        """Return the whole output once `record` completes it."""
        if "parts" not in record:
            return record
        part, parts = record.pop("part"), record.pop("parts")
        if part == 1:
            self._open[record["id"]] = record
        elif whole := self._open.get(record["id"]):
            for name, value in record.items():
                if isinstance(value, dict):
                    whole[name].update(value)
                elif isinstance(value, list):
                    whole[name].extend(value)
        return self._open.pop(record["id"], None) if part == parts else None


def decode(values: Iterable[bytes]) -> Iterator[Record]:
    """Yield whole outputs from the values of records."""
    joiner = Joiner()
    for value in values:
        if record := joiner.add(orjson.loads(value)):
            yield record
