"""Holds each security's latest price, in its own currency and on today's share basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from closebell.methodology.events.ledger import after_day, carry_price
from closebell.methodology.events.listings import Listing
from closebell.processors.arrays import Floats, Integers
from closebell.processors.context import Context
from closebell.processors.securities.columns import SecurityColumns
from closebell.processors.securities.ledger import Ledger
from closebell.processors.securities.names import Names
from closebell.processors.securities.rates import Rates, whole_currency
from closebell.processors.securities.suspects import Suspects


@dataclass(frozen=True)
class QuotedPrice:
    price: float
    #: The day's ordinal, or 0 for an undated price from before the first close.
    day: int
    #: None for the security's own.
    currency: str | None


@dataclass
class PricesState:
    #: By name: the latest price of each security that is not defined.
    undefined: dict[str, QuotedPrice] = field(default_factory=dict)
    #: By slot: a latest price that is in another currency, on today's share basis. It is converted
    #: again when a better rate for its day comes, and waits here while there is none.
    foreign: dict[int, QuotedPrice] = field(default_factory=dict)
    #: By slot: the ordinal of the day of the holdings file that the held price is from.
    file_days: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class HeldPrices:
    context: Context
    state: PricesState
    columns: SecurityColumns
    slots: Mapping[str, int]
    listing_at: Callable[[int], Listing]
    names: Names
    rates: Rates
    ledger: Ledger
    suspects: Suspects

    def take(self, prices: Mapping[str, float], day: int, currency: str | None) -> Integers:
        """Hold each price, unless one of a later day is held already. Return the slots changed."""
        try:
            slots = np.fromiter(map(self.slots.__getitem__, prices), np.int64, len(prices))
        except KeyError:
            self._keep(
                {n: QuotedPrice(p, day, currency) for n, p in prices.items() if n not in self.slots}
            )
            return self.take({n: p for n, p in prices.items() if n in self.slots}, day, currency)
        values, columns = np.fromiter(prices.values(), np.float64, len(prices)), self.columns
        if not (current := columns.price_day[slots] <= day).all():
            slots, values = slots[current], values[current]
        if file_days := self.state.file_days:
            for slot in file_days.keys() & slots.tolist():
                del file_days[slot]
        for at in (columns.adjusted_day[slots] > day).nonzero()[0].tolist() if day else ():
            later = after_day(date.fromordinal(day), self.ledger.entries(int(slots[at])))
            values[at] = carry_price(values[at], later)
        if currency is not None:
            pairs = zip(slots.tolist(), values.tolist(), strict=True)
            return self._take_quoted({s: QuotedPrice(p, day, currency) for s, p in pairs})
        if foreign := self.state.foreign:
            for slot in foreign.keys() & slots.tolist():
                if foreign[slot].day <= day:
                    del foreign[slot]
        return self._hold(slots, values, day)

    def correct(self, prices: Mapping[str, float], day: int, currency: str | None) -> Integers:
        """Take prices that replace a closed day's. Later moves are measured from those held."""
        slots = np.array([self.slots[name] for name in prices if name in self.slots], np.int64)
        reference = self.columns.reference_price
        before, reference[slots] = reference[slots], 0.0
        changed = self.take(prices, day, currency)
        reference[slots] = before
        reference[changed] = np.sign(reference[changed]) * self.columns.price[changed]
        return changed

    def take_from_file(
        self, prices: Mapping[str, float], as_of: date | None, currency: str | None
    ) -> Integers:
        """Hold the prices that are not older than those held, even of a day that is yet to come."""
        today, columns, file_days = self.context.clock.today, self.columns, self.state.file_days
        day = as_of or today

        def is_current(name: str) -> bool:
            slot = self.slots.get(name)
            if slot is None or as_of is None or not columns.priced[slot]:
                return True
            # An undated price from before the first close is as of now.
            return 0 < file_days.get(slot, columns.price_day[slot]) <= as_of.toordinal()

        current = {name: price for name, price in prices.items() if is_current(name)}
        slots = self.take(current, min(day, today).toordinal() if day and today else 0, currency)
        known = (self.slots[name] for name in current if name in self.slots)
        file_days.update(dict.fromkeys(known, day.toordinal() if day else 0))
        return slots

    def is_from_market(self, slot: int) -> bool:
        """Tell whether a security has a price that came from no holdings file."""
        return bool(self.columns.priced[slot]) and slot not in self.state.file_days

    def convert_again(self) -> Integers:
        """Use new exchange rates on the prices in other currencies. Return the slots changed."""
        prices = {
            slot: price
            for slot, quoted in sorted(self.state.foreign.items())
            if (price := self._converted(quoted, self.listing_at(slot))) is not None
            and price != self.columns.price[slot]
        }
        return self._hold_foreign(prices)

    def early_price(self, listing: Listing, day: date | None) -> float | None:
        """Return the price that came for a security before it was defined on `day`."""
        quoted = self._early(listing.security, day)
        return self._converted(quoted, listing) if quoted else None

    def start(self, slot: int, by_terms: float | None, day: date | None) -> None:
        """Give a new security the price of its terms, unless it has traded since."""
        listing, columns = self.listing_at(slot), self.columns
        quoted = self._early(listing.security, day)
        self.state.undefined.pop(listing.security, None)
        columns.priced[slot], columns.price[slot] = by_terms is not None, by_terms or 0.0
        if quoted and (
            by_terms in (None, self._converted(quoted, listing))
            or (day and quoted.day >= day.toordinal())
        ):
            self._take_quoted({slot: quoted})

    def follow_rename(self, slot: int, day: date | None) -> None:
        """Take a price that came under the new name before the security had it."""
        name = self.listing_at(slot).security
        if quoted := self._early(name, day):
            self.take({name: quoted.price}, quoted.day, quoted.currency)
        self.state.undefined.pop(name, None)

    def adjust(self, slot: int, factor: float, day: date | None, already_priced: bool) -> None:
        """Note that an event, whose ex-date is `day`, changes what earlier prices are worth."""
        columns, clock = self.columns, self.context.clock
        if already_priced:
            self.suspects.state.prices.discard(slot)
        if not (already_priced and day and clock.last_close and day <= clock.last_close):
            columns.reference_price[slot] *= factor
        if (quoted := self.state.foreign.get(slot)) and not (day and quoted.day >= day.toordinal()):
            self.state.foreign[slot] = replace(quoted, price=quoted.price * factor)
        if ex_date := day or clock.today:
            columns.adjusted_day[slot] = max(columns.adjusted_day[slot], ex_date.toordinal())

    def excuse_moves(self, slot: int) -> None:
        """Call no further move of the day suspect."""
        self.columns.reference_price[slot] = -abs(self.columns.reference_price[slot])

    def close(self, day: date) -> None:
        """Take the held prices as those that the next day's moves are measured from."""
        self.columns.reference_price = self.columns.price.copy()
        self.suspects.state.announced.clear()
        for slot, quoted in self.state.foreign.items():
            if not quoted.day:
                self.state.foreign[slot] = replace(quoted, day=day.toordinal())

    def _early(self, name: str, day: date | None) -> QuotedPrice | None:
        quoted, start = self.state.undefined.get(name), day or self.context.clock.today
        # The feed may have gone on quoting the last security that had the name.
        if quoted and start and self.names.was_used(name) and quoted.day < start.toordinal():
            return None
        return quoted

    def _keep(self, prices: Mapping[str, QuotedPrice]) -> None:
        kept = self.state.undefined
        for name, quoted in prices.items():
            if name not in kept or kept[name].day <= quoted.day:
                kept[name] = quoted

    def _take_quoted(self, prices: Mapping[int, QuotedPrice]) -> Integers:
        foreign, converted = self.state.foreign, {}
        for slot, quoted in prices.items():
            listing, earlier = self.listing_at(slot), foreign.get(slot)
            if earlier and earlier.day > quoted.day:
                continue
            foreign[slot] = quoted
            if (price := self._converted(quoted, listing)) is not None:
                converted[slot] = price
            elif earlier is None or earlier.currency != quoted.currency:
                self._announce_missing_rate(listing, quoted)
        slots = self._hold_foreign(converted)
        for slot in converted:
            own = self.listing_at(slot).currency
            if whole_currency(prices[slot].currency or own) == whole_currency(own):
                del foreign[slot]
        return slots

    def _converted(self, quoted: QuotedPrice, listing: Listing) -> float | None:
        source = quoted.currency or listing.currency
        return self.rates.convert(quoted.price, source, listing.currency, quoted.day)

    def _hold_foreign(self, prices: Mapping[int, float]) -> Integers:
        slots = np.fromiter(prices, np.int64, len(prices))
        days = np.array([self.state.foreign[slot].day for slot in prices], np.int64)
        return self._hold(slots, np.fromiter(prices.values(), np.float64, len(prices)), days)

    def _hold(self, slots: Integers, prices: Floats, days: int | Integers) -> Integers:
        columns = self.columns
        columns.price[slots], columns.price_day[slots], columns.priced[slots] = prices, days, True
        self.suspects.note_prices(slots, prices)
        return slots

    def _announce_missing_rate(self, listing: Listing, quoted: QuotedPrice) -> None:
        self.context.announce(
            "missing_rate",
            listing.security,
            f"The price of {listing.security} in {quoted.currency} waits for an exchange rate to "
            f"{listing.currency}. Publish one in an fx message.",
        )
