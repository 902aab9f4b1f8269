"""Finds the securities that a definition covers."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from closebell.messages.inputs.indexes import Index
from closebell.processors.arrays import Flags, Integers, no_integers
from closebell.processors.context import Context
from closebell.processors.indexes.state import Holder, IndexesState, IndexState
from closebell.processors.securities.master import SecurityMaster


@dataclass(frozen=True)
class _Coverage:
    terms: Index
    listed: list[str]
    slots: Integers
    undefined: list[str]


class Membership:
    def __init__(self, context: Context, state: IndexesState, master: SecurityMaster) -> None:
        self._context = context
        self._state = state
        self._master = master
        self._edition: tuple[int, int] | None = None
        self._classes: dict[tuple[str, str | None], Integers] = {}
        self._coverage: dict[str, _Coverage] = {}
        self._missing: dict[str, str] = {}

    def covered(self, index: IndexState) -> tuple[Integers, list[str]]:
        """Return the slots that a `market_cap` index covers, and the names it lists in vain."""
        self._refresh()
        terms, known = index.terms, self._coverage.get(index.name)
        if known is None or known.terms is not terms or known.listed is not index.listed:
            slots = self._master.slots
            named = np.array([slots[name] for name in index.listed if name in slots], np.int64)
            matching = (
                self.matching(terms.countries, terms.sectors) if not terms.securities else named
            )
            undefined = [name for name in index.listed if name not in slots]
            covered, held = np.union1d(named, matching), index.basket.slots
            covered = held if np.array_equal(covered, held) else covered
            known = _Coverage(terms, index.listed, covered, undefined)
            self._coverage[index.name] = known
        return known.slots, known.undefined

    def matching(
        self, countries: Collection[str] | None, sectors: Collection[str] | None = None
    ) -> Integers:
        """Return the listed stocks in any of `countries` and any of `sectors`. None means all."""
        self._refresh()
        found = [
            slots
            for (country, sector), slots in self._classes.items()
            if (countries is None or country in countries)
            and (sectors is None or sector in sectors)
        ]
        return np.sort(np.concatenate([no_integers(), *found]))

    def used_by_indexes(self) -> set[int]:
        """Return the slots that some index holds, or that its next close or review may select."""
        found = [no_integers()]
        for index in self._state.indexes():
            found.append(index.basket.slots)
            if index.method == "market_cap":
                found.append(self.covered(index)[0])
            elif index.method == "size_segment":
                found.append(self.matching(None))  # Every market bears on the size references.
        return set(np.concatenate(found).tolist())

    def are_valued(self, slots: Integers) -> Flags:
        """Tell which securities have had both a price and an exchange rate."""
        valued: Flags = self._master.columns.priced[slots] & (self._master.dollar_rates(slots) > 0)
        return valued

    def note_missing(self, holder: Holder, securities: Iterable[str]) -> None:
        for security in securities:
            self._missing.setdefault(security, holder.name)

    def announce_missing(self) -> None:
        """Say once of each member that it is left out for want of a price, a rate or trading."""
        announced = set(self._state.missing)
        for security, index in self._missing.items():
            if security not in announced:
                self._context.announce(
                    "missing_price",
                    security,
                    f"{security} stays out of {index}, and of any other that covers it, "
                    f"until it has {self._lack(security)}.",
                    index=index,
                )
        self._state.missing, self._missing = list(self._missing), {}

    def _lack(self, security: str) -> str:
        quote = self._master.quote(security)
        if quote is None:
            return "a security message"
        if quote.price is None:
            return "a price"
        if self._master.rates.dollars(quote.listing.currency) is None:
            return f"an exchange rate for {quote.listing.currency}"
        return "resumed trading"

    def _refresh(self) -> None:
        master = self._master
        if self._edition == (edition := (master.revision, master.arrivals_and_departures)):
            return
        classes: dict[tuple[str, str | None], list[int]] = {}
        for slot in master.slots.values():
            listing = master.listing_at(slot)
            if listing.is_selectable:
                classes.setdefault((listing.country, listing.sector), []).append(slot)
        self._classes = {key: np.array(slots, np.int64) for key, slots in classes.items()}
        self._edition, self._coverage = edition, {}
