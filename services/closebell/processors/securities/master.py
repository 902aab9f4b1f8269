"""The securities and their held prices, in arrays with one slot a security."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import prod

import numpy as np

from closebell.processors.arrays import Floats, Integers, no_floats, with_room
from closebell.processors.context import Context
from closebell.processors.securities.changes import Change, Listing, Quote
from closebell.processors.securities.columns import SecurityColumns
from closebell.processors.securities.groups import Groups, GroupsState
from closebell.processors.securities.rates import Rates

_SUSPECT_MOVE = 0.5


@dataclass(frozen=True)
class KeptPrice:
    """The latest price of a security that is not defined yet."""

    price: float
    day: int
    currency: str | None


@dataclass
class SecurityMasterState:
    #: By slot. A deleted security leaves None behind, and its slot is not used again.
    listings: list[Listing | None] = field(default_factory=list)
    columns: SecurityColumns = field(default_factory=SecurityColumns)
    currencies: list[str] = field(default_factory=list)
    rates: Rates = field(default_factory=Rates)
    groups: GroupsState = field(default_factory=GroupsState)
    kept_prices: dict[str, KeptPrice] = field(default_factory=dict)
    #: By slot, then by ex-date: the factor that a price of an earlier day needs if it comes late.
    adjustments: dict[int, dict[int, float]] = field(default_factory=dict)


class SecurityMaster:
    def __init__(self, context: Context, state: SecurityMasterState) -> None:
        self._context = context
        self._state = state
        self.rates = state.rates
        self.columns = state.columns
        #: Rises when a security that was there already changes company, group, country or sector.
        self.revision = 0
        self.arrivals_and_departures = 0
        #: The slots whose group entity or country may have changed. The indexes empty it.
        self.relabelled: set[int] = set()
        self._rates_by_currency: tuple[object, Floats] = None, no_floats()
        self.groups = Groups(state.groups)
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
        return self.groups.top_of(company)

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
        rates, currencies = self.rates, self._state.currencies
        edition = rates.updates, len(rates.provisional), len(currencies)
        if edition != self._rates_by_currency[0]:
            by_currency = np.array([rates.dollars(code) or 0.0 for code in currencies])
            self._rates_by_currency = edition, by_currency
        return self._rates_by_currency[1][self.columns.currency[slots]]

    def dollar_prices(self, slots: Integers) -> Floats:
        """Return prices in US dollars; 0 with no price or no rate."""
        return self.columns.price[slots] * self.dollar_rates(slots)

    def values(self, slots: Integers) -> Floats:
        """Return market values in US dollars, after the inclusion factor."""
        return self.dollar_prices(slots) * self.columns.float_shares[slots]

    def set_prices(self, prices: Mapping[str, float], day: int, currency: str | None) -> Integers:
        """Hold each price, unless one of a later day is held already. Return the slots changed."""
        unknown = {}
        try:
            slots = self._slots_of(prices)
        except KeyError:
            unknown = {name: price for name, price in prices.items() if name not in self.slots}
            prices = {name: price for name, price in prices.items() if name in self.slots}
            slots = self._slots_of(prices)
        values = np.fromiter(prices.values(), np.float64, len(prices))
        if currency is not None:
            quoted_in = [self.listing_at(slot).currency for slot in slots.tolist()]
            values *= [self.rates.require(1.0, currency, target) for target in quoted_in]
        self._keep(unknown, day, currency)

        columns = self.columns
        current = columns.price_day[slots] <= day
        if not current.all():
            slots, values = slots[current], values[current]
        for position in (columns.adjusted_day[slots] > day).nonzero()[0].tolist() if day else ():
            factors = self._state.adjustments[int(slots[position])]
            values[position] *= prod(factors[ex_date] for ex_date in factors if ex_date > day)
        columns.price[slots] = values
        columns.price_day[slots] = day
        columns.priced[slots] = True
        self._announce_suspects(slots, values)
        return slots

    def calculate_close(self) -> None:
        """Take the held prices as those that the next day's moves are measured from."""
        self.columns.reference_price = self.columns.price.copy()

    def commit(self, change: Change, day: date | None) -> None:
        """Make a change that holds from `day`, or from now on."""
        self._regroup(change.groups)
        self.groups.defer(change.deferred_groups, day or self._context.clock.today)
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
        for exchange in change.exchanges:
            if exchange.old in self.slots and change.after[exchange.new].price == 0:
                self._excuse_moves(self.slots[exchange.old])  # It will fall by what was spun off.

    def adopt_deferred_groups(self, next_day: date) -> None:
        """Make the group changes whose month ends before `next_day`."""
        self._regroup(self.groups.due(next_day))

    def _slots_of(self, securities: Collection[str]) -> Integers:
        return np.fromiter(map(self.slots.__getitem__, securities), np.int64, len(securities))

    def _regroup(self, moves: Mapping[str, str]) -> None:
        for company, group in moves.items():
            if self.groups.move(company, group):
                for member in self.groups.family_of(company):
                    slots = [self.slots[name] for name in self._securities_of.get(member, ())]
                    self.relabelled.update(slots)
                    self.revision += len(slots)

    def _delete(self, security: str) -> None:
        slot = self.slots.pop(security)
        self._state.listings[slot] = None
        self._state.adjustments.pop(slot, None)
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
            if (old.company, old.country) != (listing.company, listing.country):
                self.relabelled.add(slot)
            self.revision += slot in self.relabelled or old.sector != listing.sector
            if old.currency != listing.currency:
                self._excuse_moves(slot)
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
            ex_date, held = day.toordinal(), columns.price_day[slot]
            earlier = self._state.adjustments.get(slot, {})
            factors = {when: earlier[when] for when in earlier if when > held}
            factors[ex_date] = factors.get(ex_date, 1.0) * factor
            self._state.adjustments[slot], columns.adjusted_day[slot] = factors, max(factors)

    def _excuse_moves(self, slot: int) -> None:
        self.columns.reference_price[slot] = -abs(self.columns.reference_price[slot])

    def _keep(self, prices: Mapping[str, float], day: int, currency: str | None) -> None:
        kept = self._state.kept_prices
        for security, price in prices.items():
            if security not in kept or kept[security].day <= day:
                kept[security] = KeptPrice(price, day, currency)

    def _announce_suspects(self, slots: Integers, prices: Floats) -> None:
        reference = self.columns.reference_price[slots]
        suspect = (np.abs(prices - reference) > _SUSPECT_MOVE * reference) & (reference > 0)
        for position in suspect.nonzero()[0].tolist():
            slot = int(slots[position])
            security = self.listing_at(slot).security
            price, previous = float(prices[position]), float(reference[position])
            self._excuse_moves(slot)  # Once a day is enough.
            self._context.announce(
                "suspect_price",
                security,
                f"{security} moved {price / previous - 1:+.0%} in a day with no corporate event. "
                "The price is used. Correct it, or publish the event, before the close.",
                price=price,
                previous=previous,
            )
