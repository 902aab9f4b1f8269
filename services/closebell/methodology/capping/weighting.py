"""Brings the weights of group entities within a rule's targets."""

from collections.abc import Sequence

import numpy as np

from closebell.methodology.capping.rules import Rule, Weights, targets
from closebell.methodology.capping.search import reach, search
from closebell.methodology.capping.standing import complies, leaders


def constraint_factors(weights: Weights, names: Sequence[str], rule: Rule) -> Weights:
    """Return each group's capped weight over its starting weight (10/40 Appendix III).

    `weights` sum to 1. A group with no weight does not count, and its factor is 1. With too few
    groups for the rule, the result is as close to it as they can come.
    """
    factors = np.ones(len(weights))
    groups = int(np.count_nonzero(weights))
    if not groups:
        return factors
    aim = targets(rule, groups)
    if complies(weights, aim):
        return factors
    if rule.has_one_leader:
        return _hand_round(weights, leaders(weights, names, 1)[0], aim)

    positions = np.array(leaders(weights, names, min(reach(aim), groups)))
    head, tail = weights[positions], weights.copy()
    tail[positions] = 0.0
    capped, tail_factor = search(head, tail, aim)
    factors[weights > 0] = tail_factor
    factors[positions] = capped / head
    return factors


def _hand_round(weights: Weights, leader: int, aim: Rule) -> Weights:
    """Hand what is over each cap to the other groups, in proportion, until none is over."""
    caps = np.full(len(weights), aim.threshold)
    caps[leader] = aim.single
    factors = np.ones(len(weights))
    held = weights > 0
    free = held.copy()
    while (over := free & (weights * factors > caps)).any():
        factors[over] = caps[over] / weights[over]
        free &= ~over
        if free.any():
            factors[free] = (1 - caps[held & ~free].sum()) / weights[free].sum()
    return factors
