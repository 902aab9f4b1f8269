"""The market investability requirements (Tables 2 and 3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from closebell.methodology.calendar import months_later
from closebell.methodology.universe import foreign_room, liquidity, parameters, receipts
from closebell.methodology.universe.equity import EquityMarket, RankedCompany
from closebell.methodology.universe.inputs import Candidate, MarketTerms, Occasion
from closebell.methodology.universe.parameters import FLOAT_CUTOFF, SEGMENTS_OF, SIZABLE
from closebell.methodology.universe.rules import Finding, ReviewRule, at_least, exceeds, shortfall
from closebell.methodology.universe.standing import OUTSIDE, SegmentAssignment


@dataclass(slots=True)
class ScreenResult:
    """What the screens made of a security."""

    failure: Finding | None = None
    room_factor: float = 1.0
    liquidity_factor: float = 1.0
    #: The depositary receipt that stands in for it.
    receipt: Candidate | None = None


class Screens:
    """The requirements of one market on one occasion."""

    def __init__(
        self,
        equity: EquityMarket,
        terms: MarketTerms,
        occasion: Occasion,
        minimum_size: float,
        standings: Mapping[str, SegmentAssignment],
    ) -> None:
        self._equity = equity
        self._terms = terms
        self._occasion = occasion
        self._minimum_size = minimum_size
        self._standings = standings

    def screen(
        self, candidate: Candidate, company: RankedCompany, standing: SegmentAssignment
    ) -> ScreenResult:
        """Apply the requirements that do not depend on the market's cutoff."""
        if standing.segment:
            return self._screen_member(candidate, standing)
        return self._screen_newcomer(candidate, company, standing)

    def needs_size(self, candidate: Candidate, standing: SegmentAssignment) -> bool:
        """Tell whether a security can enter the universe only by being very large."""
        if standing.segment:
            return False
        if self._occasion.is_quarterly:
            return not standing.investable
        return _has_low_factor(candidate) or self._lack_of_history(candidate) is not None

    def size_failure(
        self, candidate: Candidate, company: RankedCompany, cutoff: float
    ) -> Finding | None:
        """Test a security that `needs_size` against the interim Standard cutoff (Table 3)."""
        too_small = sizable_failure(candidate, company, cutoff)
        if too_small and self._occasion.is_quarterly:
            return too_small
        if too_small and (failure := self._lack_of_history(candidate)):
            return failure
        if _has_low_factor(candidate) and not self._outweighs_factor(candidate, company, cutoff):
            least = parameters.MINIMUM_INCLUSION_FACTOR
            return Finding(ReviewRule.INCLUSION_FACTOR, candidate.inclusion_factor, least)
        return None

    def _outweighs_factor(
        self, candidate: Candidate, company: RankedCompany, cutoff: float
    ) -> bool:
        value = candidate.float_value * foreign_room.newcomer_factor(candidate)
        if not self._terms.is_frontier:
            return at_least(value, SIZABLE * FLOAT_CUTOFF * cutoff)
        least = SIZABLE * parameters.MINIMUM_FLOAT * self._minimum_size
        return at_least(company.full_value, cutoff) and at_least(value, least)

    def _lack_of_history(self, candidate: Candidate) -> Finding | None:
        effective, listed_on = self._occasion.effective, candidate.listed_on
        if listed_on:
            latest = months_later(effective, -parameters.MONTHS_OF_TRADING)
            if listed_on > latest:
                days, needed = (effective - listed_on).days, (effective - latest).days
                return Finding(ReviewRule.LENGTH_OF_TRADING, days, needed)
        return Finding(ReviewRule.AFTER_CUTOFF) if candidate.after_cutoff else None

    def _screen_newcomer(
        self, candidate: Candidate, company: RankedCompany, standing: SegmentAssignment
    ) -> ScreenResult:
        admission = ScreenResult(room_factor=foreign_room.newcomer_factor(candidate))
        if not (self._occasion.is_quarterly and standing.investable):
            value = candidate.float_value * admission.room_factor
            least_float = self._terms.minimum_float * self._minimum_size
            admission.failure = shortfall(
                ReviewRule.MINIMUM_SIZE, company.full_value, self._minimum_size
            ) or shortfall(ReviewRule.MINIMUM_FLOAT, value, least_float)
        if candidate.suspended and not admission.failure:
            admission.failure = Finding(ReviewRule.SUSPENDED)
        admission.failure = admission.failure or foreign_room.newcomer_failure(
            candidate, standing, self._occasion, rooms_sent=self._equity.rooms_sent
        )
        if admission.failure:
            return admission
        if failure := self._illiquidity(candidate, is_held=False):
            admission.receipt = self._liquid_receipt(candidate, None)
            admission.failure = None if admission.receipt else failure
        price = (admission.receipt or candidate).price
        if exceeds(price, parameters.MAXIMUM_PRICE) and not admission.failure:
            admission.failure = Finding(ReviewRule.MAXIMUM_PRICE, price, parameters.MAXIMUM_PRICE)
        return admission

    def _screen_member(self, candidate: Candidate, standing: SegmentAssignment) -> ScreenResult:
        factor = foreign_room.member_factor(candidate, standing, self._occasion)
        if not factor:
            return self._screen_without_room(candidate)
        failure = self._illiquidity(candidate, is_held=standing.receipt is None)
        if failure is None:
            return ScreenResult(room_factor=factor)
        if receipt := self._liquid_receipt(candidate, standing.receipt):
            return ScreenResult(room_factor=factor, receipt=receipt)
        if self._is_heavy(candidate, standing):
            return ScreenResult(room_factor=factor, liquidity_factor=parameters.HEAVY_MEMBER_FACTOR)
        return ScreenResult(self._illiquidity(candidate, is_held=True), factor)

    def _screen_without_room(self, candidate: Candidate) -> ScreenResult:
        for receipt in self._equity.receipts.get(candidate.security, ()):
            if receipts.can_trade(receipt) and receipts.spares_deletion(
                receipt, candidate, self._terms
            ):
                return ScreenResult(room_factor=parameters.ROOM_RECEIPT_FACTOR, receipt=receipt)
        least = parameters.ROOM_COLUMNS[-2]
        return ScreenResult(
            Finding(ReviewRule.FOREIGN_ROOM, candidate.foreign_room, least), room_factor=0.0
        )

    def _is_heavy(self, candidate: Candidate, standing: SegmentAssignment) -> bool:
        """Tell whether an illiquid member weighs too much to be deleted (Table 3, note 4)."""
        return (
            self._terms.market_class == "emerging"
            and standing.segment in SEGMENTS_OF["standard"]
            and exceeds(
                candidate.float_value, parameters.HEAVY_MEMBER_WEIGHT * self._standard_value
            )
        )

    @cached_property
    def _standard_value(self) -> float:
        return sum(
            security.float_value
            for company in self._equity.companies
            for security in company.securities
            if self._standings.get(security.security, OUTSIDE).segment in SEGMENTS_OF["standard"]
        )

    def _liquid_receipt(self, candidate: Candidate, held: str | None) -> Candidate | None:
        choices = self._equity.receipts.get(candidate.security, ())
        for receipt in sorted(choices, key=lambda receipt: receipt.security != held):
            if (
                receipt.liquidity is not None
                and receipts.can_trade(receipt)
                and receipts.is_in_same_region(receipt, candidate)
                and not self._illiquidity(
                    receipt,
                    is_held=receipt.security == held,
                    scale=receipts.liquidity_scale(receipt, candidate),
                )
            ):
                return receipt
        return None

    def _illiquidity(
        self, candidate: Candidate, *, is_held: bool, scale: float = 1.0
    ) -> Finding | None:
        measured, adjusted = candidate.liquidity, candidate.adjusted_liquidity
        if not candidate.volumes_sent:
            return None
        if measured is None:
            is_excused = is_held or self._lack_of_history(candidate) is not None
            return None if is_excused else Finding(ReviewRule.NO_VOLUMES)
        if not measured.frequency_12m:
            return Finding(ReviewRule.NO_VOLUMES)
        test = liquidity.member_failure if is_held else liquidity.newcomer_failure
        floors = parameters.MEMBER_LIQUIDITY if is_held else parameters.NEWCOMER_LIQUIDITY
        floor, quarterly = floors[self._terms.liquidity_class], self._occasion.is_quarterly
        failure = test(measured, floor, quarterly=quarterly, scale=scale)
        if failure and adjusted and not test(adjusted, floor, quarterly=quarterly, scale=scale):
            return None
        return failure


def sizable_failure(candidate: Candidate, company: RankedCompany, cutoff: float) -> Finding | None:
    """Test whether a security may enter between semi-annual reviews, or soon after listing."""
    value = candidate.float_value * foreign_room.newcomer_factor(candidate)
    return shortfall(
        ReviewRule.COMPANY_NOT_SIZABLE, company.full_value, SIZABLE * cutoff
    ) or shortfall(ReviewRule.FLOAT_NOT_SIZABLE, value, SIZABLE * FLOAT_CUTOFF * cutoff)


def _has_low_factor(candidate: Candidate) -> bool:
    return not at_least(candidate.inclusion_factor, parameters.MINIMUM_INCLUSION_FACTOR)
