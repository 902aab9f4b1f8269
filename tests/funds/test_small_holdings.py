"""A watched fund is judged without its small holdings, which must change nothing that is seen."""

import random

import pytest

from closebell.processors.indexes.limits import regimes
from tests.support.desk import Desk, message, security

REGIMES = ["ucits", "ucits-index", "ric", "1940"]
NAMES = [f"S{number}" for number in range(120)]
CLASSES = ["bond", "receipt", "state_paper", "covered_bond", "fund", "derivative", "unknown"]


def random_line(draw, name):
    return {"security": name} | draw.choice(
        [
            {"asset_class": draw.choice(CLASSES)},
            {"asset_class": "bond", "is_issuer_unknown": True},
            {"asset_class": "state_paper", "issuer": "US", "is_us_government": True},
            {field: draw.choice(NAMES[:12]) for field in draw.sample(["issuer", "group"], 1)},
            {"namesake": draw.choice(NAMES[:12])},
        ]
    )


def random_portfolio(draw, regime):
    steepness = draw.choice([0.0, 0.5, 0.7, 0.9, 1.2])
    sizes = [draw.uniform(0.8, 1.2) / (rank + 1) ** steepness for rank in range(len(NAMES))]
    holdings = {name: 1e4 * size / sum(sizes) for name, size in zip(NAMES, sizes, strict=True)}
    lines = [random_line(draw, name) for name in draw.sample(NAMES, draw.choice([0, 3, 12]))]
    for kind in draw.sample(["deposit", "short", "unknown", "bond"], draw.randrange(3)):
        value = draw.uniform(10, 700) * (-1 if kind == "short" else 1)
        issuer = draw.choice([None, draw.choice(NAMES)])
        lines.append({"security": kind, "asset_class": kind, "issuer": issuer, "value": value})
    cash = sum(line.get("value", 0) for line in lines) + draw.choice([0, -200, 300, 1900])
    terms = {"regime": regime, "lines": lines, "group_limit": draw.choice([0.1, 0.2])}
    return message("portfolio", portfolio="F", holdings=holdings, cash=cash, **terms)


def random_change(draw, regime):
    name, other = draw.choice(draw.choice([NAMES, NAMES[:6]])), draw.choice(NAMES[:12])
    price = message("price", security=name, price=draw.lognormvariate(0, draw.choice([0.3, 2])))
    amendment = draw.choice(
        [{"company": other}, {"group": other}, {"underlying": other}, {"security_type": "other"}]
    )
    others = [
        message("security", security=name, **amendment),
        message("order", portfolio="F", security=name, quantity=draw.choice([5, 500])),
        random_portfolio(draw, regime),
    ]
    return price if draw.random() < 0.6 else draw.choice(others)


def all_that_is_seen(seed, regime):
    draw, desk, seen = random.Random(seed), Desk(shadow=False), []
    desk.send(*map(security, NAMES), message("prices", prices=dict.fromkeys(NAMES, 1)))
    desk.send(random_portfolio(draw, regime))
    for _ in range(14):
        seen += desk.offer(random_change(draw, regime))
        fund = desk.engine.state.indexes.holders["F"]
        seen += [desk.engine.indexes.live_figures(fund), fund.episodes]
    return seen + desk.close("2026-03-02")


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("seed", range(3))
def test_alerts_ticks_and_closes_are_those_of_judging_every_line_afresh(seed, regime, monkeypatch):
    seen = all_that_is_seen(f"{seed} {regime}", regime)

    measure = regimes.RegimeMeter.measure
    monkeypatch.setattr(regimes, "_PARTS_KEPT", [0.0])
    monkeypatch.setattr(
        regimes.RegimeMeter, "measure", lambda own, fund: measure(type(own)(own._master), fund)
    )
    assert seen == all_that_is_seen(f"{seed} {regime}", regime)


@pytest.mark.parametrize(("unknown", "verdict"), [(0.03, "complies"), (0.048, "incomplete")])
def test_small_holdings_count_where_a_line_in_doubt_could_lift_them_above_5_percent(
    unknown, verdict
):
    desk = Desk()
    desk.send(*map(security, NAMES), message("prices", prices=dict.fromkeys(NAMES, 1)))
    holdings = {name: 70 + rank / 6 for rank, name in enumerate(NAMES)}
    value = sum(holdings.values()) * unknown / (1 - unknown)
    lines = [{"security": "Odd", "asset_class": "unknown", "value": value}]
    terms = {"holdings": holdings, "cash": value, "lines": lines, "regime": "ucits"}

    status = desk.send(message("portfolio", portfolio="F", **terms)).one("fund_status")

    assert status["verdict"] == verdict
