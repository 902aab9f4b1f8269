"""The capping rules, and the targets that a rebalance aims for under each."""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.float64]

#: Weights and quality criteria that differ by no more than this are equal.
TOLERANCE = 1e-9
FULL_BUFFER_POINTS = 10


@dataclass(frozen=True)
class Rule:
    """No group entity above `single`, and those above `threshold` at most `combined` together."""

    single: float
    threshold: float
    combined: float

    @property
    def has_one_leader(self) -> bool:
        """Tell whether only one group fits above the threshold, which then caps all the rest."""
        return self.combined < 2 * self.threshold

    @property
    def most_at_cap(self) -> int:
        return int(self.combined / self.single + TOLERANCE)

    @property
    def fewest_groups(self) -> int:
        return next(count for count in itertools.count(1) if self.can_hold(count))

    def capacity(self, groups: int) -> float:
        """Return the most weight that so many groups can hold within the limits."""
        at_cap = min(groups, self.most_at_cap)
        return at_cap * self.single + (groups - at_cap) * self.threshold

    def can_hold(self, groups: int) -> bool:
        return self.capacity(groups) >= 1 - TOLERANCE

    def scaled(self, factor: float) -> "Rule":
        return Rule(self.single * factor, self.threshold * factor, self.combined * factor)


RULES = {
    "10/40": Rule(single=0.10, threshold=0.05, combined=0.40),
    "25/50": Rule(single=0.25, threshold=0.05, combined=0.50),
    "20/35": Rule(single=0.35, threshold=0.20, combined=0.35),
}


def buffer_points(rule: Rule, groups: int) -> int:
    """Return the widest buffer, in whole percent, that leaves a solution (10/40 3.2.1, 3.4)."""
    capacity = rule.capacity(groups)
    for points in range(FULL_BUFFER_POINTS, 0, -1):
        if capacity * (1 - points / 100) >= 1 - TOLERANCE:
            return points
    return 0


@lru_cache(maxsize=512)
def targets(rule: Rule, groups: int) -> Rule:
    """Return the limits less their buffer or, for too few groups, the closest that can be met."""
    if rule.can_hold(groups):
        return rule.scaled(1 - buffer_points(rule, groups) / 100)
    if rule.has_one_leader:
        return rule.scaled(1 / rule.capacity(groups))
    if groups * rule.single <= 1 + TOLERANCE:
        return Rule(1 / groups, rule.threshold, 1.0)
    # The single limit holds, and as few groups as possible go above the threshold.
    above = next(
        count
        for count in range(groups + 1)
        if count * rule.single + (groups - count) * rule.threshold >= 1 - TOLERANCE
    )
    return replace(rule, combined=1 - (groups - above) * rule.threshold)
