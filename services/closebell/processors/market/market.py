"""The securities and their held prices, in arrays with one slot a security."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from closebell.processors.arrays import (
    Flags,
    Floats,
    Integers,
    no_flags,
    no_floats,
    no_integers,
    with_room,
)
from closebell.processors.context import Context
from closebell.processors.market.changes import Change, Listing, Quote
from closebell.processors.market.groups import Groups
from closebell.processors.market.rates import Rates

_SUSPECT_MOVE = 0.5


@dataclass(frozen=True)
class KeptPrice:
    """The latest price of a security that is not defined yet."""

    price: float
    day: int
    currency: str | None


@dataclass
class Columns:
    """One row a slot. Days are ordinals, and 0 means before the first close."""

    priced: Flags = field(default_factory=no_flags)
    price: Floats = field(default_factory=no_floats)
    price_day: Integers = field(default_factory=no_integers)
    #: The price at the last close, adjusted for events since. 0 when no move could be suspect.
    reference_price: Floats = field(default_factory=no_floats)
    #: The latest ex-date that adjusted the held price, and the factor that an earlier day's
    #: price needs if it comes late.
    adjusted_day: Integers = field(default_factory=no_integers)
    adjustment: Floats = field(default_factory=no_floats)
    #: Shares times the inclusion factor.
    float_shares: Floats = field(default_factory=no_floats)
    #: The position of the security's currency in `MarketState.currencies`.
    currency: Integers = field(default_factory=no_integers)


@dataclass
class MarketState:
    #: By slot. A deleted security leaves None behind, and its slot is not used again.
    listings: list[Listing | None] = field(default_factory=list)
    columns: Columns = field(default_factory=Columns)
    currencies: list[str] = field(default_factory=list)
    rates: Rates = field(default_factory=Rates)
    groups: Groups = field(default_factory=Groups)
    kept_prices: dict[str, KeptPrice] = field(default_factory=dict)


class Market:
    def __init__(self, context: Context, state: MarketState) -> None:
        self._context = context
        self._state = state
        self.rates = state.rates
        self.columns = state.columns
        #: Rises when a security that was there already changes company, group, country or sector.
        self.revision = 0
        self.arrivals_and_departures = 0
        self._group_heads = set(state.groups.controllers.values())
        #: The slot of each security, in rising order of slot.
        self.slots: dict[str, int] = {}
        self._securities_of: dict[str, list[str]] = {}
        for slot, listing in enumerate(state.listings):
            if listing is not None:
                self.slots[listing.security] = slot
                self._securities_of.setdefault(listing.company, []).append(listing.security)

    @property
    def unknown_securities(self) -> int:
        """How many securities have a price and no definition."""
        return len(self._state.kept_prices)

    def knows(self, party: str) -> bool:
        return party in self.slots or party in self._securities_of

    def listing(self, security: str) -> Listing | None:
        slot = self.slots.get(security)
        return None if slot is None else self._state.listings[slot]

    def listing_at(self, slot: int) -> Listing:
        listing = self._state.listings[slot]
        assert listing is not None, f"slot {slot} holds a deleted security"
        return listing

    def listings(self) -> Iterable[Listing]:
        return (listing for listing in self._state.listings if listing is not None)

    def securities_of(self, company: str) -> list[str]:
        return sorted(self._securities_of.get(company, ()))

    def listings_of(self, company: str) -> list[Listing]:
        return [self.listing_at(self.slots[security]) for security in self.securities_of(company)]

    def group_of(self, company: str) -> str:
        """Return the group entity at the top of the company's chain of control."""
        return self._state.groups.top_of(company)

    def subsidiaries_of(self, company: str) -> list[str]:
        return self._state.groups.under(company) if company in self._group_heads else []

    def quote(self, security: str) -> Quote | None:
        slot = self.slots.get(security)
        if slot is None:
            return None
        price = float(self.columns.price[slot]) if self.columns.priced[slot] else None
        return Quote(self.listing_at(slot), price, slot)

    def is_priced_since(self, security: str, day: date | None) -> bool:
        """Tell whether the held price is dated on or after `day`."""
        return day is not None and self.columns.price_day[self.slots[security]] >= day.toordinal()

    def has_closed(self, security: str) -> bool:
        """Tell whether the security had a price at the last close."""
        return bool(self.columns.reference_price[self.slots[security]])

    def kept_price(self, listing: Listing) -> float | None:
        """Return the price that came for a security before it was defined."""
        kept = self._state.kept_prices.get(listing.security)
        if kept is None:
            return None
        return self.rates.require(kept.price, kept.currency, listing.currency)

    def dollar_rates(self, slots: Integers) -> Floats:
        """Return the US dollars in one unit of each security's currency; 0 with no rate."""
        rates = np.array([self.rates.dollars(code) or 0.0 for code in self._state.currencies])
        return rates[self.columns.currency[slots]]

    def dollar_prices(self, slots: Integers) -> Floats:
        """Return prices in US dollars; 0 with no price or no rate."""
        return self.columns.price[slots] * self.dollar_rates(slots)

    def values(self, slots: Integers) -> Floats:
        """Return market values in US dollars, after the inclusion factor."""
        return self.dollar_prices(slots) * self.columns.float_shares[slots]

    def set_prices(self, prices: Mapping[str, float], day: int, currency: str | None) -> Integers:
        """Hold each price, unless one of a later day is held already. Return the slots changed."""
        unknown = {}
        if not prices.keys() <= self.slots.keys():
            unknown = {name: price for name, price in prices.items() if name not in self.slots}
            prices = {name: price for name, price in prices.items() if name in self.slots}
        slots = np.fromiter(map(self.slots.__getitem__, prices), np.int64, len(prices))
        values = np.fromiter(prices.values(), np.float64, len(prices))
        if currency is not None:
            quoted_in = [self.listing_at(slot).currency for slot in slots.tolist()]
            values *= [self.rates.require(1.0, currency, target) for target in quoted_in]
        self._keep(unknown, day, currency)

        columns = self.columns
        current = columns.price_day[slots] <= day
        if not current.all():
            slots, values = slots[current], values[current]
        if day and (before_event := columns.adjusted_day[slots] > day).any():
            values[before_event] *= columns.adjustment[slots[before_event]]
        columns.price[slots] = values
        columns.price_day[slots] = day
        columns.priced[slots] = True
        self._announce_suspects(slots, values)
        return slots

    def strike(self) -> None:
        """Take the held prices as those that the next day's moves are measured from."""
        self.columns.reference_price = self.columns.price.copy()

    def commit(self, change: Change, day: date | None) -> None:
        """Make a change that holds from `day`, or from now on."""
        self._regroup(change.groups)
        self._state.groups.defer(change.deferred_groups, day or self._context.clock.today)
        for security, quote in change.before.items():
            siblings = self._securities_of[quote.listing.company]
            siblings.remove(security)
            if not siblings:
                del self._securities_of[quote.listing.company]
            if security not in change.after:
                self._delete(security)
        for security, quote in change.after.items():
            self._securities_of.setdefault(quote.listing.company, []).append(security)
            self._store(quote, day)
        for security, factor in change.price_factors.items():
            self._note_adjustment(self.slots[security], factor, day, change.already_priced)

    def adopt_deferred_groups(self, next_day: date) -> None:
        """Make the group changes whose month ends before `next_day`."""
        self._regroup(self._state.groups.due(next_day))

    def _regroup(self, moves: Mapping[str, str]) -> None:
        for company, group in moves.items():
            is_known = company in self._securities_of or company in self._group_heads
            self.revision += self._state.groups.move(company, group) and is_known
            self._group_heads.add(group)

    def _delete(self, security: str) -> None:
        slot = self.slots.pop(security)
        self._state.listings[slot] = None
        self.arrivals_and_departures += 1
        for column in vars(self.columns).values():
            column[slot] = 0

    def _store(self, quote: Quote, day: date | None) -> None:
        listing, state, columns = quote.listing, self._state, self.columns
        slot, price = self.slots.get(listing.security), quote.price
        if slot is None:
            slot = self._add(listing)
            price = self._first_price(slot, quote, day)
        else:
            old = self.listing_at(slot)
            self.revision += _classes(old) != _classes(listing)
            if old.currency != listing.currency:
                columns.reference_price[slot] = 0.0
        if listing.currency not in state.currencies:
            state.currencies.append(listing.currency)
        state.listings[slot] = listing
        columns.currency[slot] = state.currencies.index(listing.currency)
        columns.float_shares[slot] = listing.shares * listing.inclusion_factor
        columns.priced[slot] = price is not None
        columns.price[slot] = price or 0.0

    def _add(self, listing: Listing) -> int:
        slot = self.slots[listing.security] = len(self._state.listings)
        self._state.listings.append(listing)
        self.arrivals_and_departures += 1
        for name, column in vars(self.columns).items():
            setattr(self.columns, name, with_room(column, slot + 1))
        return slot

    def _first_price(self, slot: int, quote: Quote, day: date | None) -> float | None:
        """Return the price that a new security starts with: its terms', unless it traded since."""
        currency = quote.listing.currency
        kept = self._state.kept_prices.pop(quote.listing.security, None)
        traded = kept and self.rates.convert(kept.price, kept.currency or currency, currency)
        if kept and traded and (traded == quote.price or (day and kept.day >= day.toordinal())):
            self.columns.price_day[slot] = kept.day
            return traded
        return quote.price

    def _note_adjustment(
        self, slot: int, factor: float, day: date | None, already_priced: bool
    ) -> None:
        columns, last_close = self.columns, self._context.clock.last_close
        if not (already_priced and day and last_close and day <= last_close):
            columns.reference_price[slot] *= factor
        day = day or self._context.clock.today
        if day is not None:
            is_first = columns.price_day[slot] >= columns.adjusted_day[slot]
            columns.adjustment[slot] = factor * (1.0 if is_first else columns.adjustment[slot])
            columns.adjusted_day[slot] = max(day.toordinal(), columns.adjusted_day[slot])

    def _keep(self, prices: Mapping[str, float], day: int, currency: str | None) -> None:
        kept = self._state.kept_prices
        for security, price in prices.items():
            if security not in kept or kept[security].day <= day:
                kept[security] = KeptPrice(price, day, currency)

    def _announce_suspects(self, slots: Integers, prices: Floats) -> None:
        reference = self.columns.reference_price[slots]
        suspect = (np.abs(prices - reference) > _SUSPECT_MOVE * reference) & (reference > 0)
        for position in np.flatnonzero(suspect).tolist():
            slot = int(slots[position])
            security = self.listing_at(slot).security
            price, previous = float(prices[position]), float(reference[position])
            self.columns.reference_price[slot] = 0.0  # Once a day is enough.
            self._context.announce(
                "suspect_price",
                security,
                f"{security} moved {price / previous - 1:+.0%} in a day with no corporate event. "
                "The price is used. Correct it, or publish the event, before the close.",
                price=price,
                previous=previous,
            )


def _classes(listing: Listing) -> tuple[str, str, str | None]:
    return listing.company, listing.country, listing.sector
