"""The final size-segment requirements (Table 7), and the continuity of Standard."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from closebell.methodology.universe import parameters
from closebell.methodology.universe.equity import RankedCompany
from closebell.methodology.universe.inputs import Candidate, MarketTerms, Occasion
from closebell.methodology.universe.parameters import SEGMENTS_OF, Segment, Tier
from closebell.methodology.universe.rules import Finding, ReviewRule, at_least, exceeds, shortfall
from closebell.methodology.universe.screens import ScreenResult, sizable_failure
from closebell.methodology.universe.standing import SegmentAssignment

_STANDARD = SEGMENTS_OF["standard"]


@dataclass(slots=True)
class Placement:
    """An investable security on its way into a segment."""

    candidate: Candidate
    company: RankedCompany
    previous: SegmentAssignment
    admission: ScreenResult
    allocated: Segment | None
    segment: Segment | None
    finding: Finding


@dataclass(frozen=True)
class FinalRequirements:
    terms: MarketTerms
    occasion: Occasion
    minimum_size: float
    cutoffs: Mapping[Tier, float]

    def apply(self, classes: list[Placement]) -> None:
        """Take out those of one company's securities that are too small for its segment."""
        company, allocated = classes[0].company, classes[0].allocated
        if allocated is None:
            return
        for placement in classes:
            if failure := self._failure(placement, in_standard=allocated in _STANDARD):
                placement.segment, placement.finding = None, failure
        if allocated not in _STANDARD or any(placement.segment for placement in classes):
            return
        # Note 1: a member in the lower buffer is not deleted. Nor is one that could not move up
        # at a quarterly review, which does not test it where it is.
        if self.occasion.is_quarterly or not at_least(company.full_value, self.cutoffs["standard"]):
            for placement in classes:
                if placement.previous.segment and not self._failure(placement, in_standard=False):
                    value, threshold = placement.finding.value, placement.finding.threshold
                    placement.segment = "small"
                    placement.finding = Finding(ReviewRule.MOVED_TO_SMALL, value, threshold)

    def _failure(self, placement: Placement, *, in_standard: bool) -> Finding | None:
        candidate, previous = placement.candidate, placement.previous
        stays = previous.segment is not None and (previous.segment in _STANDARD) == in_standard
        if self.occasion.is_quarterly:
            if stays:
                return None
            failed_before = previous.allocated and not previous.segment
            if failed_before and (
                failure := sizable_failure(candidate, placement.company, self.cutoffs["standard"])
            ):
                return failure
        least = parameters.FLOAT_CUTOFF * self.cutoffs["standard" if in_standard else "investable"]
        factor, least_factor = candidate.inclusion_factor, parameters.MINIMUM_INCLUSION_FACTOR
        if not at_least(factor, least_factor):
            if not in_standard:
                return Finding(ReviewRule.SMALL_CAP_INCLUSION_FACTOR, factor, least_factor)
            least *= parameters.SIZABLE
        if stays:
            if self.terms.is_frontier:
                least = self.terms.minimum_float * self.minimum_size
            least *= parameters.MEMBER_FLOAT
            return shortfall(ReviewRule.SEGMENT_FLOAT, candidate.float_value, least)
        # Table 8, note 5: only a non-constituent is measured after its adjustment factor.
        value = candidate.float_value * (1 if previous.segment else placement.admission.room_factor)
        return None if exceeds(value, least) else Finding(ReviewRule.SEGMENT_FLOAT, value, least)


def keep_continuity(placements: Iterable[Placement], terms: MarketTerms) -> int:
    """Top Standard up to its least number of securities. Return how many it still lacks."""
    least = parameters.LEAST_STANDARD_SECURITIES[terms.market_class]
    held, outside = 0, []
    for placement in placements:
        if placement.segment in _STANDARD:
            held += 1
        elif placement.candidate.float_value:
            outside.append(placement)
    if held >= least:
        return 0
    chosen = sorted(outside, key=_claim_to_standard)[: least - held]
    for placement in chosen:
        placement.segment = "large" if placement.allocated == "large" else "mid"
        placement.finding = Finding(ReviewRule.CONTINUITY, held, least)
    return least - held - len(chosen)


def _claim_to_standard(placement: Placement) -> tuple[float, str]:
    is_member = placement.previous.segment in _STANDARD
    preference = parameters.CONTINUITY_PREFERENCE if is_member else 1.0
    return -placement.candidate.float_value * preference, placement.candidate.security
