"""Turns days of prices into messages: the events first, then each day's rates, prices and close."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby

from closebell.readers.prices.actions import Action, action_messages
from closebell.readers.prices.adjustments import Unadjuster
from closebell.readers.prices.batches import Batch, batch_messages
from closebell.readers.rates.pairs import Pair, pair_named, rate_messages
from closebell.readers.reading import FileReading, Item, listed
from closebell.readers.tables.headings import Headings

#: A longer gap between two days of prices is not a holiday.
_LONGEST_HOLIDAY = 10


def history_messages(
    reading: FileReading,
    headings: Headings,
    batches: Callable[[], Iterable[Batch]],
    actions: list[Action],
) -> Iterator[Item]:
    """`batches` gives them oldest first, each time that it is called."""
    days = batches()
    if actions:
        has_adjusted = headings.role("adjusted_price")
        has_raw = headings.role("price") or not has_adjusted
        is_habit = headings.publisher().has_adjusted_closes
        unadjuster = Unadjuster(
            reading,
            batches(),
            actions,
            may_be_adjusted=is_habit or not has_raw,
            may_include_dividends=not has_raw or (is_habit and not has_adjusted),
        )
        # An event must be there before the close that precedes its ex-date.
        yield from action_messages(reading, unadjuster.actions)
        days = unadjuster.as_traded(days)
    rates = PairSorter(reading)
    closed: date | None = None
    line = 1
    for day, of_the_day in groupby(days, lambda batch: batch.day):
        if closed and day:
            following = day if (day - closed).days <= _LONGEST_HOLIDAY else None
            yield reading.message({"type": "close", "date": closed, "next": following}, line)
        for batch in of_the_day:
            line = batch.line
            yield from rates.take_from(batch)
            yield from batch_messages(reading, batch)
        if reading.settings.add_closes and not (closed := day):
            reading.note("prices that have no date get no close.")
    if closed:
        yield reading.message({"type": "close", "date": closed}, line)


class PairSorter:
    """Takes the currency pairs out of batches of prices."""

    def __init__(self, reading: FileReading) -> None:
        self._reading = reading
        self._seen: set[str] = set()
        self._pairs: dict[str, Pair] = {}

    def take_from(self, batch: Batch) -> Iterator[Item]:
        if not self._seen.issuperset(batch.prices) and self._reading.settings.read_as != "prices":
            self._learn([name for name in batch.prices if name not in self._seen])
        names = [name for name in self._pairs if batch.prices.get(name, 0) > 0]
        rates = {self._pairs[name]: batch.prices.pop(name) for name in names}
        for name in names:
            batch.volumes.pop(name, None)
        if rates:
            yield from rate_messages(self._reading, batch.day, batch.line, rates)

    def _learn(self, names: list[str]) -> None:
        self._seen.update(names)
        if pairs := {name: pair for name in names if (pair := pair_named(name))}:
            self._pairs |= pairs
            told = listed(f"{name} as {unit} per {base}" for name, (base, unit) in pairs.items())
            self._reading.note(f"exchange rates are read: {told}.")
