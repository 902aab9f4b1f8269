"""Outputs as Kafka records: keys, CloudEvents headers, and parts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, pairwise, repeat, starmap
from typing import Any, NamedTuple

import orjson

from closebell.messages.catalog import OUTPUTS, Record, record_key
from closebell.messages.topics import COMPACTED, LiveTopic, OutputTopic
from closebell.processors.outputs.figures import FigureMap, write_json
from closebell.streaming.kafka.cluster import REQUEST_BYTES, VALUE_BYTES
from closebell.streaming.kafka.undecodable import Undecodable

_PART_BYTES = VALUE_BYTES
_SOURCE = "/closebell"
_DIVISIBLE = (dict, list, FigureMap)


class Encoded(NamedTuple):
    topic: OutputTopic | LiveTopic
    key: bytes
    value: bytes
    headers: list[tuple[str, bytes]]
    #: The output's own key, which decides the partition.
    subject: bytes


def event_source(deployment: str | None, topic_prefix: str) -> str:
    """Return the CloudEvents source, which with an output's id tells it from any other."""
    name = deployment or topic_prefix.strip("._-")
    return _SOURCE if name in ("", "closebell") else f"{_SOURCE}/{name}"


@dataclass(frozen=True)
class Encoder:
    source: str = _SOURCE
    #: `max.message.bytes` by topic, where it is known.
    size_limits: Mapping[str, int] = field(default_factory=dict)

    def encode(self, record: Record) -> list[Encoded]:
        """Return the records that carry an output: one, unless it is large."""
        topic, key = OUTPUTS[record["type"]].topic, record_key(record).encode()
        value = write_json(record)
        if len(value) <= _PART_BYTES or (topic in COMPACTED and self._fits(value, topic)):
            return [Encoded(topic, key, value, self._headers(record, key, ""), key)]
        encoded = []
        for number, part in enumerate(_parts(record, len(value) // _PART_BYTES + 1), start=1):
            # Compaction keeps one record of each key.
            own_key = b"%b/%d" % (key, number) if topic in COMPACTED and number > 1 else key
            headers = self._headers(record, key, f"/{number}")
            encoded.append(Encoded(topic, own_key, part, headers, key))
        return encoded

    def _fits(self, value: bytes, topic: str) -> bool:
        return len(value) + REQUEST_BYTES - VALUE_BYTES <= self.size_limits.get(topic, 0)

    def _headers(self, record: Record, key: bytes, part: str) -> list[tuple[str, bytes]]:
        return [
            ("ce_specversion", b"1.0"),
            ("ce_id", f"{record['id']}{part}".encode()),
            ("ce_source", self.source.encode()),
            ("ce_type", record["type"].encode()),
            ("ce_subject", key),
            ("content-type", b"application/json"),
        ]


def _parts(record: Record, count: int) -> list[bytes]:
    """Split the maps and lists into `count` parts, or more until each part is small enough."""
    longest = max((len(v) for v in record.values() if isinstance(v, _DIVISIBLE)), default=0)
    while True:
        parts = zip(*(_shares(value, count) for value in record.values()), strict=True)
        values = [
            write_json(dict(zip(record, part, strict=True), part=number, parts=count))
            for number, part in enumerate(parts, start=1)
        ]
        if max(map(len, values)) <= _PART_BYTES or count >= min(longest, 1024):
            return values
        count *= 2


def _shares(value: Any, count: int) -> Iterator[Any]:
    if not isinstance(value, _DIVISIBLE):
        return repeat(value, count)
    cuts = pairwise(len(value) * number // count for number in range(count + 1))
    if isinstance(value, FigureMap):
        return starmap(value.between, cuts)
    kind, entries = (dict, iter(value.items())) if isinstance(value, dict) else (list, iter(value))
    return (kind(islice(entries, stop - start)) for start, stop in cuts)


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


def parse_output(value: bytes | None) -> Record | None:
    """Return the output or the part that a record holds, or None if it holds anything else."""
    try:
        output = orjson.loads(value or b"")
    except orjson.JSONDecodeError:
        return None
    return output if isinstance(output, dict) and {"type", "id"} <= output.keys() else None


def describe_stray(record: Any) -> str:
    """Say why a record of an output topic is passed over."""
    place = f"{record.topic}, partition {record.partition}"
    if isinstance(record.value, Undecodable):
        return f"{place}: {record.value.describe(record.offset)}, and are passed over."
    return f"{place}: the record at {record.offset} is no output, and is passed over."
