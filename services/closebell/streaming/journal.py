"""The journal: every input, checked and in one order. Each record holds a list of entries."""

from collections.abc import Sequence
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


@dataclass(slots=True)
class MessageEntry:
    """One input record: what passed the check, as JSON, and what did not."""

    source: TopicSource
    message: str | None
    refusals: tuple[Refusal, ...]
    #: When it was appended, in microseconds.
    time: int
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


@dataclass(slots=True)
class RulesEntry:
    """The settings that hold from here on, so that every shard and every replay has the same."""

    rules: Rules
    kind: Literal["rules"] = "rules"


@dataclass(slots=True)
class GapEntry:
    """Input records that their topic dropped before intake had read them."""

    #: The last record lost.
    source: TopicSource
    first_offset: int
    kind: Literal["gap"] = "gap"


Entry = MessageEntry | PricesEntry | RulesEntry | GapEntry


def encode_entries(entries: Sequence[Entry]) -> bytes:
    """Return a record's value: the format's number, a space, and the entries in JSON."""
    return b"%d %b" % (FORMAT, orjson.dumps(entries))


def decode_entries(value: bytes) -> list[Entry]:
    version, _, entries = value.partition(b" ")
    require_readable(int(version), "journal")
    return _adapter().validate_json(entries)


@cache
def _adapter() -> TypeAdapter[list[Entry]]:
    return TypeAdapter(list[Annotated[Entry, Field(discriminator="kind")]])
