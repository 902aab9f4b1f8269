"""The pivot search (10/40 Appendices I and II), with every candidate scored at once.

Groups are in rank order. A candidate puts those before `capped` at the cap and those from `first`
up to `last` at the threshold. The high caps lie between the two runs and the low caps after them.
The limits bound all three positions, so the work does not grow with the number of groups.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.capping.rules import TOLERANCE, Rule, Weights

_Positions = NDArray[np.int64]


class NoSolutionError(Exception):
    """Every candidate was abandoned, which takes targets so wide that all fits in their area."""


@dataclass(frozen=True)
class Candidates:
    """Sets of pivots, in the order of the search. `first` equals `last` with no high pivot."""

    capped: _Positions
    first: _Positions
    last: _Positions

    def __getitem__(self, chosen: _Positions) -> "Candidates":
        return Candidates(self.capped[chosen], self.first[chosen], self.last[chosen])


def reach(targets: Rule) -> int:
    """Return how many of the largest groups the search must see one by one."""
    return int(targets.combined / targets.threshold) + int(1 / targets.threshold) + 2


def search(head: Weights, tail: Weights, targets: Rule) -> tuple[Weights, float]:
    """Return the best weights for `head`, and the factor for all of `tail`.

    `head` is the `reach` largest weights in rank order, and `tail` the rest in any order.
    """
    return best_of(_candidates(head, targets), head, tail, targets)


def best_of(
    candidates: Candidates, head: Weights, tail: Weights, targets: Rule
) -> tuple[Weights, float]:
    """Allocate weight for each candidate, and return what the best that stands gives."""
    weights = np.concatenate((head, [0.0]))
    remaining = _sums_from(head, tail.sum())
    high = remaining[candidates.capped] - remaining[candidates.first]
    low = remaining[candidates.last]
    stands, high_factor, low_factor = _allocate(candidates, weights, high, low, targets)

    to_cap, to_threshold = targets.single - head, targets.threshold - head
    turnover = _over_fixed(candidates, np.abs(to_cap), np.abs(to_threshold))
    turnover += np.abs(high_factor - 1) * high + np.abs(low_factor - 1) * low
    if not len(stands):
        raise NoSolutionError
    tied = stands[_lowest(turnover[stands])]
    candidates, high_factor, low_factor = candidates[tied], high_factor[tied], low_factor[tied]
    capped, first, last = candidates.capped, candidates.first, candidates.last

    increase = np.maximum(
        np.maximum(high_factor * (first > capped), low_factor * (low[tied] > 0)),
        np.maximum(
            targets.single / head[capped - 1] * (capped > 0),
            targets.threshold / head[last - 1] * (last > first),
        ),
    )
    squares = _sums_from(head**2, np.square(tail).sum())
    distance = np.sqrt(
        _over_fixed(candidates, to_cap**2, to_threshold**2)
        + (high_factor - 1) ** 2 * (squares[capped] - squares[first])
        + (low_factor - 1) ** 2 * squares[last]
    )
    tied = _lowest(increase)
    best = tied[_lowest(distance[tied])[0]]

    result: Weights = head * low_factor[best]
    result[: last[best]] = targets.threshold
    result[: first[best]] = head[: first[best]] * high_factor[best]
    result[: capped[best]] = targets.single
    return result, float(low_factor[best])


def _allocate(
    candidates: Candidates, weights: Weights, high: Weights, low: Weights, targets: Rule
) -> tuple[_Positions, Weights, Weights]:
    """Spread the fixing weight, then move the area's overweight to the low caps (Appendix II).

    Return the candidates that are not abandoned, and the factors of high caps and of low caps.
    """
    capped, first, last = candidates.capped, candidates.first, candidates.last
    no_high, no_low = first == capped, low == 0
    at_cap = capped * targets.single
    free = 1 - at_cap - (last - first) * targets.threshold
    all_fixed = no_high & no_low
    # Adding a flag puts 1 in place of an empty sum, whose factor is then never used.
    factor = free / (high + low + all_fixed)
    overweight = at_cap + factor * high - targets.combined
    is_over = overweight > TOLERANCE
    overweight *= is_over
    high_factor = factor - overweight / (high + no_high)
    low_factor = factor + overweight / (low + no_low)

    high_caps_fit = (factor * weights[capped] < targets.single - TOLERANCE) & (
        high_factor * weights[first - 1] > targets.threshold + TOLERANCE
    )
    stands = (
        np.where(all_fixed, np.abs(free) <= TOLERANCE, free > TOLERANCE)
        & ~(is_over & (no_high | no_low))
        & (no_high | high_caps_fit)
        & (low_factor * weights[last] < targets.threshold - TOLERANCE)
    )
    return stands.nonzero()[0], high_factor, low_factor


def _candidates(head: Weights, targets: Rule) -> Candidates:
    capped, first, last = _pivots(targets, len(head))
    # With no high pivot, the starting weights tell high caps from low caps.
    above = np.count_nonzero(head > targets.threshold + TOLERANCE)
    divide = np.maximum(capped, above)
    has_pivot = last > first
    return Candidates(capped, np.where(has_pivot, first, divide), np.where(has_pivot, last, divide))


@lru_cache(maxsize=256)
def _pivots(targets: Rule, groups: int) -> _Positions:
    """List the pivots that the limits leave room for (Appendix I, Iteration)."""
    pivots = []
    for capped in range(min(targets.most_at_cap, groups) + 1):
        at_cap = capped * targets.single
        most_high = int((targets.combined - at_cap) / targets.threshold + TOLERANCE)
        most_fixed = int((1 - at_cap) / targets.threshold + TOLERANCE)
        pivots.append((capped, 0, 0))
        for first in range(capped, capped + most_high + 1):
            furthest = min(capped + most_fixed, groups)
            pivots += [(capped, first, last) for last in range(first + 1, furthest + 1)]
    columns: _Positions = np.array(pivots, np.int64).T.copy()
    return columns


def _sums_from(head: Weights, tail: float) -> Weights:
    """Return the sum from each position on, smallest terms first so that none is lost."""
    sums: Weights = np.concatenate(([tail], head[::-1])).cumsum()
    return sums[::-1]


def _over_fixed(candidates: Candidates, at_cap: Weights, at_threshold: Weights) -> Weights:
    """Sum a figure over the groups that each candidate fixes."""
    sums = np.zeros((2, len(at_cap) + 1))
    at_cap.cumsum(out=sums[0, 1:])
    at_threshold.cumsum(out=sums[1, 1:])
    total: Weights = sums[0][candidates.capped] + (
        sums[1][candidates.last] - sums[1][candidates.first]
    )
    return total


def _lowest(scores: Weights) -> _Positions:
    lowest: _Positions = (scores <= scores.min() + TOLERANCE).nonzero()[0]
    return lowest
