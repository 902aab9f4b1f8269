"""The prices and dividends of the last month's end, which two ratios are based on."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from closebell.methodology.calendar import month_number
from closebell.methodology.fundamentals.blanks import ABSURD, product
from closebell.processors.arrays import Flags, Floats, no_flags, no_floats, with_room
from closebell.processors.securities.master import SecurityMaster


@dataclass
class MonthEndPrices:
    """One row a slot, per share and in the security's currency, adjusted for events since."""

    #: The first business day of the month that these figures serve.
    opens: date | None = None
    #: 0 for a security that had no price.
    prices: Floats = field(default_factory=no_floats)
    dividends: Floats = field(default_factory=no_floats)
    has_dividend: Flags = field(default_factory=no_flags)

    def take(self, opens: date, prices: Floats, yields: Floats | None) -> None:
        """Note the prices of a month's last close, and its yields, which are NaN where blank."""
        self.opens, self.prices = opens, prices.copy()
        self.dividends, self.has_dividend = no_floats(), no_flags()
        if yields is not None:
            self.has_dividend = np.abs(yields) < ABSURD
            self.dividends = np.where(self.has_dividend, yields, 0.0) * prices

    def adjust(self, slot: int, factor: float, *, is_in_price: bool = False) -> None:
        """Follow an event's price adjustment, which a late event's price may have had already."""
        for column in (self.dividends,) if is_in_price else (self.dividends, self.prices):
            if slot < len(column):
                column[slot] = product(float(column[slot]), factor) or 0.0

    def price(self, slot: int, day: date) -> float | None:
        is_there = self._serves(day) and slot < len(self.prices)
        return (float(self.prices[slot]) or None) if is_there else None

    def figures(self, master: SecurityMaster, day: date) -> dict[str, Floats]:
        """Return each slot's month-end price in dollars, and its estimated daily yield (3.2.7).

        The month-end yield over the price's move since is the month-end dividend over the price.
        """
        current = master.columns.price
        count = len(current)
        prices = with_room(self.prices, count)[:count] * master.dollar_rates(np.arange(count))
        priced = (prices > 0) & (current > 0) & self._serves(day)
        yields = np.divide(
            with_room(self.dividends, count)[:count],
            current,
            out=np.full(count, np.nan),
            where=priced & with_room(self.has_dividend, count)[:count],
        )
        return {
            "month_end_price": np.where(priced, prices, np.nan),
            "estimated_daily_yield": yields,
        }

    def _serves(self, day: date) -> bool:
        return self.opens is not None and month_number(self.opens) == month_number(day)
