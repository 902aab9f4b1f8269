"""Constructions and reviews, through the engine."""

import random

import pytest

from closebell.cli.reports.explain_security import explain_security
from tests.support.desk import Desk, message, security
from tests.universe.exchange import (
    PRICES,
    SEGMENTS,
    SHARES,
    close,
    define,
    held,
    launch,
    result,
    size_index,
    weekdays,
)


def test_a_market_s_first_close_constructs_it_and_launches_its_indexes(desk):
    outputs = launch(desk)

    review = outputs.one("universe_review")
    assert (review["kind"], review["effective"]) == ("construction", "2024-01-02")
    assert review["skipped_screens"] == ["liquidity", "foreign_room"]
    assert review["securities"].keys() == SHARES.keys()
    assert held(desk, "large") == set(list(SHARES)[:11])
    assert held(desk, "mid") == set(list(SHARES)[11:17])
    assert review["securities"]["S39"]["rule"] == "minimum_size"
    assert len(outputs.of("rebalance", reason="launch")) == len(SEGMENTS)


def test_four_reviews_a_year_are_announced_ten_business_days_before_they_take_effect():
    desk = Desk(shadow=False)
    launch(desk)
    first = held(desk, "mid")
    for day in weekdays("2024-01-03", "2024-12-03"):
        desk.close(day)

    fields = ("kind", "universe_cutoff", "liquidity_cutoff", "price_cutoff", "date", "effective")
    reviews = [[review[name] for name in fields] for review in desk.outputs.of("universe_review")]
    assert reviews[1:] == [
        ["quarterly", "2023-11-30", "2023-12-29", "2024-01-31", "2024-02-15", "2024-02-29"],
        ["semi_annual", "2024-02-29", "2024-03-29", "2024-04-30", "2024-05-17", "2024-05-31"],
        ["quarterly", "2024-05-31", "2024-06-28", "2024-07-31", "2024-08-16", "2024-08-30"],
        ["semi_annual", "2024-08-30", "2024-09-30", "2024-10-31", "2024-11-15", "2024-11-29"],
    ]
    assert held(desk, "mid") == first


def test_members_change_at_the_effective_close_and_not_at_the_announcement(desk):
    launch(desk)
    close(desk, "2024-01-31", S20=100.0)

    announced = close(desk, "2024-02-15").one("rebalance", index="large", status="pro_forma")
    assert announced["added"] == ["S20"]
    close(desk, "2024-02-28")
    assert "S20" in held(desk, "small")
    close(desk, "2024-02-29")
    assert "S20" in held(desk, "large") - held(desk, "small")


@pytest.mark.parametrize("closes", [["2024-01-31", "2024-02-01"], []])
def test_a_review_uses_the_prices_of_its_cutoff_even_if_that_day_had_no_close(desk, closes):
    launch(desk)
    desk.send(
        message("price", date="2024-01-31", security="S20", price=11.0),
        message("price", date="2024-02-01", security="S20", price=100.0),
    )
    for day in [*closes, "2024-03-04"]:
        close(desk, day)

    assert result(desk, "S20")["full_value"] == 11 * SHARES["S20"]
    assert "S20" in held(desk, "small")


def test_a_review_uses_the_exchange_rates_of_its_price_cutoff(desk):
    desk.send(security("J", 1e9, currency="JPY"), message("fx", rates={"JPY": 100}))
    desk.send(message("price", security="J", price=100))
    launch(desk)
    desk.send(message("fx", date="2024-01-31", rates={"JPY": 200}))
    desk.send(message("fx", date="2024-02-01", rates={"JPY": 400}))
    close(desk, "2024-02-15")
    assert result(desk, "J")["full_value"] == 5e8


def test_shares_and_foreign_room_count_only_if_they_came_by_their_cutoffs(desk):
    launch(desk, "2024-02-20")
    desk.send(
        message("security", security="S01", shares=8e7, date="2024-02-29"),
        message("security", security="S01", shares=1e6, date="2024-03-01"),
        message("security", security="S02", foreign_room=0.1, date="2024-03-29"),
        message("security", security="S02", foreign_room=0.01, date="2024-04-01"),
    )
    close(desk, "2024-05-17")
    assert result(desk, "S01")["full_value"] == 8e8
    assert result(desk, "S02")["factor"] == 0.5


@pytest.mark.parametrize("ex_date", ["2024-01-15", "2024-02-01", "2024-02-08"])
def test_a_split_between_the_cutoffs_and_the_review_leaves_a_company_s_size_alone(desk, ex_date):
    launch(desk)
    desk.send(message("split", security="S05", ratio=10, date=ex_date))
    close(desk, ex_date, S05=1.0)
    close(desk, "2024-02-15")
    assert result(desk, "S05")["full_value"] == pytest.approx(10 * SHARES["S05"])


def test_a_split_that_comes_late_does_not_adjust_a_cutoff_price_twice(desk):
    launch(desk)
    close(desk, "2024-01-31", S05=1.0)
    desk.send(message("split", security="S05", ratio=10, date="2024-01-31"))
    close(desk, "2024-02-15")
    assert result(desk, "S05")["full_value"] == pytest.approx(10 * SHARES["S05"])


def test_a_security_defined_after_the_universe_cutoff_waits_for_the_next_review(desk):
    launch(desk, "2024-03-04")
    desk.send(security("NEW", 2e7, listing_date="2001-01-01"))
    close(desk, "2024-03-05", NEW=10.0)
    close(desk, "2024-05-31")
    assert result(desk, "NEW")["rule"] == "after_cutoff"
    close(desk, "2024-11-29")
    assert "NEW" in held(desk, "investable")


def test_missing_data_excludes_a_security_with_its_reason(desk):
    desk.send(security("UNPRICED"), security("YEN", currency="JPY"))
    desk.send(message("price", security="YEN", price=5))
    launch(desk)
    assert result(desk, "UNPRICED")["rule"] == "no_price"
    assert result(desk, "YEN")["rule"] == "no_exchange_rate"


def test_a_market_with_no_prices_is_constructed_once_it_has_some(desk):
    launch(desk)
    desk.send(size_index("investable", ["US", "JP"], "both"), security("J", 1e8, "JP"))
    assert not desk.close("2024-01-03").of("universe_review")

    outputs = desk.close("2024-01-04", {"J": 10.0})
    assert outputs.one("universe_review")["market"] == "JP"
    assert outputs.one("rebalance", index="both", reason="addition")["added"] == ["J"]


def test_developed_markets_with_no_index_still_give_the_size_references(desk):
    desk.send(*(security(name, shares) for name, shares in SHARES.items()))
    desk.send(security("B", 1e8, "BR"), size_index("standard", ["BR"]))
    review = desk.close("2024-01-02", PRICES | {"B": 10.0}).one("universe_review")
    assert review["market_class"] == "emerging"
    assert review["cutoffs"]["standard"]["reference"] == 10 * SHARES["S16"] / 2


@pytest.mark.parametrize("supplied", [None, {"large": 8e8, "standard": 4e8, "investable": 1e7}])
def test_with_no_developed_market_the_references_are_supplied_or_else_noted(desk, supplied):
    desk.send(*(security(name, shares, "BR") for name, shares in SHARES.items()))
    desk.send(size_index("standard", ["BR"], size_references=supplied))
    review = desk.close("2024-01-02", PRICES).one("universe_review")
    assert review["cutoffs"]["standard"]["reference"] == (2e8 if supplied else 10 * SHARES["S16"])
    assert len(review["notes"]) == (0 if supplied else 1)


def test_the_full_review_can_run_every_quarter(desk):
    launch(desk, full_reviews=True)
    assert close(desk, "2024-02-15").one("universe_review")["kind"] == "semi_annual"


def test_a_review_s_dates_can_be_moved(desk):
    dates = {"price_cutoff": "2024-01-22", "announcement": "2024-02-06", "effective": "2024-02-20"}
    launch(desk, review_dates={"2024-02": dates})
    close(desk, "2024-01-22", S20=100.0)
    close(desk, "2024-01-23", S20=10.0)
    assert close(desk, "2024-02-06").one("universe_review")["price_cutoff"] == "2024-01-22"
    assert "announced already" in desk.reject(
        size_index("mid", review_dates={"2024-02": {"effective": "2024-02-21"}})
    )
    close(desk, "2024-02-20")
    assert "S20" in held(desk, "large")


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"review_dates": {"2024-03": {}}}, "review_dates.2024-03"),
        ({"review_dates": {"2024-05": {"effective": "2025-05-30"}}}, "2024-05.effective"),
        ({"review_dates": {"2024-05": {"announcement": "2024-06-03"}}}, "2024-05.announcement"),
        ({"review_dates": {"2024-05": {"price_cutoff": "2024-05-20"}}}, "2024-05.price_cutoff"),
        ({"size_references": {"large": 1, "standard": 2, "investable": 1}}, "size_references"),
    ],
)
def test_impossible_settings_are_rejected(desk, settings, field):
    assert f"{field}: " in desk.reject(size_index("mid", **settings))


def test_a_change_of_the_shared_settings_is_announced(desk):
    define(desk)
    outputs = desk.send(size_index("mid", name="other", buffers=False))
    assert outputs.one("announcement", kind="review_settings")["settings"] == {"buffers": False}


def test_a_market_is_forgotten_with_its_last_index(desk):
    launch(desk)
    desk.send(*(message("retire", index=segment) for segment in SEGMENTS))
    assert not close(desk, "2024-03-04").of("universe_review")
    desk.send(size_index("mid"))
    assert desk.close("2024-03-05").one("universe_review")["kind"] == "construction"


def test_a_capped_child_is_reviewed_against_its_parent_s_pro_forma(desk):
    define(desk)
    desk.send(message("index", index="capped", method="capped", parent="investable"))
    desk.close("2024-01-02", PRICES)
    close(desk, "2024-01-31", S30=0.01)
    close(desk, "2024-02-15")
    announced = close(desk, "2024-02-22").one("rebalance", index="capped", status="pro_forma")
    assert announced["deleted"] == ["S30"]


def test_a_security_is_explained_by_its_latest_review_and_its_changes(desk):
    launch(desk)
    close(desk, "2024-01-31", S20=100.0)
    close(desk, "2024-02-15")
    reviews = desk.outputs.of("universe_review")

    lines = explain_security("S20", reviews)
    assert lines[0].startswith("The quarterly review of US puts S20 in Large Cap")
    assert "priority 3" in lines[1]
    assert "USD 1,215,766,500 against" in lines[1]
    assert lines[-1] == "  2024-02-29  Small Cap to Large Cap (above_upper_buffer)"
    assert explain_security("UNKNOWN", reviews) == []


@pytest.mark.parametrize("seed", range(6))
def test_segments_never_overlap_and_always_add_up(seed):
    desk, draw = Desk(shadow=seed == 0), random.Random(seed)
    launch(desk)
    prices = dict(PRICES)
    for number, day in enumerate(weekdays("2024-01-03", "2024-12-31")[::7]):
        one, other = draw.sample(sorted(prices), 2)
        new = f"N{number}"
        event = draw.choice(
            [
                message("deletion", security=one),
                message("split", security=one, ratio=2),
                message("spin_off", parent=one, security=new, price=prices[one] / 4),
                message("merger", security=new, terms={one: 1, other: 1}),
                message("conversion", security=one, into=draw.choice([new, other])),
                message("acquisition", acquirer=one, target=other, ratio=0.5),
                message(
                    "ipo", security=new, country="US", price=10, shares=draw.choice([1e6, 1e8])
                ),
            ]
        )
        desk.send(event)
        market = desk.engine.master
        prices = {
            name: market.quote(name).price * draw.lognormvariate(0, 0.15) for name in market.slots
        }
        close(desk, day, **prices)

        large, mid, small, standard, investable = (held(desk, segment) for segment in SEGMENTS)
        assert sorted([*large, *mid]) == sorted(standard)
        assert sorted([*standard, *small]) == sorted(investable)
