"""The one record of what has happened to each security, by its permanent id."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from closebell.methodology.calendar import month_number
from closebell.methodology.events.ledger import Adjustment, Paid
from closebell.methodology.fundamentals.dividends import SPECIAL_YEARS

# How long, in months, an entry can still bear on a figure in use.
_MONTHS_KEPT = {"count": 24, "holding": 24, "formation": 24}
_ADJUSTMENT_MONTHS = 120
_REGULAR_MONTHS, _SPECIAL_MONTHS = 24, 12 * (SPECIAL_YEARS + 1)
_MOST_ENTRIES = 250


@dataclass
class LedgerState:
    #: Both are oldest first.
    entries: dict[int, list[Adjustment]] = field(default_factory=dict)
    dividends: dict[int, list[Paid]] = field(default_factory=dict)
    serial: int = 0
    #: Once any dividend has come, a security with none is taken to pay none.
    has_dividends: bool = False


class Ledger:
    def __init__(self, state: LedgerState) -> None:
        self._state = state
        days = (entry.day for entries in state.entries.values() for entry in entries)
        #: No entry is dated after this.
        self.latest_day = max(filter(None, days), default=date.min)

    @property
    def has_dividends(self) -> bool:
        return self._state.has_dividends

    @property
    def last_serial(self) -> int:
        return self._state.serial

    def entries(self, slot: int) -> list[Adjustment]:
        return self._state.entries.get(slot, [])

    def dividends(self, slot: int) -> list[Paid]:
        return self._state.dividends.get(slot, [])

    def next_serial(self) -> int:
        self._state.serial += 1
        return self._state.serial

    def post(self, slot: int, entry: Adjustment) -> None:
        self.latest_day = max(self.latest_day, entry.day or date.min)
        past = self._state.entries.setdefault(slot, [])
        if past and past[-1].kind == entry.kind == "count" and not _age(past[-1].day, entry.day):
            # A daily feed of share counts takes one entry a month.
            entry = replace(entry, issued=entry.issued + past.pop().issued)
        past.append(entry)
        if entry.day is not None:
            past.sort(key=lambda one: one.day or date.min)
        self._state.entries[slot] = [
            one
            for one in past[-_MOST_ENTRIES:]
            if _age(one.day, entry.day) <= _MONTHS_KEPT.get(one.kind, _ADJUSTMENT_MONTHS)
        ]

    def revise(self, slot: int, serial: int, **terms: Any) -> None:
        """Add to the entry of one event what the company's accounts say of it."""
        entries = self.entries(slot)
        entries[:] = [
            replace(one, **terms) if one.serial == serial and one.is_in_accounts else one
            for one in entries
        ]

    def inherit(self, slot: int, source: int, *, with_dividends: bool) -> None:
        """Put a security's accounts on the footing of another's. Its holders' record stands."""
        own = [
            replace(one, kind="holding") if one.is_in_accounts else one
            for one in self.entries(slot)
            if one.holders
        ]
        taken = [replace(one, holders=None) for one in self.entries(source) if one.is_in_accounts]
        if entries := sorted(taken + own, key=lambda one: one.day or date.min):
            self._state.entries[slot] = entries
        if with_dividends and self.dividends(source):
            self._state.dividends[slot] = list(self.dividends(source))

    def forget(self, slot: int) -> None:
        self._state.entries.pop(slot, None)
        self._state.dividends.pop(slot, None)

    def pay(self, slot: int, dividend: Paid) -> None:
        paid = sorted([*self.dividends(slot), dividend], key=lambda one: one.basis.day or date.min)
        self._state.dividends[slot] = [
            one
            for one in paid[-_MOST_ENTRIES:]
            if _age(one.basis.day, paid[-1].basis.day)
            <= (_SPECIAL_MONTHS if one.special else _REGULAR_MONTHS)
        ]
        self._state.has_dividends = True


def _age(day: date | None, now: date | None) -> int:
    return month_number(now) - month_number(day) if day and now else 0
