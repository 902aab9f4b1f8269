from datetime import date

import pytest

from closebell.methodology.calendar import Calendar
from closebell.processors.context import Rules
from tests.indexes.markets import (
    by_group,
    close,
    close_through,
    index,
    latest,
    on_time,
    open_capped,
    open_market,
    percentages,
    rebalances,
    statuses,
    tomorrow,
)
from tests.support.desk import Desk, message

SIZES = percentages(A=30, B=5, C=1)
# What the capping of A from 30% to 9% does to A, and to every other.
LOW, HIGH = 0.3, 1.3
IPO = {"security": "N", "shares": 2000, "country": "US", "price": 100}


def factor(desk, name, against="s00"):
    """Return a member's constraint factor, from the weights of the last close."""
    capped, parent = latest(desk, "CAP")["weights"], latest(desk)["weights"]
    return HIGH * (capped[name] / parent[name]) / (capped[against] / parent[against])


def test_a_launch_caps_the_weights_of_the_parent(desk):
    launch = open_capped(desk, SIZES).one("rebalance", index="CAP")

    assert (launch["reason"], launch["effective"]) == ("launch", "2024-01-02")
    assert launch["turnover"] == pytest.approx(0.42)
    assert (launch["factors"]["A"], launch["factors"]["B"]) == pytest.approx((LOW, HIGH))
    assert launch["previous_weights"] == pytest.approx(latest(desk)["weights"])


def test_a_breach_rebalance_starts_from_the_present_weights(desk):
    open_capped(desk, SIZES)
    rebalance = close(desk, A=60, B=170).one("rebalance", reason="breach")

    assert rebalance["weights"]["B"] == pytest.approx(0.09)
    assert rebalance["weights"]["A"] < 0.06 < latest(desk)["weights"]["A"]
    parent = latest(desk)["weights"]
    assert rebalance["factors"] == pytest.approx(
        {name: weight / parent[name] for name, weight in rebalance["weights"].items()}
    )


@pytest.mark.parametrize(
    ("kind", "fields", "name", "expected"),
    [
        ("split", {"security": "A", "ratio": 3}, "A", LOW),
        ("share_change", {"security": "A", "shares": 31_000}, "A", LOW),
        ("spin_off", {"parent": "A", "security": "N", "price": 10}, "N", LOW),
        ("conversion", {"security": "A", "into": "N", "ratio": 2}, "N", LOW),
        ("merger", {"security": "N", "terms": {"B": 1, "C": 1}}, "N", HIGH),
        ("acquisition", {"acquirer": "A", "target": "B", "cash": 100}, "A", LOW),
        (
            "acquisition",
            {"acquirer": "A", "target": "C", "ratio": 0.5, "cash": 50},
            "A",
            (30 * LOW + 0.5 * HIGH) / 30.5,
        ),
    ],
)
def test_constraint_factors_follow_events_with_no_rebalance(desk, kind, fields, name, expected):
    open_capped(desk, SIZES)

    assert not on_time(desk, kind, **fields).of("rebalance")
    assert factor(desk, name) == pytest.approx(expected)


def test_a_merger_that_causes_a_breach_is_rebalanced_at_the_same_close(desk):
    open_capped(desk, SIZES)
    outputs = on_time(desk, "merger", security="N", terms={"A": 1, "B": 1})

    rebalance = outputs.one("rebalance", reason="breach")
    assert (rebalance["previous_weights"]["N"], rebalance["weights"]["N"]) == pytest.approx(
        (0.155, 0.09)
    )
    assert statuses(outputs) == ["breached", "rebalanced"]


def test_a_spin_off_held_at_zero_keeps_its_parent_s_factor_through_a_rebalance(desk):
    open_capped(desk, SIZES)
    desk.send(message("spin_off", parent="A", security="N", date=tomorrow(desk)))
    level = close(desk, A=150).one("index_close", index="CAP")["level"]
    close(desk, A=100, N=50)

    assert latest(desk, "CAP")["level"] == pytest.approx(level)


def test_a_member_that_leaves_the_parent_leaves_with_no_rebalance(desk):
    open_capped(desk, SIZES)

    assert not on_time(desk, "reclassification", security="C", country="DE").of("rebalance")
    assert "C" not in latest(desk, "CAP")["weights"]


def test_a_newly_eligible_security_rebalances_from_the_parent_even_in_a_breach(desk):
    open_capped(desk, SIZES)
    desk.send(message("ipo", date=tomorrow(desk), **IPO))
    outputs = close(desk, A=60, B=170)

    assert rebalances(outputs) == [("2024-01-03", "effective", "addition")]
    assert outputs.one("rebalance", index="CAP")["added"] == ["N"]
    assert latest(desk, "CAP")["weights"]["A"] == pytest.approx(0.09)
    assert statuses(outputs)[-1] == "rebalanced"


def test_a_group_change_takes_effect_with_the_event(desk):
    open_capped(desk, SIZES)
    on_time(desk, "group_change", company="B", group="A").one("rebalance", reason="breach")

    assert by_group(latest(desk, "CAP"))["A"] == pytest.approx(0.09)


def test_a_group_change_that_is_only_new_information_waits_for_month_end(desk):
    open_capped(desk, SIZES, day="2024-01-25")
    change = message("group_change", company="B", group="A", new_information=True)
    desk.send(change).one("announcement", kind="group_change")

    assert rebalances(close_through(desk, "2024-02-01")) == [("2024-01-31", "effective", "breach")]


def test_a_review_is_announced_five_business_days_ahead_and_its_weights_drift(desk):
    open_capped(desk, SIZES, day="2024-02-20")
    close(desk, A=80)
    pro_forma = close(desk).one("rebalance", date="2024-02-22", status="pro_forma")
    assert (pro_forma["effective"], pro_forma["weights"]["A"]) == (
        "2024-02-29",
        pytest.approx(0.09),
    )
    assert latest(desk, "CAP")["weights"]["A"] < 0.08

    close(desk, A=84)
    review = close_through(desk, "2024-03-01").one("rebalance", date="2024-02-29", reason="review")
    assert review["factors"] == pytest.approx(pro_forma["factors"])
    assert review["weights"]["A"] == pytest.approx(0.0945 / 1.0045)


@pytest.mark.parametrize("day", ["2024-02-26", "2024-02-29"])
def test_a_pro_forma_that_breaches_is_withdrawn_and_announced_again(desk, day):
    open_capped(desk, SIZES, day="2024-02-20")
    close(desk, A=80)
    close_through(desk, Calendar().shift(date.fromisoformat(day), -1).isoformat())
    close(desk, A=95)
    close_through(desk, "2024-02-29")

    assert rebalances(desk.outputs)[1:] == [
        ("2024-02-22", "pro_forma", "review"),
        (day, "withdrawn", "review"),
        (day, "pro_forma", "review"),
        ("2024-02-29", "effective", "review"),
    ]
    assert latest(desk, "CAP")["weights"]["A"] == pytest.approx(0.09)


def test_a_pro_forma_follows_events_and_is_made_again_for_an_addition(desk):
    open_capped(desk, SIZES, day="2024-02-21")
    close(desk)
    assert not on_time(desk, "conversion", security="A", into="Z", ratio=4).of("rebalance")

    outputs = on_time(desk, "ipo", **IPO)
    assert [status for _, status, _ in rebalances(outputs)] == [
        "effective",
        "withdrawn",
        "pro_forma",
    ]
    assert {"N", "Z"} <= set(close_through(desk, "2024-02-29").one("rebalance")["weights"])


def test_an_index_launched_inside_the_window_is_announced_at_its_next_close(desk):
    open_capped(desk, SIZES, day="2024-02-26")

    assert rebalances(close_through(desk, "2024-03-01")) == [
        ("2024-02-27", "pro_forma", "review"),
        ("2024-02-29", "effective", "review"),
    ]


def test_a_review_whose_days_had_no_close_runs_at_the_next_one(desk):
    open_capped(desk, SIZES, day="2024-02-15")

    assert rebalances(desk.close("2024-03-05"))[-1] == ("2024-03-05", "effective", "review")
    assert not close(desk).of("rebalance")


def test_a_review_takes_effect_at_the_close_whose_next_day_is_in_a_later_month(desk):
    open_capped(desk, SIZES, day="2024-02-26")
    close(desk)

    assert desk.close("2024-02-28", next="2024-03-01").one("rebalance")["effective"] == "2024-02-28"


def test_review_dates_are_counted_on_the_calendar():
    desk = Desk(Rules(Calendar(holidays=(date(2024, 5, 27), date(2024, 5, 31)))))
    open_capped(desk, SIZES, day="2024-05-20")

    assert [day for day, _, _ in rebalances(close_through(desk, "2024-06-03"))] == [
        "2024-05-22",
        "2024-05-30",
    ]


def test_review_dates_can_be_overridden_and_children_keep_in_step(desk):
    dates = {"2024-02": {"announcement": "2024-02-28", "effective": "2024-03-05"}}
    capped = index("CAP", "capped", parent="ALL", review_dates=dates)
    child = index("CHILD", "capped", parent="CAP", rule="20/35")
    open_market(desk, SIZES, capped, child, day="2024-02-20")
    outputs = close_through(desk, "2024-03-06")

    assert [day for day, _, _ in rebalances(outputs)] == ["2024-02-28", "2024-03-05"]
    assert [day for day, _, _ in rebalances(outputs, "CHILD")] == ["2024-02-27", "2024-03-05"]


@pytest.mark.parametrize(("rule", "largest"), [("25/50", 0.225), ("20/35", 0.315)])
def test_other_rules_have_the_same_alerts_and_rebalances(desk, rule, largest):
    open_capped(desk, percentages(A=40), rule=rule)
    assert latest(desk, "CAP")["weights"]["A"] == pytest.approx(largest)

    assert statuses(close(desk, A=130)) == ["breached", "breached", "rebalanced"]
    assert latest(desk, "CAP")["weights"]["A"] == pytest.approx(largest)
