"""Notices the prices and exchange rates that move too far in a day. They are still used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import log
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer

from closebell.methodology.events.listings import Listing
from closebell.processors.arrays import Floats, Integers
from closebell.processors.context import Context
from closebell.processors.securities.columns import SecurityColumns
from closebell.processors.securities.rates import Rates, whole_currency

_PRICE_MOVE, _RATE_MOVE = 0.3, 0.15
#: Shares after for each before. A reverse split has the inverse.
_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
#: How far a price may have moved on top of what explains it.
_ORDINARY_MOVE = log(1.08)
_UNITS = {"GBP": ("pounds", "pence"), "ZAR": ("rand", "cents"), "ILS": ("shekels", "agorot")}
_Slots = Annotated[set[int], PlainSerializer(sorted)]


@dataclass
class SuspectsState:
    #: The slots whose held price is suspect, and those that have been announced since the close.
    prices: _Slots = field(default_factory=set)
    announced: _Slots = field(default_factory=set)
    #: By currency: the ordinal of the day of a suspect rate that is still held.
    rates: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Suspects:
    context: Context
    state: SuspectsState
    columns: SecurityColumns
    listing_at: Callable[[int], Listing]
    rates: Rates

    def note_prices(self, slots: Integers, prices: Floats) -> None:
        """Look at prices that are held already."""
        columns, state = self.columns, self.state
        reference = columns.reference_price[slots]
        is_far = (np.abs(prices - reference) > _PRICE_MOVE * reference) & (reference > 0)
        if state.prices:
            state.prices -= {*slots[~is_far].tolist()}
        for at in is_far.nonzero()[0].tolist():
            state.prices.add(slot := int(slots[at]))
            if slot not in state.announced:
                state.announced.add(slot)
                self._announce_price(slot, float(prices[at]), float(reference[at]))

    def note_rates(self, per_dollar: Mapping[str, float], day: date | None) -> None:
        """Look at rates that are yet to be held."""
        if day is None or self.context.clock.last_close is None:
            return
        ordinal = day.toordinal()
        for currency, rate in per_dollar.items():
            whole = whole_currency(currency)
            held = self.rates.held.get(whole)
            if held is None or held.day > ordinal:
                continue
            previous = 1 / (self.rates.dollars(currency, ordinal - 1) or 1.0)
            if abs(rate / previous - 1) <= _RATE_MOVE:
                self.state.rates.pop(whole, None)
            elif self.state.rates.get(whole) != ordinal:
                self.state.rates[whole] = ordinal
                self._announce_rate(currency, rate, previous, day)

    def among(self, slots: Integers) -> list[str]:
        """Return the securities in `slots` whose price is suspect, and then their currencies."""
        if not (self.state.prices or self.state.rates):
            return []
        marked = np.fromiter(self.state.prices, np.int64)
        securities = sorted(
            self.listing_at(slot).security for slot in marked[np.isin(marked, slots)]
        )
        if not self.state.rates:
            return securities
        currencies = {whole_currency(self.listing_at(slot).currency) for slot in slots.tolist()}
        return securities + sorted(currencies & self.state.rates.keys())

    def _announce_price(self, slot: int, price: float, previous: float) -> None:
        listing, ordinal = self.listing_at(slot), int(self.columns.price_day[slot])
        day = date.fromordinal(ordinal).isoformat() if ordinal else None
        about = {"date": day, "security": listing.security}

        def corrected(right: float) -> dict[str, Any]:
            return {"type": "price", **about, "price": right, "correction": True}

        hint, remedies = (
            "If it is wrong, publish the right one as a correction.",
            [corrected(previous)],
        )
        ratio = _usual_split(previous / price)
        units = _UNITS.get(whole_currency(listing.currency))
        if units and ratio in (100, 1 / 100):
            given, wanted = units if ratio == 100 else units[::-1]
            hint, remedies = f"It may be in {given} for {wanted}.", [corrected(price * ratio)]
        elif ratio:
            hint = f"A {_describe_split(ratio)} would explain it."
            remedies.insert(0, {"type": "split", **about, "ratio": ratio})
        self.context.suspect(
            "suspect_price",
            listing.security,
            f"{listing.security} moved {price / previous - 1:+.0%} in a day with no corporate "
            f"event. The price is used. {hint}",
            remedies,
            price=price,
            previous=previous,
        )

    def _announce_rate(self, currency: str, rate: float, previous: float, day: date) -> None:
        fold = max(rate / previous, previous / rate)
        move = f"{fold:,.0f}-fold" if fold >= 5 else f"{rate / previous - 1:+.0%}"
        is_inverted = abs(log(rate * previous)) < _ORDINARY_MOVE
        hint = " It may be in dollars per unit, and not units per dollar." if is_inverted else ""
        right = {currency: 1 / rate if is_inverted else previous}
        self.context.suspect(
            "suspect_rate",
            currency,
            f"{currency} moved {move} in a day, from {previous:g} to {rate:g} a dollar. The rate "
            f"is used.{hint}",
            [{"type": "fx", "date": day.isoformat(), "rates": right, "correction": True}],
            rate=rate,
            previous=previous,
        )


def _usual_split(ratio: float) -> float | None:
    usual = [each for split in _USUAL_SPLITS for each in (split, 1 / split)]
    nearest = min(usual, key=lambda each: abs(log(ratio / each)))
    return nearest if abs(log(ratio / nearest)) < _ORDINARY_MOVE else None


def _describe_split(ratio: float) -> str:
    after, before = (ratio, 1.0) if ratio > 1 else (1.0, 1 / ratio)
    scale = 2 if max(after, before) < 2 else 1
    return f"{after * scale:.0f}-for-{before * scale:.0f} {'' if ratio > 1 else 'reverse '}split"
