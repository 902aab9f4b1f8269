"""Brings the weights of group entities within a rule's targets."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.capping.rules import TOLERANCE, Rule, Weights, targets
from closebell.methodology.capping.search import NoSolutionError, reach, search
from closebell.methodology.capping.standing import complies, leaders

#: A group is worthless below this share of the fifth largest. The largest may dwarf all the rest.
_WORTHLESS, _YARDSTICK_RANK = 1e-5, 5


def worthless_below(weights: Weights) -> float:
    """Return the weight, or the value, that a group must exceed to count beside these."""
    held = weights[weights > 0]
    rank = min(_YARDSTICK_RANK, len(held))
    return _WORTHLESS * float(np.partition(held, -rank)[-rank]) if rank else 0.0


def count_groups(weights: Weights) -> int:
    """Count the groups that are not worthless."""
    if len(weights) and weights[weights.argmin()] > _WORTHLESS * weights[weights.argmax()]:
        return len(weights)
    return int(np.count_nonzero(weights > worthless_below(weights)))


def constraint_factors(
    weights: Weights,
    names: Sequence[str],
    rule: Rule,
    frozen: Mapping[int, float] | None = None,
    fewest: int = 0,
) -> Weights:
    """Return each group's capped weight over its starting weight (10/40 Appendix III).

    `weights` sum to 1. A group with no weight has the factor 1. A worthless one does not count,
    unless it is among the `fewest` largest, and is never raised to make room for an excess.
    `frozen` has, by position, the present weights of groups that cannot be traded: each keeps its
    own, unless that is over a target. With too few groups for the rule, the result is as close to
    it as they can come.
    """
    groups = max(count_groups(weights), fewest)
    if not groups:
        return np.ones(len(weights))
    aim = targets(rule, groups)
    is_fixed, has_fixed = np.zeros(len(weights), np.bool_), False
    # In a larger index the worthless groups are beyond every pivot, and move as the low caps do.
    if groups < len(weights) and groups <= reach(aim):
        is_fixed[:] = True
        is_fixed[leaders(weights, names, groups)] = False
        has_fixed = bool(weights[is_fixed].any())
    if not (frozen or has_fixed) and rule.can_hold(groups):
        return _factors_to(aim, weights, names)

    fixed = weights * is_fixed
    if frozen:
        usual = weights * constraint_factors(weights, names, rule)
        for position, weight in frozen.items():
            fixed[position] = min(weight, max(usual[position], aim.threshold))
            is_fixed[position] = True
    return _factors_beside(fixed, is_fixed, weights, names, rule)


def _factors_beside(
    fixed: Weights, is_fixed: NDArray[np.bool_], weights: Weights, names: Sequence[str], rule: Rule
) -> Weights:
    """Give some groups their `fixed` weights, and cap the others within what that leaves."""
    free, left = weights * ~is_fixed, 1 - float(fixed.sum())
    total, groups = float(free.sum()), int(np.count_nonzero(free))
    factors = np.ones(len(weights))
    if not groups or left <= TOLERANCE:
        return factors
    aims = (_left_of(rule.scaled(1 - buffer), fixed) for buffer in rule.buffers())
    aim = next((aim for aim in aims if aim.can_hold(groups)), None)
    aim = aim or targets(_left_of(rule, fixed), groups)
    try:
        capped = _factors_to(aim, free / total, names)
    except NoSolutionError:  # So few groups are left that the targets are too wide for pivots.
        capped = _hand_round(aim, free / total, names)
    capped = fixed + free * capped * (left / total)
    if not np.allclose(capped, weights, rtol=1e-12, atol=0):
        np.divide(capped, weights, out=factors, where=weights > 0)
    return factors


def _left_of(rule: Rule, fixed: Weights) -> Rule:
    """Return the limits on the other groups, as shares of the weight that they have together."""
    room = rule.combined - float(fixed[fixed > rule.threshold + TOLERANCE].sum())
    room = max(room, rule.threshold)
    left = Rule(min(rule.single, room), rule.threshold, room, buffer=0.0)
    return left.scaled(1 / (1 - float(fixed.sum())))


def _factors_to(aim: Rule, weights: Weights, names: Sequence[str]) -> Weights:
    if complies(weights, aim):
        return np.ones(len(weights))
    if aim.has_one_leader:
        return _hand_round(aim, weights, names)

    positions = np.array(leaders(weights, names, min(reach(aim), int(np.count_nonzero(weights)))))
    head, tail = weights[positions], weights.copy()
    tail[positions] = 0.0
    capped, tail_factor = search(head, tail, aim)
    factors = np.where(weights > 0, tail_factor, 1.0)
    factors[positions] = capped / head
    return factors


def _hand_round(aim: Rule, weights: Weights, names: Sequence[str]) -> Weights:
    """Hand what is over each cap to the other groups, in proportion, until none is over."""
    caps = np.full(len(weights), aim.threshold)
    largest = leaders(weights, names, aim.most_at_cap + 1)
    caps[largest] = aim.next_largest
    caps[largest[: aim.most_at_cap]] = aim.single
    factors = np.ones(len(weights))
    held = weights > 0
    free = held.copy()
    while (over := free & (weights * factors > caps)).any():
        factors[over] = caps[over] / weights[over]
        free &= ~over
        if free.any():
            factors[free] = max(1 - caps[held & ~free].sum(), 0.0) / weights[free].sum()
    return factors
