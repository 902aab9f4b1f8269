"""A segment's number of companies, and the cutoff that follows from it (Tables 5 and 6)."""

from bisect import bisect_right
from collections.abc import Set
from dataclasses import dataclass

from closebell.methodology.universe import parameters
from closebell.methodology.universe.equity import RankedCompany, by_size
from closebell.methodology.universe.parameters import (
    LOWER_PROXIMITY,
    SIZE_RANGE,
    SLACK,
    UPPER_PROXIMITY,
    Tier,
)
from closebell.methodology.universe.ranking import Ranking
from closebell.methodology.universe.rules import at_least, exceeds


@dataclass(frozen=True)
class Count:
    companies: int
    #: The row of Table 6 that applied.
    adjustment: str | None = None
    #: A limit on deletions left the segment outside its size and coverage area.
    limited: bool = False


def bounded(cutoff: float, reference: float) -> float:
    """Keep a cutoff within the global minimum size range."""
    return min(max(cutoff, SIZE_RANGE.low * reference), SIZE_RANGE.high * reference)


def initial_count(
    ranking: Ranking, interim: RankedCompany, members: Set[RankedCompany], reference: float
) -> int:
    """Count down to the company at the interim cutoff, less small non-constituents (step 3)."""
    down_to = bisect_right(ranking.companies, by_size(interim), key=by_size)
    return sum(
        company in members or at_least(company.full_value, SIZE_RANGE.low * reference)
        for company in ranking.companies[:down_to]
    )


class TargetArea:
    """The size and coverage area of one segment of one market (Figure 3)."""

    def __init__(self, ranking: Ranking, tier: Tier, reference: float) -> None:
        self._ranking = ranking
        self._tier = tier
        self._reference = reference
        self._coverage = parameters.COVERAGE_RANGE[tier]

    def first_count(self) -> Count:
        """Count to the coverage target, and then move into the area with no limit."""
        ranking = self._ranking
        count = min(
            ranking.rank_covering(parameters.COVERAGE_TARGET[self._tier]),
            ranking.count_from(SIZE_RANGE.low * self._reference),
        )
        while self._covers_too_much(count):
            count -= 1
        return Count(max(count, ranking.count_above(SIZE_RANGE.high * self._reference)))

    def final_count(self, initial: int) -> Count:
        """Adjust the initial number of companies (step 4, Table 6)."""
        ranking = self._ranking
        if self._is_near_a_bound(initial):
            return Count(initial)
        above_range = ranking.count_above(SIZE_RANGE.high * self._reference)
        if initial <= above_range:
            return Count(above_range, "above_size_range" if initial < above_range else None)
        if self._is_too_small(initial):
            return self._cut_to_size(initial)
        if self._covers_too_much(initial):
            return self._cut_to_coverage(initial, initial, "above_coverage")
        wanted = min(
            ranking.rank_covering(self._coverage.low),
            ranking.count_above(LOWER_PROXIMITY.high * self._reference),
        )
        return Count(wanted, "below_coverage") if wanted > initial else Count(initial)

    def _is_near_a_bound(self, count: int) -> bool:
        value = self._ranking.value_at(count)
        return any(
            at_least(value, area.low * self._reference)
            and at_least(area.high * self._reference, value)
            for area in (LOWER_PROXIMITY, UPPER_PROXIMITY)
        )

    def _is_too_small(self, count: int) -> bool:
        return not at_least(self._ranking.value_at(count), SIZE_RANGE.low * self._reference)

    def _covers_too_much(self, count: int) -> bool:
        """Tell whether the last company should go. It stays if too little would be left."""
        ranking = self._ranking
        return (
            count > 0
            and exceeds(ranking.coverage_at(count), self._coverage.high)
            and not at_least(ranking.value_at(count), UPPER_PROXIMITY.low * self._reference)
            and at_least(ranking.coverage_at(count - 1), self._coverage.low)
        )

    def _cut_to_size(self, initial: int) -> Count:
        ranking = self._ranking
        in_range = ranking.count_from(SIZE_RANGE.low * self._reference)
        count = max(in_range, _fewest(initial, parameters.FIRST_DELETION_LIMIT))
        if count == in_range:
            return self._cut_to_coverage(initial, count, "below_size_range")
        covered = ranking.coverage_at(initial)
        allowed = (covered - ranking.coverage_at(in_range)) * parameters.DELETED_FLOAT_LIMIT
        fewest = max(in_range, _fewest(initial, parameters.SECOND_DELETION_LIMIT))
        while count > fewest and at_least(allowed, covered - ranking.coverage_at(count - 1)):
            count -= 1
        return Count(count, "below_size_range", limited=count > in_range)

    def _cut_to_coverage(self, initial: int, count: int, adjustment: str) -> Count:
        if self._is_near_a_bound(count):
            return Count(count, adjustment)
        fewest = _fewest(initial, parameters.FIRST_DELETION_LIMIT)
        while count > fewest and self._covers_too_much(count):
            count -= 1
        return Count(count, adjustment, limited=self._covers_too_much(count))


def _fewest(initial: int, limit: float) -> int:
    """Return the number of companies that is left when a limit on deletions is used up."""
    free = parameters.FREE_DELETIONS if initial <= parameters.FEW_COMPANIES else 0
    return max(initial - max(int(initial * limit + SLACK), free), 0)
