"""The security master: every security, by a permanent id that is its slot in the arrays."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from closebell.messages import limits
from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change
from closebell.methodology.events.listings import Listing, Quote
from closebell.processors.arrays import Flags, Floats, Integers, no_floats, with_room
from closebell.processors.context import Closing, Context
from closebell.processors.securities.columns import SecurityColumns
from closebell.processors.securities.groups import Groups, GroupsState
from closebell.processors.securities.ledger import Ledger, LedgerState
from closebell.processors.securities.names import Names, NamesState
from closebell.processors.securities.posting import Posting
from closebell.processors.securities.prices import HeldPrices, PricesState
from closebell.processors.securities.rates import Rates
from closebell.processors.securities.suspects import Suspects, SuspectsState


@dataclass
class SecurityMasterState:
    #: By slot. A deleted security leaves None behind, and its slot is not used again.
    listings: list[Listing | None] = field(default_factory=list)
    columns: SecurityColumns = field(default_factory=SecurityColumns)
    currencies: list[str] = field(default_factory=list)
    rates: Rates = field(default_factory=Rates)
    groups: GroupsState = field(default_factory=GroupsState)
    names: NamesState = field(default_factory=NamesState)
    prices: PricesState = field(default_factory=PricesState)
    ledger: LedgerState = field(default_factory=LedgerState)
    suspects: SuspectsState = field(default_factory=SuspectsState)

    def copy(self) -> "SecurityMasterState":
        """Return a state that events can change without changing this one. The rates are shared."""
        ledger = replace(
            self.ledger,
            entries={slot: list(entries) for slot, entries in self.ledger.entries.items()},
            dividends=dict(self.ledger.dividends),
        )
        prices = PricesState(**{name: dict(held) for name, held in vars(self.prices).items()})
        return replace(
            self,
            listings=list(self.listings),
            columns=deepcopy(self.columns),
            currencies=list(self.currencies),
            groups=deepcopy(self.groups),
            names=deepcopy(self.names),
            prices=prices,
            ledger=ledger,
            suspects=deepcopy(self.suspects),
        )


class SecurityMaster:
    def __init__(self, context: Context, state: SecurityMasterState) -> None:
        self._clock = context.clock
        self._state = state
        self.rates = state.rates
        self.columns = state.columns
        self.groups = Groups(state.groups)
        self.names = Names(state.names)
        self.ledger = Ledger(state.ledger)
        #: Rises when a security that was there already changes name, company, group or class.
        self.revision = 0
        self.arrivals_and_departures = 0
        #: The slots whose name, group entity or country may have changed. The indexes empty it.
        self.relabelled: set[int] = set()
        self._fixed: tuple[Floats, Floats] | None = None
        self._rates_by_currency: tuple[object, Floats] = None, no_floats()
        #: The slot of each security by its present name, in rising order of slot.
        self.slots: dict[str, int] = {}
        self._securities_of: dict[str, list[str]] = {}
        self._index_names()
        #: The slots of the securities in which trading is suspended.
        self.suspended = {
            slot for slot in self.slots.values() if self.listing_at(slot).terms.suspended
        }
        self.suspects = Suspects(context, state.suspects, self.columns, self.listing_at, self.rates)
        parts = self.columns, self.slots, self.listing_at, self.names, self.rates, self.ledger
        self.prices = HeldPrices(context, state.prices, *parts, self.suspects)

    def knows(self, party: str) -> bool:
        return party in self.slots or party in self._securities_of

    def listing(self, security: str) -> Listing | None:
        slot = self.slots.get(security)
        return None if slot is None else self._state.listings[slot]

    def listing_at(self, slot: int) -> Listing:
        listing = self._state.listings[slot]
        assert listing is not None, f"slot {slot} holds a deleted security"
        return listing

    def name_of(self, slot: int) -> str | None:
        """Return a security's present name, or None if it has left."""
        listing = self._state.listings[slot]
        return listing.security if listing else None

    def successor_named(self, name: str) -> str | None:
        """Return what the security that last had a free name is called now, if it lives on."""
        last = None if name in self.slots else self.names.last_holder(name)
        return None if last is None else self.name_of(self.names.successor_of(last))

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

    def are_suspended(self, slots: Integers) -> Flags:
        if not self.suspended:
            return np.zeros(len(slots), np.bool_)
        return np.isin(slots, list(self.suspended))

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
        if self._fixed:
            return self._fixed[0][slots]
        return self.columns.price[slots] * self.dollar_rates(slots)

    def values(self, slots: Integers) -> Floats:
        """Return market values in US dollars, after the inclusion factor."""
        if self._fixed:
            return self._fixed[1][slots]
        return self.dollar_prices(slots) * self.columns.float_shares[slots]

    @contextmanager
    def at_fixed_prices(self) -> Iterator[None]:
        """Value every security once, for work that changes no price, rate or count of shares."""
        slots = np.arange(len(self.columns.price))
        self._fixed = self.dollar_prices(slots), self.values(slots)
        try:
            yield
        finally:
            self._fixed = None

    def commit(self, change: Change) -> None:
        """Make a change, and enter it in the ledger."""
        day, factors = change.day or self._clock.today, change.price_factors()
        slots = {security: self.slots[security] for security in change.before}
        for security, quote in change.before.items():
            self._leave_company(quote.listing)
            if security not in change.after:
                self._delete(security, day)
        for security, quote in change.after.items():
            self._securities_of.setdefault(quote.listing.company, []).append(security)
            slots[security] = self._store(quote, change.day, is_adjusted=security in factors)
        if change.counted is not None:
            self.columns.count_day[slots[change.counted]] = day.toordinal() if day else 0
            self.columns.is_count_dated[slots[change.counted]] = change.day is not None
        for security, factor in factors.items():
            self.prices.adjust(slots[security], factor, change.day, change.already_priced)
        posting = Posting(self.ledger, change, slots, day) if change.before else None
        for effect in change.effects:
            if posting:
                posting.enter(effect)
            self._follow(effect, change, slots, day)

    def calculate_close(self, closing: Closing) -> None:
        self.prices.close(closing.day)
        if closing.ends_month:
            oldest = closing.day - timedelta(days=limits.ID_MEMORY_DAYS)
            for slot in self.names.expire(oldest, closing.day):
                if self._state.listings[slot] is None:
                    self.ledger.forget(slot)

    def adopt_deferred_groups(self, next_day: date) -> None:
        """Make the group changes whose month ends before `next_day`."""
        for company, group in self.groups.due(next_day).items():
            self._regroup(company, group)

    def _follow(
        self, effect: effects.Effect, change: Change, slots: Mapping[str, int], day: date | None
    ) -> None:
        """Do what the securities before and after a change do not show."""
        match effect:
            case effects.Regrouped(company, group, is_deferred=True):
                self.groups.defer(company, group, day)
            case effects.Regrouped(company, group):
                self._regroup(company, group)
            case effects.Renamed(old, new):
                self._rename(old, new, day)
            case effects.CompanyRenamed(old, new):
                self._rename_company(old, new, day)
            case effects.SharesDistributed(parent, child) if change.after[child].price == 0:
                self.prices.excuse_moves(slots[parent])  # It will fall by what was spun off.
            case effects.Converted(old, new) if new not in change.before:
                if change.after[new].listing.shares == change.before[old].listing.shares:
                    self.names.succeed(slots[old], slots[new])

    def _index_names(self) -> None:
        self.slots.clear()
        self._securities_of.clear()
        for slot, listing in enumerate(self._state.listings):
            if listing is not None:
                self.slots[listing.security] = slot
                self._securities_of.setdefault(listing.company, []).append(listing.security)

    def _rename(self, old: str, new: str, day: date | None) -> None:
        renamed, listings = self.slots[old], self._state.listings
        listings[renamed] = replace(self.listing_at(renamed), security=new)
        for slot, listing in enumerate(listings):
            if listing and listing.terms.underlying == old:
                listings[slot] = replace(listing, terms=replace(listing.terms, underlying=new))
        self._index_names()
        self.names.end(old, renamed, day)
        self.names.follow_aliases(old, new)
        self.prices.follow_rename(renamed, day)
        self._relabel([renamed])

    def _rename_company(self, old: str, new: str, day: date | None) -> None:
        if securities := self._securities_of.pop(old, None):
            self._securities_of.setdefault(new, []).extend(securities)
            for slot in map(self.slots.__getitem__, securities):
                self._state.listings[slot] = replace(self.listing_at(slot), company=new)
        self.groups.rename(old, new)
        self.names.rename_company(old, new, day)
        self._relabel_family(new)

    def _regroup(self, company: str, group: str) -> None:
        if self.groups.move(company, group):
            self._relabel_family(company)

    def _relabel_family(self, company: str) -> None:
        for member in self.groups.family_of(company):
            self._relabel([self.slots[name] for name in self._securities_of.get(member, ())])

    def _relabel(self, slots: list[int]) -> None:
        self.relabelled.update(slots)
        self.revision += len(slots)

    def _leave_company(self, listing: Listing) -> None:
        siblings = self._securities_of[listing.company]
        siblings.remove(listing.security)
        if not siblings:
            del self._securities_of[listing.company]

    def _delete(self, security: str, day: date | None) -> None:
        slot = self.slots.pop(security)
        self._state.listings[slot] = None
        self._state.prices.foreign.pop(slot, None)
        self._state.prices.file_days.pop(slot, None)
        self._state.suspects.prices.discard(slot)
        self.suspended.discard(slot)
        self.names.end(security, slot, day)
        self.arrivals_and_departures += 1
        for column in vars(self.columns).values():
            column[slot] = 0

    def _store(self, quote: Quote, day: date | None, *, is_adjusted: bool) -> int:
        listing, state, columns = quote.listing, self._state, self.columns
        if (slot := self.slots.get(listing.security)) is None:
            slot = self._add(listing)
            self.prices.start(slot, quote.price, day)
        else:
            old = self.listing_at(slot)
            if (old.company, old.country) != (listing.company, listing.country):
                self.relabelled.add(slot)
            self.revision += slot in self.relabelled or _class_of(old) != _class_of(listing)
            if old.currency != listing.currency:
                self.prices.excuse_moves(slot)
            if not is_adjusted and (quote.price or 0.0) != columns.price[slot]:
                state.prices.foreign.pop(slot, None)  # The price no longer comes from that quote.
            state.listings[slot] = listing
            columns.priced[slot], columns.price[slot] = quote.price is not None, quote.price or 0.0
        if listing.currency not in state.currencies:
            state.currencies.append(listing.currency)
        columns.currency[slot] = state.currencies.index(listing.currency)
        columns.float_shares[slot] = listing.float_shares
        if listing.terms.suspended:
            self.suspended.add(slot)
        else:
            self.suspended.discard(slot)
        return slot

    def _add(self, listing: Listing) -> int:
        slot = self.slots[listing.security] = len(self._state.listings)
        self._state.listings.append(listing)
        self.arrivals_and_departures += 1
        if slot == len(self.columns.price):
            for name, column in vars(self.columns).items():
                setattr(self.columns, name, with_room(column, slot + 1))
        return slot


def _class_of(listing: Listing) -> tuple[object, ...]:
    terms = listing.terms
    return listing.sector, listing.is_selectable, terms.security_type, terms.underlying
