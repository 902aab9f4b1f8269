"""Ordinary real data: late, out of order, and under changing names. Values are model-labelled."""

import json
from pathlib import Path

import pytest

from tests.support.desk import message

CASES = Path(__file__).with_name("cases")


def stream(case, *, as_rename=False):
    """Those that give a new name by a `conversion` must come out the same with a `rename`."""
    for line in (CASES / f"{case}.jsonl").read_text().splitlines():
        sent = json.loads(line)
        if as_rename and sent["type"] == "conversion":
            sent = message("rename", date=sent["date"], security=sent["security"], to=sent["into"])
        yield sent


@pytest.fixture(params=[False, True], ids=["conversion", "rename"])
def renamed(request, desk):
    return lambda case: desk.send(*stream(case, as_rename=request.param))


@pytest.mark.parametrize(
    ("case", "index", "level"),
    [
        ("amendment_reorders_events", "P", 1000),
        ("bankruptcy", "F", 500),
        ("bankruptcy", "P", 1000),
        ("distribution_of_listed_shares", "P", 1000),
        ("fund_cash_deal", "F", 1150),
        ("late_dividend_not_held", "P", 1000),
        ("one_rate_missing", "I", 1100),
        ("price_currency_order", "P", 1000),
        ("spin_off_predefined", "P", 988.9088),
        ("stale_price_ticker_reuse", "P", 1000),
    ],
)
def test_level(desk, case, index, level):
    last = desk.send(*stream(case)).last("index_close", index=index)

    assert (last["level"], last["total_return_level"]) == pytest.approx((level, level), abs=5e-5)


@pytest.mark.parametrize(
    ("case", "weight"),
    [
        ("float_in_share_deal", 130 / 230),
        ("holdings_of_yesterday_hide_breach", 0.12),
        ("late_count_across_split", 1010 / 2010),
        ("old_count_after_split", 0.5),
        ("older_count_wins", 2 / 3),
        ("shares_then_split_same_day", 0.5),
    ],
)
def test_weight(desk, case, weight):
    assert desk.send(*stream(case)).last("index_close")["weights"]["A"] == pytest.approx(weight)


def test_yesterdays_holdings_do_not_clear_a_breach(desk):
    outputs = desk.send(*stream("holdings_of_yesterday_hide_breach"))

    assert {alert["status"] for alert in outputs.of("breach_alert")} == {"breached"}


def test_a_price_of_zero_is_refused_and_a_deletion_at_zero_takes_the_loss(desk):
    sent = [m | {"price": 0} if m["type"] == "deletion" else m for m in stream("price_zero")]

    outputs = desk.offer(*sent)

    assert outputs.one("dead_letter")["error"].startswith("prices.A")
    assert [close["level"] for close in outputs.of("index_close")] == [1000, 1000, 500]


def test_a_new_security_does_not_take_the_last_price_of_one_that_had_its_name(desk):
    outputs = desk.send(*stream("stale_price_ticker_reuse"))

    assert outputs.one("index_close", date="2024-06-07")["weights"] == {"B": 1}
    assert outputs.last("index_close")["weights"] == {"A": 0.5, "B": 0.5}


@pytest.mark.parametrize("case", ["dividend_lost_on_rename", "dividend_after_rename"])
def test_a_dividend_is_paid_through_a_change_of_name(renamed, case):
    last = renamed(case).last("index_close")

    assert (last["level"], last["total_return_level"]) == pytest.approx((980, 1000))


def test_an_event_that_waits_under_the_old_name_reaches_the_security(renamed):
    outputs = renamed("deletion_under_old_ticker")

    assert outputs.last("index_close")["weights"] == {"B": 1}
    assert outputs.one("announcement", kind="former_name")["security"] == "A2"


def test_a_company_keeps_its_exposure_under_its_new_name(renamed):
    outputs = renamed("rename_then_company")

    assert outputs.last("exposure", company="META")["countries"]["CN"] == pytest.approx(0.4)
    assert outputs.one("exposure_deleted")["company"] == "FB"


def test_a_filing_under_the_new_name_counts_at_the_review(renamed):
    review = renamed("x_rename").one("rebalance", index="X", status="effective", reason="review")

    assert review["deleted"] == ["META"]


@pytest.mark.parametrize(
    ("case", "weights"),
    [
        ("ticker_reuse_howmet", {"HWM": 0.0796, "ARNC": 0.0265}),
        ("ticker_reuse_after_rename", {"META": 0.0698, "FB": 0.0581}),
    ],
)
def test_a_company_that_takes_a_free_name_is_a_group_of_its_own(renamed, case, weights):
    outputs = renamed(case)
    last = outputs.last("index_close", index="C")

    assert {name: last["weights"][name] for name in weights} == pytest.approx(weights, abs=5e-5)
    assert last["groups"] == {}
    assert not outputs.of("breach_alert", status="breached")
