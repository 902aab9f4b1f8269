"""Gathers what a review is given: every security as its cutoff dates found it."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np

from closebell.methodology.calendar import Calendar, month_number
from closebell.methodology.events.listings import Listing
from closebell.methodology.universe.inputs import Candidate, DepositaryReceipt
from closebell.methodology.universe.standing import OUTSIDE, SegmentAssignment
from closebell.methodology.universe.timetable import ReviewTimetable
from closebell.processors.arrays import Integers
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.universe.history import MarketHistory
from closebell.processors.universe.liquidity import Exclusions, add_liquidity
from closebell.processors.universe.milestones import NO_MILESTONES, Milestones


class ReviewInputs:
    def __init__(
        self, master: SecurityMaster, history: MarketHistory, milestones: Mapping[str, Milestones]
    ) -> None:
        self._master = master
        self._history = history
        self._milestones = milestones

    def at_cutoffs(
        self, dates: ReviewTimetable, calendar: Calendar, standings: Mapping[str, SegmentAssignment]
    ) -> list[Candidate]:
        candidates = self._read(self._master.slots.values(), dates.cutoffs, standings)
        last_whole_month = month_number(calendar.shift(dates.liquidity_cutoff, 1)) - 1
        return self._measured(candidates, standings, last_whole_month)

    def at_present(self, standings: Mapping[str, SegmentAssignment]) -> list[Candidate]:
        candidates = self._read(self._master.slots.values(), (date.max,) * 3, standings)
        return self._measured(candidates, standings, None)

    def sizes_beside(self, securities: Iterable[str]) -> list[Candidate]:
        """Return the present companies of the markets that `securities` may be in, unmeasured."""
        master = self._master
        issuers = {master.listing_at(master.slots[security]).company for security in securities}
        countries = {each.country for each in master.listings() if each.company in issuers}
        companies = {each.company for each in master.listings() if each.country in countries}
        slots = [
            master.slots[each.security] for each in master.listings() if each.company in companies
        ]
        return list(self._read(slots, (date.max,) * 3, {}).values())

    def _read(
        self,
        wanted: Iterable[int],
        cutoffs: tuple[date, date, date],
        standings: Mapping[str, SegmentAssignment],
    ) -> dict[int, Candidate]:
        """Read each figure at its cutoff. A newer security or a member may use today's."""
        sized = (slot for slot in wanted if not self._master.listing_at(slot).is_from_holdings)
        slots = self._in_review_order(np.fromiter(sized, np.int64))
        listings = [self._master.listing_at(slot) for slot in slots.tolist()]
        is_member = np.array(
            [
                each.security in standings and standings[each.security].investable
                for each in listings
            ],
            np.bool_,
        )
        latest = self._history.latest
        terms, rooms, quotes = map(self._history.reading_on, cutoffs)

        is_newer = terms.shares[slots] == 0
        shares = np.where(is_newer, latest.shares[slots], terms.shares[slots])
        factors = np.where(is_newer, latest.inclusion_factor[slots], terms.inclusion_factor[slots])
        had_room = (rooms.shares[slots] > 0) & (rooms.foreign_room[slots] >= 0)
        room = np.where(had_room, rooms.foreign_room[slots], latest.foreign_room[slots])
        uses_today = (quotes.price[slots] * quotes.rate[slots] == 0) & (is_newer | is_member)
        prices = np.where(uses_today, latest.price[slots], quotes.price[slots])
        rates = np.where(uses_today, latest.rate[slots], quotes.rate[slots])

        columns = (prices, rates, shares, factors, room, is_newer & ~is_member)
        rows = zip(listings, *(column.tolist() for column in columns), strict=True)
        return {slot: self._candidate(*row) for slot, row in zip(slots.tolist(), rows, strict=True)}

    def _in_review_order(self, slots: Integers) -> Integers:
        """Order by country and size, so that a large review reads its memory from end to end."""
        latest = self._history.latest
        countries = [self._master.listing_at(slot).country for slot in slots.tolist()]
        values = latest.price[slots] * latest.rate[slots] * latest.shares[slots]
        return slots[np.lexsort((-values, np.array(countries, np.str_)))]

    def _candidate(
        self,
        listing: Listing,
        price: float,
        rate: float,
        shares: float,
        inclusion_factor: float,
        room: float,
        after_cutoff: bool,
    ) -> Candidate:
        terms, marks = listing.terms, self._milestones.get(listing.security, NO_MILESTONES)
        receipt = None
        if terms.underlying or terms.receipt_ratio or terms.security_type == "depositary_receipt":
            receipt = DepositaryReceipt(
                terms.underlying, terms.receipt_ratio, terms.receipt_level or 1
            )
        return Candidate(
            listing.security,
            listing.company,
            listing.country,
            price * rate,
            shares,
            inclusion_factor,
            lacks_rate=price > 0 and rate == 0,
            security_type=terms.security_type or "common",
            listed=terms.listed is not False,
            listing_country=terms.listing_country,
            receipt=receipt,
            suspended=bool(terms.suspended),
            listed_on=terms.listing_date or marks.first_seen,
            after_cutoff=after_cutoff,
            foreign_limit=terms.foreign_limit,
            foreign_room=room if room >= 0 else None,
            limit_raised_on=marks.limit_raised,
        )

    def _measured(
        self,
        candidates: dict[int, Candidate],
        standings: Mapping[str, SegmentAssignment],
        last_month: int | None,
    ) -> list[Candidate]:
        exclusions = {}
        for slot, candidate in candidates.items():
            offering = self._milestones.get(candidate.security, NO_MILESTONES).large_offering
            left_on = standings.get(candidate.security, OUTSIDE).left_on
            if offering or left_on:
                exclusions[slot] = Exclusions(offering, left_on)
        add_liquidity(candidates, exclusions, self._history, last_month)
        return list(candidates.values())
