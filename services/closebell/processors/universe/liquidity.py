"""Gives a review's candidates their liquidity, from the months that there are."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from closebell.methodology.calendar import month_number
from closebell.methodology.universe.inputs import Candidate
from closebell.methodology.universe.liquidity import MONTHS, measure
from closebell.processors.arrays import Floats, with_room
from closebell.processors.universe.history import MarketHistory
from closebell.processors.universe.trading import TradingMonth


@dataclass(frozen=True)
class Exclusions:
    """What a security's adjusted liquidity leaves out."""

    #: Every month up to this day's, which is that of a large offering.
    through: date | None
    #: This day's month, in which it left the index.
    left_on: date | None

    def covers(self, month: int) -> bool:
        if self.through and month <= month_number(self.through):
            return True
        return self.left_on is not None and month == month_number(self.left_on)


def add_liquidity(
    candidates: Mapping[int, Candidate],
    exclusions: Mapping[int, Exclusions],
    history: MarketHistory,
    last_month: int | None,
) -> None:
    """Measure candidates, by slot, on the twelve months to `last_month`, or else on the latest."""
    open_month, so_far = history.open_month()
    months = {**history.months, open_month: so_far} if so_far else history.months
    by_venue: dict[str, list[int]] = {}
    for slot, candidate in candidates.items():
        by_venue.setdefault(candidate.venue, []).append(slot)
    for venue, slots in by_venue.items():
        end = _end_month(months, venue, open_month, last_month)
        if end is None:
            continue
        window = range(end, end - MONTHS, -1)
        for slot, liquidity in zip(slots, measure(*_table(months, window, slots)), strict=True):
            candidates[slot].volumes_sent, candidates[slot].liquidity = True, liquidity
        adjusted = [slot for slot in slots if slot in exclusions]
        ratios, traded, counted = _table(months, window, adjusted)
        for column, slot in enumerate(adjusted):
            left_out = [exclusions[slot].covers(month) for month in window]
            traded[left_out, column] = counted[left_out, column] = 0
        for slot, liquidity in zip(adjusted, measure(ratios, traded, counted), strict=True):
            candidates[slot].adjusted_liquidity = liquidity


def _end_month(
    months: Mapping[int, TradingMonth], venue: str, open_month: int, wanted: int | None
) -> int | None:
    """Return the last month to measure, or None if there has been no volume in `venue`."""
    days = {
        month: held.market_days[venue]
        for month, held in months.items()
        if venue in held.market_days
    }
    if wanted is not None and any(wanted - MONTHS < month <= wanted for month in days):
        return wanted
    so_far = days.pop(open_month, 0)
    return open_month if so_far > sum(days.values()) else max(days, default=None)


def _table(
    months: Mapping[int, TradingMonth], window: range, slots: list[int]
) -> tuple[Floats, Floats, Floats]:
    ratios, traded, counted = np.zeros((3, MONTHS, len(slots)))
    columns, width = np.array(slots, np.int64), max(slots, default=0) + 1
    for row, month in enumerate(window):
        if held := months.get(month):
            ratios[row] = with_room(held.ratios, width)[columns]
            traded[row] = with_room(held.days_traded, width)[columns]
            counted[row] = with_room(held.days_counted, width)[columns]
    return ratios, traded, counted
