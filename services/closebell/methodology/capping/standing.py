"""Where a set of weights stands against a rule: its limits, its breaches and its headroom."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from closebell.methodology.capping.rules import TOLERANCE, Rule, Weights

# Weights rank on all but their last bits, so that rounding does not part two equal ones.
_NOISE_BITS = 12
#: Sorting all of so many weights is quicker than picking the largest first.
_FEW = 60


@dataclass(frozen=True)
class Reading:
    """One limit: its present value, the most allowed, and the groups that make up the value."""

    limit: Literal["single", "combined"]
    value: float
    threshold: float
    groups: dict[str, float]

    @property
    def is_breach(self) -> bool:
        return self.value > self.threshold + TOLERANCE


@dataclass(frozen=True)
class Headroom:
    """The smallest rise in one group's price that would breach a limit. 0 in a breach."""

    group: str
    rise: float


@dataclass(frozen=True)
class LimitStatus:
    limits: tuple[Reading, ...]
    breaches: tuple[Reading, ...]
    #: None when no group has any weight.
    headroom: Headroom | None


def leaders(weights: Weights, names: Sequence[str], count: int) -> list[int]:
    """Return the positions of the `count` largest weights, in order. Equal ones rank by name."""
    keys = (weights.view(np.int64) + (1 << _NOISE_BITS - 1)) >> _NOISE_BITS
    if len(keys) <= max(count, _FEW) and len({*keys.tolist()}) == len(keys):
        ranked: list[int] = keys.argsort()[: -count - 1 : -1].tolist()
        return ranked
    if count < len(keys):
        ranked = (keys >= np.partition(keys, -count)[-count]).nonzero()[0].tolist()
        key_at = dict(zip(ranked, keys[ranked].tolist(), strict=True)).__getitem__
    else:
        ranked, key_at = list(range(len(keys))), keys.tolist().__getitem__
    # The labels of a Series need not be text, nor all of one type.
    ranked.sort(key=lambda position: str(names[position]))
    ranked.sort(key=key_at, reverse=True)
    return ranked[:count]


def complies(weights: Weights, rule: Rule) -> bool:
    above = weights[weights > rule.threshold + TOLERANCE].tolist()
    return (
        max(above, default=0.0) <= rule.single + TOLERANCE
        and sum(above) <= rule.combined + TOLERANCE
    )


def standing(weights: Weights, names: Sequence[str], rule: Rule) -> LimitStatus:
    """Measure group entities' shares of total assets against `rule` (10/40 2.1)."""
    count = int(np.count_nonzero(weights > rule.threshold)) + 2
    positions = leaders(weights, names, count)
    largest = {
        names[position]: weight
        for position, weight in zip(positions, weights[positions].tolist(), strict=True)
        if weight > 0
    }
    above = _above(largest, rule.threshold)
    limits: tuple[Reading, ...]
    if rule.is_plain:
        limits = (_single(largest, rule.single),)
    elif rule.has_one_leader:
        ranked = list(largest.items())
        limits = _single(dict(ranked[:1]), rule.single), _single(dict(ranked[1:]), rule.threshold)
    else:
        combined = Reading("combined", sum(above.values(), 0.0), rule.combined, above)
        limits = _single(largest, rule.single), combined
    breaches = tuple(reading for reading in limits if reading.is_breach)
    if breaches:
        return LimitStatus(limits, breaches, Headroom(next(iter(breaches[0].groups)), 0.0))
    rises = {group: _rise(group, weight, above, rule) for group, weight in largest.items()}
    nearest = min(rises, key=lambda group: round(rises[group], 12), default=None)
    return LimitStatus(limits, (), None if nearest is None else Headroom(nearest, rises[nearest]))


def _above(weights: dict[str, float], limit: float) -> dict[str, float]:
    return {group: weight for group, weight in weights.items() if weight > limit + TOLERANCE}


def _single(ranked: dict[str, float], limit: float) -> Reading:
    groups = _above(ranked, limit) or dict(list(ranked.items())[:1])
    return Reading("single", max(groups.values(), default=0.0), limit, groups)


def _rise(group: str, weight: float, above: dict[str, float], rule: Rule) -> float:
    """Return the rise in one group's price at which a limit is first reached.

    A gain is what the rise adds to total assets, as a share of them. It dilutes the other groups,
    and one that falls to the threshold stops counting, which calls for a greater gain.
    """
    to_single = (rule.single - weight) / (1 - rule.single)
    gain = max(0.0, (rule.threshold - weight) / (1 - rule.threshold))
    others = [other for name, other in above.items() if name != group]
    while True:
        gain = max(gain, (rule.combined - weight - sum(others)) / (1 - rule.combined))
        if gain >= to_single or not others or others[-1] > rule.threshold * (1 + gain):
            return max(0.0, min(gain, to_single)) / weight
        others.pop()
