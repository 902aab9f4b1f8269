"""The journal: every input, checked and in one order. Each record holds a list of entries."""

import base64
import hashlib
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Annotated, Literal

import orjson
from pydantic import Field, TypeAdapter

from closebell.messages.checking import Refusal
from closebell.messages.source import TopicSource
from closebell.processors.context import Rules
from closebell.streaming.formats import FORMAT, require_readable
from closebell.streaming.positions import Position, TopicPositions


@dataclass(slots=True)
class MessageEntry:
    """One input record: what passed the check, as JSON, and what did not."""

    source: TopicSource
    message: str | None
    refusals: tuple[Refusal, ...]
    #: When it was appended, in microseconds.
    time: int
    #: The further messages of a record that held an array.
    more: tuple[str, ...] = ()
    kind: Literal["message"] = "message"


@dataclass(slots=True)
class PricesEntry:
    """The last price of each security in a run of records of one partition and one day."""

    #: The last record of the run.
    source: TopicSource
    date: date | None
    prices: dict[str, float]
    volumes: dict[str, float]
    #: When each price was appended, in microseconds: one figure for all, or one each, in order.
    times: int | list[int]
    kind: Literal["prices"] = "prices"

    @property
    def time(self) -> int:
        return self.times if isinstance(self.times, int) else max(self.times, default=0)


@dataclass(slots=True)
class GapEntry:
    """Input records that their topic dropped before the service had taken them in."""

    #: The last record lost.
    source: TopicSource
    first_offset: int
    time: int = 0
    kind: Literal["gap"] = "gap"


@dataclass(slots=True)
class RulesEntry:
    """The settings that hold from here on, so that every shard and every replay has the same."""

    rules: Rules
    kind: Literal["rules"] = "rules"


@dataclass(slots=True)
class PositionsEntry:
    """Opens a record: the ids of the input topics, and what the journal holds of them already.

    By it the engine knows when the journal has lost records.
    """

    topics: list[TopicPositions]
    kind: Literal["positions"] = "positions"


@dataclass(slots=True)
class PartEntry:
    """A piece of a record that was too large for Kafka. Other workers' may come in between."""

    #: A digest of the whole.
    whole: str
    number: int
    count: int
    text: str
    kind: Literal["part"] = "part"


InputEntry = MessageEntry | PricesEntry | GapEntry
Entry = InputEntry | RulesEntry | PositionsEntry | PartEntry


def position_of(entry: InputEntry) -> Position:
    return Position(entry.source.offset, entry.time)


def encode_entries(entries: Sequence[Entry]) -> bytes:
    """Return a record's value: the format's number, a space, and the entries in JSON."""
    return b"%d %b" % (FORMAT, orjson.dumps(entries))


def decode_entries(value: bytes) -> list[Entry]:
    version, _, entries = value.partition(b" ")
    require_readable(int(version), "journal")
    return _adapter().validate_json(entries)


def split_record(value: bytes, most_bytes: int) -> list[bytes]:
    """Return the records that carry `value`: itself, or else parts of about `most_bytes`."""
    if len(value) <= most_bytes:
        return [value]
    text = base64.b64encode(zlib.compress(value, level=1)).decode()
    pieces = [text[start : start + most_bytes] for start in range(0, len(text), most_bytes)]
    whole = hashlib.blake2b(value, digest_size=12).hexdigest()
    return [
        encode_entries([PartEntry(whole, number, len(pieces), piece)])
        for number, piece in enumerate(pieces, start=1)
    ]


def join_parts(texts: Iterable[str]) -> bytes:
    return zlib.decompress(base64.b64decode("".join(texts)))


@cache
def _adapter() -> TypeAdapter[list[Entry]]:
    return TypeAdapter(list[Annotated[Entry, Field(discriminator="kind")]])
