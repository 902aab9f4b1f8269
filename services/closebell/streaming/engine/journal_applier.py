"""Feeds the journal to the engine, each input once. The same journal gives the same outputs."""

import logging
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import repeat

import orjson
from pydantic import TypeAdapter

from closebell.history.store import HistoryStore, Stored, TemporaryStore
from closebell.history.timeline import Timeline, relocated
from closebell.messages.catalog import Record
from closebell.messages.checking import Checked, Refusal, check
from closebell.messages.inputs.prices import Price, Prices
from closebell.messages.topics import InputTopic
from closebell.processors.migration import from_format_1
from closebell.processors.securities.price_messages import quotes_in
from closebell.processors.status import Status
from closebell.streaming.formats import FORMAT, require_readable
from closebell.streaming.journal import (
    Entry,
    GapEntry,
    InputEntry,
    MessageEntry,
    PartEntry,
    PositionsEntry,
    PricesEntry,
    RulesEntry,
    decode_entries,
    join_parts,
)
from closebell.streaming.positions import Position, TopicPositions, find

_log = logging.getLogger(__name__)

# Parts whose writer died are never completed. The oldest make way, which at worst leaves a hole.
_MOST_UNFINISHED_RECORDS = 8


@dataclass
class _Seen:
    #: The last input applied. Of two topics of one name, the later comes last.
    inputs: list[TopicPositions] = field(default_factory=list)
    #: The parts so far of large records, by digest.
    parts: dict[str, list[str]] = field(default_factory=dict)
    #: When each security's latest price was appended, by day, since the last other message.
    price_times: dict[str, dict[str, int]] = field(default_factory=dict)
    latest_price_time: int = 0
    dead_letters: int = 0


class JournalApplier:
    def __init__(
        self,
        snapshot: bytes | None = None,
        on_fault: Callable[[BaseException], None] = lambda _: None,
        store: HistoryStore | None = None,
    ) -> None:
        """`store` has the history that the snapshot refers to."""
        if snapshot is None:
            self._seen, state = _Seen(), None
        else:
            version, _, compressed = snapshot.partition(b" ")
            require_readable(int(version), "snapshot")
            seen, _, state = zlib.decompress(compressed).partition(b"\n")
            self._seen = _adapter().validate_json(seen)
            if int(version) == 1:
                state = from_format_1(state)
                for name, offset in orjson.loads(seen)["offsets"].items():
                    topic, _, partition = name.rpartition(":")
                    self._unidentified(topic).move(int(partition), Position(offset))
        self.timeline = Timeline(store or TemporaryStore(), state, on_fault)

    @property
    def inputs(self) -> list[TopicPositions]:
        """The last input applied from each partition. It changes as more are applied."""
        return self._seen.inputs

    @property
    def dead_letters(self) -> int:
        """How many inputs were ever rejected."""
        return self._seen.dead_letters

    @property
    def business_date(self) -> date | None:
        return self.timeline.engine.state.clock.business_date

    def status(self) -> Status:
        return self.timeline.engine.status()

    def forget_positions(self) -> None:
        """Get ready for topics that have nothing to do with those read so far."""
        self._seen = _Seen(dead_letters=self._seen.dead_letters)

    def snapshot(self) -> bytes:
        """Return the format's number, a space, and three compressed lines of JSON."""
        return _packed(b"%b\n%b" % (_adapter().dump_json(self._seen), self.timeline.snapshot()))

    def copy_snapshot(self, then: Callable[[bytes], None]) -> None:
        """Have the timeline's copier make a snapshot."""
        self.timeline.copy(self.snapshot, _timeline_in, then)

    def consume(self, value: bytes) -> list[Record]:
        """Apply one record of the journal."""
        return self.apply(self.read(value))

    def read(self, value: bytes) -> list[Entry]:
        """Decode a record, and change nothing. A last part brings the entries of the whole."""
        entries = decode_entries(value)
        if entries and isinstance(part := entries[0], PartEntry) and part.number == part.count:
            earlier = self._seen.parts.get(part.whole, [])
            if len(earlier) == part.count - 1:
                entries += decode_entries(join_parts([*earlier, part.text]))
        return entries

    def apply(self, entries: Iterable[Entry]) -> list[Record]:
        """Return the outputs that are in the timeline's share."""
        shared: list[Record] = []
        topics: dict[str, TopicPositions] = {}
        for entry in entries:
            outputs: list[Record] = []
            match entry:
                case PartEntry():
                    self._keep(entry)
                case RulesEntry():
                    self.timeline.configure(entry.rules)
                case PositionsEntry():
                    topics = {each.topic: self._identify(each, outputs) for each in entry.topics}
                case _ if entry.source.topic in topics:
                    outputs = self._apply_input(entry, topics[entry.source.topic], entry.time)
                case _:
                    outputs = self._apply_input(entry, self._unidentified(entry.source.topic), 0)
            if outputs:
                self._seen.dead_letters += sum(each["type"] == "dead_letter" for each in outputs)
                shared += self.timeline.engine.in_share(outputs)
        return shared

    def _keep(self, part: PartEntry) -> None:
        parts = self._seen.parts
        if part.number == part.count:
            parts.pop(part.whole, None)
        elif part.number == len(parts.get(part.whole, ())) + 1:
            parts.setdefault(part.whole, []).append(part.text)
            if len(parts) > _MOST_UNFINISHED_RECORDS:
                del parts[next(iter(parts))]

    def _identify(self, named: TopicPositions, outputs: list[Record]) -> TopicPositions:
        """Return what was applied of the topic with this id, and announce one that is new."""
        inputs, topic = self._seen.inputs, named.topic
        if known := find(inputs, topic, named.id):
            known.id = named.id
            return known
        if any(each.topic == topic for each in inputs):
            outputs += self.timeline.announce(
                "topic_recreated",
                topic,
                f"The topic {topic} was deleted and made anew, and is read from its start. If any "
                "message on the old one had not been processed, publish it again.",
            )
        inputs.append(new := TopicPositions(topic, named.id))
        return new

    def _unidentified(self, topic: str) -> TopicPositions:
        """Return what was applied of a topic that format 1 knew by its name alone."""
        for each in self._seen.inputs:
            if each.topic == topic:
                return each
        self._seen.inputs.append(new := TopicPositions(topic, ""))
        return new

    def _apply_input(self, entry: InputEntry, topic: TopicPositions, time: int) -> list[Record]:
        source = entry.source
        position, applied = Position(source.offset, time), topic.of(source.partition)
        if not position.is_after(applied):
            return []
        topic.move(source.partition, position)
        process = self.timeline.process
        match entry:
            case PricesEntry():
                return process(self._checked_prices(entry), source)
            case MessageEntry():
                outputs = process(self._checked(entry.message, entry.time, entry.refusals), source)
                for text in entry.more:
                    outputs += process(self._checked(text, entry.time, ()), source)
                return outputs
            case GapEntry():
                first = min(max(entry.first_offset, applied.offset + 1), source.offset)
                return process(_lost(first, source.offset), source)

    def _checked(self, text: str | None, time: int, refusals: tuple[Refusal, ...]) -> Checked:
        if text is None:
            return Checked(None, refusals)
        checked = check(text.encode())
        message, overtaken = checked.message, frozenset[str]()
        if isinstance(message, Price | Prices):
            overtaken = self._overtaken(message.date, quotes_in(message)[0], time)
        elif message is not None and message.topic is not InputTopic.PRICES:
            # No price passes such a message, in either direction.
            self._seen.price_times.clear()
        return Checked(message, refusals + checked.refusals, overtaken)

    def _checked_prices(self, entry: PricesEntry) -> Checked:
        day, prices = entry.date, entry.prices
        message = Prices.model_construct(date=day, prices=prices, volumes=entry.volumes)
        overtaken = self._overtaken(day, prices, entry.times)
        latest = self._price_times(day)
        kept = {security: latest[security] for security in overtaken}
        latest.update(zip(prices, _each(entry.times), strict=False))
        latest.update(kept)
        self._seen.latest_price_time = max(self._seen.latest_price_time, entry.time)
        return Checked(message, (), overtaken)

    def _price_times(self, day: date | None) -> dict[str, int]:
        return self._seen.price_times.setdefault(str(day or self.business_date), {})

    def _overtaken(
        self, day: date | None, securities: Iterable[str], times: int | list[int]
    ) -> frozenset[str]:
        """Return the securities that have had a later price, from another partition."""
        earliest = times if isinstance(times, int) else min(times, default=0)
        if earliest >= self._seen.latest_price_time:
            return frozenset()
        latest = self._price_times(day)
        pairs = zip(securities, _each(times), strict=False)
        return frozenset(security for security, time in pairs if time < latest.get(security, 0))


def log_fault(fault: BaseException) -> None:
    _log.error("A message raised, and became a dead letter.", exc_info=fault)


def relocate_snapshot(snapshot: bytes, move: Callable[[Stored], Stored]) -> bytes:
    """Return a snapshot for the store that `move` copies each part of its history to."""
    version, _, compressed = snapshot.partition(b" ")
    require_readable(int(version), "snapshot")
    if int(version) == 1:
        return snapshot  # It has no history.
    seen, _, timeline = zlib.decompress(compressed).partition(b"\n")
    return _packed(b"%b\n%b" % (seen, relocated(timeline, move)))


def _timeline_in(snapshot: bytes) -> bytes:
    return zlib.decompress(snapshot.partition(b" ")[2]).partition(b"\n")[2]


def _packed(lines: bytes) -> bytes:
    return b"%d %b" % (FORMAT, zlib.compress(lines, level=1))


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
