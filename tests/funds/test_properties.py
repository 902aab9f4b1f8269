"""Seeded funds: the cure complies and is the least, and lots do not matter."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from closebell.methodology.funds.cure import after_sales, find_cure
from closebell.methodology.funds.lines import FundLine
from closebell.methodology.funds.measuring import Fund, assets_of
from closebell.methodology.funds.regimes import NationalOptions, regime_named
from closebell.methodology.funds.verdict import judge

REGIMES = ["ucits", "ucits-index", "ric", "1940"]
CLASSES = ["share"] * 8 + [
    "receipt",
    "bond",
    "bond",
    "state_paper",
    "covered_bond",
    "fund",
    "deposit",
]


def random_fund(seed, regime, *, is_plain=False):
    """A plain one has only shares, which can be sold in any amount."""
    draw, lines = random.Random(seed), []
    for number in range(draw.randint(3, 30)):
        issuer, value = draw.randrange(22), draw.paretovariate(1.5) * 1e6
        group = f"G{issuer % 3}" if issuer < 8 else None
        line = FundLine(f"S{number}", "share", value, f"I{issuer}", group)
        if not is_plain:
            kind = draw.choice([*CLASSES, "derivative", "unknown"])
            line = replace(line, asset_class=kind, quantity=draw.choice([None, 7, 1000]))
            if kind == "derivative":
                line = replace(line, value=value / 50, exposure=value * draw.choice([1, -1]))
        lines.append(line)
    options = NationalOptions(draw.choice([0.1, 0.2]), 0.2, draw.random() < 0.5)
    rules = regime_named(regime, options)
    return Fund(lines, rules, assets_of(lines, rules))


def least_selling(fund):
    """Solve for each issuer's kept weight, its large part, and whether it is above 5%."""
    issuers = sorted({line.issuer for line in fund.lines})
    held = [
        sum(fund.weight(line) for line in fund.lines if line.issuer == name) for name in issuers
    ]
    rows, count = [], len(issuers)
    for limit in (limit for limit in fund.regime.limits if "share" in limit.classes):
        if limit.only_with:
            continue
        subjects = list(fund.lines_under(limit).values())
        large, flags = np.zeros(3 * count), np.zeros(3 * count)
        for at, lines in enumerate(subjects):
            kept, part, flag = np.zeros((3, 3 * count))
            kept[[issuers.index(line.issuer) for line in lines]] = 1
            part[count + at] = flag[2 * count + at] = 1
            if limit.threshold:
                rows += [(kept - flag, limit.threshold), (kept - part + flag, 1)]
            else:
                rows.append(
                    (kept - ((limit.most_for_one or limit.most) - limit.most) * flag, limit.most)
                )
            large, flags = large + part, flags + flag
        if limit.threshold or limit.most_for_one:
            rows.append((large, limit.most) if limit.threshold else (flags, 1))
    solved = milp(
        [-1] * count + [0] * 2 * count,
        constraints=LinearConstraint([row for row, _ in rows], ub=[most for _, most in rows]),
        integrality=[0] * 2 * count + [1] * count,
        bounds=Bounds(0, held + [1] * 2 * count),
        options={"mip_rel_gap": 0},
    )
    return sum(held) + solved.fun


@pytest.mark.parametrize("regime", REGIMES)
def test_a_fund_is_within_every_limit_after_its_cure(regime):
    cured = 0
    for seed in range(300):
        fund = random_fund(seed, regime)
        cure = find_cure(fund, buffer=seed % 2 / 10)
        cured += bool(cure)
        after = judge(after_sales(fund, cure), "F", "USD")
        assert all(check.passes for check in after.checks), seed
        assert after.verdict == "complies" or any(
            line.asset_class == "unknown" for line in fund.lines
        ), seed
    assert cured > 50


@pytest.mark.parametrize("regime", REGIMES)
def test_the_cure_sells_as_little_as_a_mixed_integer_program(regime):
    for seed in range(60):
        fund = random_fund(seed, regime, is_plain=True)
        sold = sum(sale.weight for sale in find_cure(fund))
        assert sold == pytest.approx(least_selling(fund), abs=1e-5), seed


@pytest.mark.parametrize("regime", REGIMES)
def test_splitting_a_line_in_two_changes_no_verdict(regime):
    verdicts = set()
    for seed in range(200):
        fund = random_fund(seed, regime)
        if seed % 2:
            fund = after_sales(fund, find_cure(fund))
        first, *rest = fund.lines
        lots = [
            replace(
                first, value=first.value * part, exposure=first.exposure and first.exposure * part
            )
            for part in (0.3, 0.7)
        ]
        whole, split = (
            judge(each, "F", "USD") for each in (fund, replace(fund, lines=rest + lots))
        )
        assert split.verdict == whole.verdict, seed
        assert [c.value for c in split.checks] == pytest.approx([c.value for c in whole.checks])
        verdicts.add(whole.verdict)
    assert verdicts == {"complies", "breach", "incomplete"}
