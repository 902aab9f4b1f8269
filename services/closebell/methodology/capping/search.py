"""The pivot search (10/40 Appendices I and II), with every candidate scored at once.

Groups are in rank order. A candidate puts those before `capped` at the cap and those from `first`
up to `last` at the threshold. The high caps lie between the two runs and the low caps after them.
The limits bound all three positions, so the work does not grow with the number of groups.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.capping.rules import TOLERANCE, Rule, Weights

_Positions = NDArray[np.int64]


class NoSolutionError(Exception):
    """Every candidate was abandoned, which takes targets so wide that all fits in their area."""


class Candidates:
    """Sets of pivots, in the order of the search, with all that follows from the pivots alone.

    Each set is `capped`, `first` and `last`. With no high pivot, `first` equals `last`.
    """

    def __init__(self, pivots: Sequence[tuple[int, int, int]], groups: int, targets: Rule) -> None:
        self.targets = targets
        capped, first, last = np.array(pivots, np.int64).T.copy()
        self.capped, self.first, self.last = capped, first, last
        self.last_capped, self.last_high, self.last_fixed = capped - 1, first - 1, last - 1
        self.no_high, no_low = first == capped, last == groups
        #: The weight left for the high and low caps, and the most of it for the high caps.
        self.free = 1 - capped * targets.single - (last - first) * targets.threshold
        self.room = targets.combined - capped * targets.single
        all_fixed = self.no_high & no_low
        self.has_both = ~(self.no_high | no_low)
        self.adds_up = np.where(all_fixed, abs(self.free) <= TOLERANCE, self.free > TOLERANCE)
        # Flags as 1 and 0, since arithmetic that mixes types takes twice as long.
        self.lacks_high, self.has_high = self.no_high * 1.0, ~self.no_high * 1.0
        self.lacks_low, self.has_low = no_low * 1.0, ~no_low * 1.0
        self.lacks_both = all_fixed * 1.0
        #: What each run's groups are fixed at; 0 for an empty run.
        self.cap, self.threshold = targets.single * (capped > 0), targets.threshold * (last > first)


def reach(targets: Rule) -> int:
    """Return how many of the largest groups the search must see one by one."""
    return int(targets.combined / targets.threshold) + int(1 / targets.threshold) + 2


def search(head: Weights, tail: Weights, targets: Rule) -> tuple[Weights, float]:
    """Return the best weights for `head`, and the factor for all of `tail`.

    `head` is the `reach` largest weights in rank order, and `tail` the rest in any order.
    """
    above = int(np.count_nonzero(head > targets.threshold + TOLERANCE))
    # No candidate reaches the end of a full head, so those of any larger index are the same.
    return best_of(_candidates(targets, len(head), above), head, tail)


def best_of(candidates: Candidates, head: Weights, tail: Weights) -> tuple[Weights, float]:
    """Allocate weight for each candidate, and return what the best that stands gives."""
    targets = candidates.targets
    # The tail comes last, as one position with no weight of its own.
    weights = np.concatenate((head, [0.0]))
    remaining = _sums_from(weights, tail.sum())
    high = remaining[candidates.capped] - remaining[candidates.first]
    low = remaining[candidates.last]
    stands, high_factor, low_factor = _allocate(candidates, weights, high, low)
    kept = stands.nonzero()[0]
    if not len(kept):
        raise NoSolutionError

    to_cap, to_threshold = targets.single - head, targets.threshold - head
    turnover = _over_fixed(candidates, abs(to_cap), abs(to_threshold))
    turnover += abs(high_factor - 1) * high + abs(low_factor - 1) * low
    tied = _lowest(kept, turnover[kept])
    if len(tied) > 1:
        tied = _lowest(tied, _largest_factors(candidates, head, high_factor, low_factor)[tied])
    if len(tied) > 1:
        squares = _sums_from(weights**2, np.square(tail).sum())
        distance = _over_fixed(candidates, to_cap**2, to_threshold**2)
        distance += (high_factor - 1) ** 2 * (
            squares[candidates.capped] - squares[candidates.first]
        )
        distance += (low_factor - 1) ** 2 * squares[candidates.last]
        tied = _lowest(tied, np.sqrt(distance[tied]))

    best = tied[0]
    capped, first, last = candidates.capped[best], candidates.first[best], candidates.last[best]
    result: Weights = head * low_factor[best]
    result[:capped] = targets.single
    result[capped:first] = head[capped:first] * high_factor[best]
    result[first:last] = targets.threshold
    return result, float(low_factor[best])


def _allocate(
    candidates: Candidates, weights: Weights, high: Weights, low: Weights
) -> tuple[NDArray[np.bool_], Weights, Weights]:
    """Spread the fixing weight, then move the area's overweight to the low caps (Appendix II).

    Return which candidates are not abandoned, and the factors of high caps and of low caps.
    """
    targets = candidates.targets
    # Adding a flag puts 1 in place of an empty sum, whose factor is then never used.
    factor = candidates.free / (high + low + candidates.lacks_both)
    overweight = factor * high - candidates.room
    is_within = overweight <= TOLERANCE
    overweight[is_within] = 0.0
    high_factor = factor - overweight / (high + candidates.lacks_high)
    low_factor = factor + overweight / (low + candidates.lacks_low)

    stands = factor * weights[candidates.capped] < targets.single - TOLERANCE
    stands &= high_factor * weights[candidates.last_high] > targets.threshold + TOLERANCE
    stands |= candidates.no_high
    stands &= low_factor * weights[candidates.last] < targets.threshold - TOLERANCE
    stands &= candidates.adds_up & (is_within | candidates.has_both)
    return stands, high_factor, low_factor


def _largest_factors(candidates: Candidates, head: Weights, high: Weights, low: Weights) -> Weights:
    """Return the most that each candidate multiplies any weight by."""
    of_free = np.maximum(high * candidates.has_high, low * candidates.has_low)
    of_fixed = np.maximum(
        candidates.cap / head[candidates.last_capped],
        candidates.threshold / head[candidates.last_fixed],
    )
    largest: Weights = np.maximum(of_free, of_fixed)
    return largest


@lru_cache(maxsize=512)
def _candidates(targets: Rule, groups: int, above: int) -> Candidates:
    """List the pivots that the limits leave room for (Appendix I, Iteration).

    With no high pivot, the high caps are the `above` groups that start above the threshold.
    """
    pivots = []
    for capped in range(min(targets.most_at_cap, groups) + 1):
        at_cap = capped * targets.single
        most_high = int((targets.combined - at_cap) / targets.threshold + TOLERANCE)
        furthest = min(capped + int((1 - at_cap) / targets.threshold + TOLERANCE), groups)
        pivots.append((capped, max(capped, above), max(capped, above)))
        for first in range(capped, capped + most_high + 1):
            pivots += [(capped, first, last) for last in range(first + 1, furthest + 1)]
    return Candidates(pivots, groups, targets)


def _sums_from(figures: Weights, tail: float) -> Weights:
    """Return the sum from each position on, smallest terms first so that none is lost."""
    sums: Weights = np.add.accumulate(figures[::-1])[::-1] + tail
    return sums


def _over_fixed(candidates: Candidates, at_cap: Weights, at_threshold: Weights) -> Weights:
    """Sum a figure over the groups that each candidate fixes."""
    to_cap, to_threshold = np.zeros(len(at_cap) + 1), np.zeros(len(at_cap) + 1)
    np.add.accumulate(at_cap, out=to_cap[1:])
    np.add.accumulate(at_threshold, out=to_threshold[1:])
    total: Weights = to_threshold[candidates.last] - to_threshold[candidates.first]
    total += to_cap[candidates.capped]
    return total


def _lowest(tied: _Positions, scores: Weights) -> _Positions:
    lowest: _Positions = tied[scores <= scores[scores.argmin()] + TOLERANCE]
    return lowest
