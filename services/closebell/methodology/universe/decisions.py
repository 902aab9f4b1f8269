"""Turns what the screens and the allocation found into each security's new standing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from closebell.methodology.calendar import month_number
from closebell.methodology.universe.equity import RankedCompany
from closebell.methodology.universe.final import Placement
from closebell.methodology.universe.inputs import Candidate
from closebell.methodology.universe.liquidity import MONTHS
from closebell.methodology.universe.parameters import (
    LIQUIDITY_CUTOFF_MONTHS,
    ROOM_WAIT_MONTHS,
    Segment,
)
from closebell.methodology.universe.receipts import weight_factor
from closebell.methodology.universe.results import Decision
from closebell.methodology.universe.rules import Finding, ReviewRule
from closebell.methodology.universe.standing import SegmentAssignment

# Most securities of a market stand alike, so they share one object.
_standing = lru_cache(maxsize=4096)(SegmentAssignment)


@dataclass(frozen=True)
class Decider:
    market: str
    effective: date

    def excluded(
        self,
        candidate: Candidate,
        company: RankedCompany | None,
        previous: SegmentAssignment,
        finding: Finding,
    ) -> Decision:
        """Decide a security that is outside the investable universe."""
        standing = self._outside(previous)
        if previous.segment and finding.rule is ReviewRule.FOREIGN_ROOM:
            standing = replace(standing, room_factor=0.0, room_reduced_on=self.effective)
        return Decision(candidate, standing, finding, company.full_value if company else None)

    def placed(self, placement: Placement) -> Iterator[Decision]:
        """Decide an investable security, and the receipt that stands in for it, if one does."""
        candidate, receipt = placement.candidate, placement.admission.receipt
        finding, full_value = placement.finding, placement.company.full_value
        if placement.segment is None:
            standing = _investable(self._outside(placement.previous), placement.allocated)
            yield Decision(candidate, standing, finding, full_value)
            return
        standing = self._member(placement)
        if receipt is None:
            yield Decision(candidate, standing, finding, full_value)
            return
        behind = replace(standing, segment=None, receipt=receipt.security)
        represented = Finding(ReviewRule.REPRESENTED_BY_RECEIPT)
        yield Decision(candidate, behind, represented, full_value, receipt.security)
        held = replace(standing, factor=standing.factor * weight_factor(receipt, candidate))
        yield Decision(receipt, held, finding, full_value, candidate.security)

    def _member(self, placement: Placement) -> SegmentAssignment:
        previous, admission = placement.previous, placement.admission
        reduced_on = None
        if previous.segment and admission.room_factor < previous.room_factor:
            reduced_on = self.effective
        elif previous.segment and admission.room_factor == previous.room_factor:
            reduced_on = self._if_within(previous.room_reduced_on, ROOM_WAIT_MONTHS)
        return _standing(
            self.market,
            placement.segment,
            placement.allocated,
            investable=True,
            factor=admission.room_factor * admission.liquidity_factor,
            room_factor=admission.room_factor,
            room_reduced_on=reduced_on,
        )

    def _outside(self, previous: SegmentAssignment) -> SegmentAssignment:
        if previous.segment:
            return _standing(self.market, left_on=self.effective)
        left_on = self._if_within(previous.left_on, MONTHS + LIQUIDITY_CUTOFF_MONTHS)
        deleted_on = self._if_within(previous.room_reduced_on, ROOM_WAIT_MONTHS)
        if previous.room_factor or deleted_on is None:
            return _standing(self.market, left_on=left_on)
        return _standing(self.market, room_factor=0.0, room_reduced_on=deleted_on, left_on=left_on)

    def _if_within(self, day: date | None, months: int) -> date | None:
        return day if day and month_number(self.effective) - month_number(day) < months else None


@lru_cache(maxsize=4096)
def _investable(standing: SegmentAssignment, allocated: Segment | None) -> SegmentAssignment:
    return replace(standing, allocated=allocated, investable=True)
