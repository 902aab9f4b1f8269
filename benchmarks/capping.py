"""The 10/40 search, beside the literal search, a peer library and the least possible turnover."""

import random
from collections.abc import Iterator

import numpy as np
from beacon.backtest import UcitsLimits
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.harness import Row, best_of
from closebell.methodology.capping import cap
from closebell.methodology.capping.rules import RULES
from closebell.methodology.capping.weighting import constraint_factors
from tests.capping.literal import TEN_FORTY, literal_search

SINGLE, THRESHOLD, COMBINED = TEN_FORTY
#: With a high pivot past this position, the groups before it would exceed the combined target.
_LAST_HIGH_PIVOT = 9
#: By the number of groups: how many cases are timed, and how many times the peer's time is allowed.
_SIZES = {30: (200, 3), 500: (100, 1), 9_000: (20, 1)}

Weights = dict[str, float]


def rows() -> Iterator[Row]:
    yield _beside_the_literal_search()
    for groups, (count, at_most) in _SIZES.items():
        yield from _beside_the_peer(_cases(groups, count), at_most)
    yield from _beside_the_minimum(_cases(30, 100))


def _cases(groups: int, count: int) -> list[Weights]:
    """Draw heavy-tailed weights that breach 10/40, in no order."""
    generator, cases = random.Random(groups), []
    while len(cases) < count:
        values = [generator.paretovariate(0.9) for _ in range(groups)]
        total = sum(values)
        weights = {f"G{number}": value / total for number, value in enumerate(values)}
        if not cap(weights).complied:
            cases.append(weights)
    return cases


def _beside_the_literal_search() -> Row:
    (weights,) = _cases(9_000, 1)
    names, unranked = list(weights), np.array(list(weights.values()))
    order = np.argsort(-unranked)
    ranked = unranked[order].tolist()

    def fast() -> np.ndarray:
        return unranked * constraint_factors(unranked, names, RULES["10/40"])

    def literal() -> list[float]:
        return literal_search(ranked, last_high=_LAST_HIGH_PIVOT)[0]

    assert np.allclose(fast()[order], literal(), rtol=1e-9, atol=0)
    ours, baseline = best_of(3, fast, literal)
    note = "same weights; the literal search is spared the high pivots that cannot stand"
    return Row(
        "The 10/40 search, 9,000 groups", ours, baseline=baseline, times_less=1000, note=note
    )


def _beside_the_peer(cases: list[Weights], at_most: float) -> Iterator[Row]:
    # The peer's limits are fixed at 10/40. On weights scaled by a ninth more, they are our targets.
    scale, peer = 0.10 / SINGLE, UcitsLimits(index_tracking=False)
    scaled = [{name: weight * scale for name, weight in case.items()} for case in cases]

    def theirs() -> list[Weights]:
        return [peer.limited(case, "pro_rata", {}) for case in scaled]

    ours, baseline = best_of(5, lambda: [cap(case) for case in cases], theirs)
    work, count = f"10/40 for {len(cases[0]):,} groups", len(cases)
    yield Row(work, ours / count, baseline=baseline / count, at_most=at_most, note="py-beacon-kit")

    excess = []
    for case, result in zip(cases, theirs(), strict=True):
        limited = np.array([result[name] for name in case]) / scale
        assert abs(limited.sum() - 1) < 1e-9
        assert limited.max() <= SINGLE + 1e-9
        assert limited[limited > THRESHOLD + 1e-9].sum() <= COMBINED + 1e-9
        excess.append(cap(case).turnover - np.abs(limited - list(case.values())).sum())
    above, below = (sum(sign * figure > 1e-9 for figure in excess) for sign in (1, -1))
    yield Row(
        f"{work}: cases with no more turnover than the peer's",
        count - above,
        unit="cases",
        baseline=count,
        note=f"less in {below}"
        + (f"; the peer's is less by up to {max(excess):.2%}" * bool(above)),
    )


def _beside_the_minimum(cases: list[Weights]) -> Iterator[Row]:
    gaps = [cap(case).turnover - _least_turnover(np.array(list(case.values()))) for case in cases]
    assert min(gaps) > -1e-5
    missed = sum(gap > 1e-5 for gap in gaps)
    note = f"above it in {missed} of {len(gaps)} cases; SciPy's mixed-integer program"
    work = "10/40 for 30 groups: the widest gap to the least possible turnover"
    yield Row(work, 100 * max(gaps) * bool(missed), unit="points", note=note)


def _least_turnover(weights: np.ndarray) -> float:
    """Solve for each group's small part, large part, change, and whether it is a large group."""
    count = len(weights)
    one, none = np.eye(count), np.zeros((count, count))
    result = milp(
        np.repeat([0, 0, 1, 0], count),
        integrality=np.repeat([0, 0, 0, 1], count),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(np.repeat([1, 1, 0, 0], count), 1, 1),
            LinearConstraint(np.repeat([0, 1, 0, 0], count), ub=COMBINED),
            LinearConstraint(np.hstack([one, none, none, THRESHOLD * one]), ub=THRESHOLD),
            LinearConstraint(np.hstack([none, one, none, -SINGLE * one]), ub=0),
            LinearConstraint(np.hstack([one, one, -one, none]), ub=weights),
            LinearConstraint(np.hstack([one, one, one, none]), lb=weights),
        ],
        options={"mip_rel_gap": 0},
    )
    assert result.success, result.message
    return float(result.fun)
