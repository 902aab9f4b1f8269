"""Feeds the journal to the engine, each input once. No I/O: the same journal, the same outputs."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import repeat

from pydantic import TypeAdapter

from closebell.messages.catalog import Record
from closebell.messages.checking import Checked, Refusal, check
from closebell.messages.inputs.prices import Price, Prices
from closebell.messages.topics import InputTopic
from closebell.processors.guard import GuardedEngine
from closebell.processors.pricing import quotes_in
from closebell.processors.state import EngineState, dump_state
from closebell.streaming.formats import FORMAT, require_readable
from closebell.streaming.journal import (
    Entry,
    GapEntry,
    MessageEntry,
    PricesEntry,
    RulesEntry,
    decode_entries,
)


@dataclass
class _Seen:
    #: The last offset applied, by topic and partition.
    offsets: dict[str, int] = field(default_factory=dict)
    #: When each security's latest price was appended, by day, since the last other message.
    price_times: dict[str, dict[str, int]] = field(default_factory=dict)
    latest_price_time: int = 0
    dead_letters: int = 0


class JournalApplier:
    def __init__(
        self,
        snapshot: bytes | None = None,
        on_fault: Callable[[BaseException], None] = lambda _: None,
    ) -> None:
        if snapshot is None:
            self._seen, state = _Seen(), dump_state(EngineState())
        else:
            version, _, compressed = snapshot.partition(b" ")
            require_readable(int(version), "snapshot")
            seen, _, state = zlib.decompress(compressed).partition(b"\n")
            self._seen = _adapter().validate_json(seen)
        self.engine = GuardedEngine(state, on_fault)

    @property
    def dead_letters(self) -> int:
        """How many inputs were ever rejected."""
        return self._seen.dead_letters

    def snapshot(self) -> bytes:
        """Return the format's number, a space, and two compressed lines of JSON."""
        lines = b"%b\n%b" % (_adapter().dump_json(self._seen), self.engine.snapshot())
        return b"%d %b" % (FORMAT, zlib.compress(lines, level=1))

    def consume(self, value: bytes) -> list[Record]:
        """Apply one record of the journal."""
        outputs = [record for entry in decode_entries(value) for record in self._apply(entry)]
        self._seen.dead_letters += sum(record["type"] == "dead_letter" for record in outputs)
        return outputs

    def _apply(self, entry: Entry) -> list[Record]:
        if isinstance(entry, RulesEntry):
            self.engine.configure(entry.rules)
            return []
        source = entry.source
        partition = f"{source.topic}:{source.partition}"
        applied = self._seen.offsets.get(partition, -1)
        if source.offset <= applied:
            return []
        self._seen.offsets[partition] = source.offset
        match entry:
            case PricesEntry():
                checked = self._checked_prices(entry)
            case MessageEntry():
                checked = self._checked_message(entry)
            case GapEntry():
                checked = _lost(max(entry.first_offset, applied + 1), source.offset)
        return self.engine.process(checked, source)

    def _checked_message(self, entry: MessageEntry) -> Checked:
        if entry.message is None:
            return Checked(None, entry.refusals)
        checked = check(entry.message.encode())
        message, overtaken = checked.message, frozenset[str]()
        if isinstance(message, Price | Prices):
            overtaken = self._overtaken(message.date, quotes_in(message)[0], entry.time)
        elif message is not None and message.topic is not InputTopic.PRICES:
            # No price passes such a message, in either direction.
            self._seen.price_times.clear()
        return Checked(message, entry.refusals + checked.refusals, overtaken)

    def _checked_prices(self, entry: PricesEntry) -> Checked:
        day, prices = entry.date, entry.prices
        message = Prices.model_construct(date=day, prices=prices, volumes=entry.volumes)
        overtaken = self._overtaken(day, prices, entry.times)
        latest = self._price_times(day)
        kept = {security: latest[security] for security in overtaken}
        latest.update(zip(prices, _each(entry.times), strict=False))
        latest.update(kept)
        newest = entry.times if isinstance(entry.times, int) else max(entry.times)
        self._seen.latest_price_time = max(self._seen.latest_price_time, newest)
        return Checked(message, (), overtaken)

    def _price_times(self, day: date | None) -> dict[str, int]:
        return self._seen.price_times.setdefault(str(day or self.engine.business_date), {})

    def _overtaken(
        self, day: date | None, securities: Iterable[str], times: int | list[int]
    ) -> frozenset[str]:
        """Return the securities that have had a later price, from another partition."""
        if (times if isinstance(times, int) else min(times)) >= self._seen.latest_price_time:
            return frozenset()
        latest = self._price_times(day)
        pairs = zip(securities, _each(times), strict=False)
        return frozenset(security for security, time in pairs if time < latest.get(security, 0))


def _each(times: int | list[int]) -> Iterable[int]:
    return repeat(times) if isinstance(times, int) else times


def _lost(first: int, last: int) -> Checked:
    error = (
        f"offset: the records from {first} to {last} left the topic before they were read. "
        "Publish them again, and lengthen the topic's retention."
    )
    return Checked(None, (Refusal(error, ""),))


@cache
def _adapter() -> TypeAdapter[_Seen]:
    return TypeAdapter(_Seen)
