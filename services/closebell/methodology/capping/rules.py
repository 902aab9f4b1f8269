"""The capping rules, and the targets that a rebalance aims for under each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.float64]

#: Weights and quality criteria that differ by no more than this are equal.
TOLERANCE = 1e-9
USUAL_BUFFER = 0.1

# The search's work grows with the cube of one over the threshold's target.
_LEAST_THRESHOLD, _WIDEST_BUFFER = 0.02, 0.5
_LEAST_SINGLE = 0.0001


@dataclass(frozen=True)
class Rule:
    """No group entity above `single`, and those above `threshold` at most `combined` together.

    A rebalance aims below each limit by the share `buffer`. A plain cap has all three limits equal.
    """

    single: float
    threshold: float
    combined: float
    buffer: float = USUAL_BUFFER

    @cached_property
    def name(self) -> str:
        """Such as `10/40`, `20/4.5/48` or, for a plain cap, `15%`."""
        if self.is_plain:
            return percent(self.single)
        usual = replace(self, buffer=USUAL_BUFFER)
        figures = (self.single, self.threshold, self.combined)
        spelled = "/".join(percent(figure).removesuffix("%") for figure in figures)
        return next((name for name, rule in RULES.items() if rule == usual), spelled)

    @property
    def is_plain(self) -> bool:
        return self.threshold == self.single

    @property
    def has_one_leader(self) -> bool:
        """Tell whether only one group fits above the threshold, which then caps all the rest."""
        return self.combined <= 2 * self.threshold + TOLERANCE

    @cached_property
    def most_at_cap(self) -> int:
        return int(self.combined / self.single + TOLERANCE)

    @cached_property
    def next_largest(self) -> float:
        """The most that a group may have beside `most_at_cap` others that are at the cap."""
        return max(self.combined - self.most_at_cap * self.single, self.threshold)

    @cached_property
    def fewest_groups(self) -> int:
        return next(
            count for count in range(1, int(1 / self.threshold) + 2) if self.can_hold(count)
        )

    def capacity(self, groups: int) -> float:
        """Return the most weight that so many groups can hold within the limits."""
        at_cap = self.most_at_cap
        if groups <= at_cap:
            return groups * self.single
        return at_cap * self.single + self.next_largest + (groups - at_cap - 1) * self.threshold

    def can_hold(self, groups: int) -> bool:
        return self.capacity(groups) >= 1 - TOLERANCE

    def scaled(self, by: float) -> "Rule":
        return Rule(self.single * by, self.threshold * by, self.combined * by, self.buffer)

    def buffers(self) -> Iterator[float]:
        """Yield the full buffer, and then each whole percent below it (10/40 3.2.1, 3.4)."""
        yield self.buffer
        for points in reversed(range(math.ceil(100 * self.buffer - TOLERANCE))):
            yield points / 100


RULES = {
    "10/40": Rule(single=0.10, threshold=0.05, combined=0.40),
    "25/50": Rule(single=0.25, threshold=0.05, combined=0.50),
    "20/35": Rule(single=0.35, threshold=0.20, combined=0.35),
}


def percent(share: float) -> str:
    """Write a limit with the digits that it has, such as 10% or 4.5%."""
    return f"{100 * share:.6g}%"


def own_rule(
    single: float,
    threshold: float | None = None,
    combined: float | None = None,
    buffer: float | None = None,
) -> Rule:
    """Return the rule with a user's own limits, or raise `ValueError` saying what is wrong."""
    buffer = USUAL_BUFFER if buffer is None else buffer
    if not _LEAST_SINGLE <= single < 1:
        raise ValueError(f"single is {single:g}. Give a fraction under 1, such as 0.15 for 15%.")
    if not 0 <= buffer <= _WIDEST_BUFFER:
        raise ValueError(f"buffer is {buffer:g}. Give a fraction from 0 to {_WIDEST_BUFFER}.")
    if threshold is None and combined is None:
        return Rule(single, single, single, buffer)
    if threshold is None or combined is None:
        raise ValueError(
            "threshold and combined go together. Give both or neither. To allow just one group "
            "above the threshold, give combined the value of single."
        )
    if not _LEAST_THRESHOLD <= threshold < single:
        raise ValueError(
            f"threshold is {threshold:g}. Give a fraction of at least {_LEAST_THRESHOLD} that is "
            f"under single, {single:g}."
        )
    if not single <= combined < 1 - threshold - TOLERANCE:
        raise ValueError(
            f"combined is {combined:g}. Give a fraction of at least single, {single:g}, that is "
            f"under 1 less the threshold, {1 - threshold:g}."
        )
    return Rule(single, threshold, combined, buffer)


@lru_cache(maxsize=512)
def widest_buffer(rule: Rule, groups: int) -> float:
    """Return the widest buffer that leaves a solution, or 0 if none does."""
    return next((each for each in rule.buffers() if rule.scaled(1 - each).can_hold(groups)), 0.0)


@lru_cache(maxsize=512)
def targets(rule: Rule, groups: int) -> Rule:
    """Return the limits less their buffer or, for too few groups, the closest that can be met."""
    if rule.can_hold(groups):
        return rule.scaled(1 - widest_buffer(rule, groups))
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
