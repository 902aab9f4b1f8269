import pytest

from closebell.processors.context import Rules
from tests.indexes.markets import (
    LAUNCH,
    close,
    index,
    latest,
    news,
    on_time,
    open_market,
    tick,
    today,
    tomorrow,
)
from tests.support.desk import Desk, message, security

SIZES = {"A": 50, "B": 30, "C": 20}

#: Each event, with the prices that it implies from its ex-date on.
EVENTS = {
    "split": ({"security": "A", "ratio": 4}, {"A": 25}),
    "rights_issue": ({"security": "A", "ratio": 0.25, "price": 50}, {"A": 90}),
    "dividend": ({"security": "A", "amount": 20, "special": True}, {"A": 80}),
    "spin_off": ({"parent": "A", "security": "N", "ratio": 0.5, "price": 40}, {"A": 80, "N": 40}),
    "share_change": ({"security": "A", "shares": 90_000}, {}),
    "acquisition": ({"acquirer": "A", "target": "B", "ratio": 0.6, "cash": 40}, {}),
    "merger": ({"security": "N", "terms": {"A": 2, "B": 2}}, {"N": 50}),
    "conversion": ({"security": "A", "into": "N", "ratio": 5}, {"N": 20}),
    "ipo": ({"security": "N", "shares": 1000, "country": "US", "price": 30}, {"N": 30}),
    "deletion": ({"security": "A", "reason": "bankruptcy"}, {}),
    "reclassification": ({"security": "A", "country": "FR"}, {}),
    "group_change": ({"company": "A", "group": "B"}, {}),
}
PRICE_EVENTS = ["split", "rights_issue", "dividend", "spin_off"]


def levels(desk):
    return latest(desk)["level"], latest(desk)["total_return_level"]


def test_an_index_launches_at_1000_with_market_value_weights(desk):
    outputs = open_market(desk, SIZES, B={"inclusion_factor": 0.5}, C={"group": "A"})

    record = outputs.one("index_close")
    assert (record["date"], record["level"], record["method"]) == (LAUNCH, 1000, "market_cap")
    assert record["weights"] == pytest.approx({"A": 50 / 85, "B": 15 / 85, "C": 20 / 85})
    assert (record["groups"], record["countries"]) == ({"C": "A"}, {"US": pytest.approx(1)})
    assert outputs.one("rebalance", reason="launch")["added"] == ["A", "B", "C"]


def test_a_return_is_the_opening_weights_times_the_moves(desk):
    open_market(desk, SIZES)
    close(desk, A=110, B=90)

    assert levels(desk) == pytest.approx((1020, 1020))


def test_levels_are_in_dollars_whatever_the_members_are_quoted_in(desk):
    quoted = {"A": {"currency": "GBX"}, "B": {"currency": "ZAc"}, "C": {"currency": "EUR"}}
    desk.send(message("fx", rates={"GBP": 0.5, "ZAR": 0.6, "EUR": 20}))
    open_market(desk, SIZES, **quoted)
    assert latest(desk)["weights"] == pytest.approx({"A": 0.4, "B": 0.2, "C": 0.4})

    desk.send(message("fx", rates={"GBP": 0.4}))
    close(desk, B=90)
    assert latest(desk)["level"] == pytest.approx(1000 * (1 + 0.4 * 0.25 - 0.2 * 0.1))


@pytest.mark.parametrize("kind", EVENTS)
def test_an_event_that_comes_on_time_moves_no_level(desk, kind):
    fields, prices = EVENTS[kind]
    open_market(desk, SIZES)
    on_time(desk, kind, **fields)
    assert levels(desk) == pytest.approx((1000, 1000))

    assert not news(close(desk, **prices))
    assert levels(desk) == pytest.approx((1000, 1000))


@pytest.mark.parametrize("kind", EVENTS)
def test_an_undated_event_keeps_the_gain_made_before_it(desk, kind):
    fields, prices = EVENTS[kind]
    open_market(desk, SIZES)
    tick(desk, C=150)
    desk.send(message(kind, **fields))
    close(desk, **prices)

    assert levels(desk) == pytest.approx((1100, 1100))


@pytest.mark.parametrize("kind", EVENTS)
def test_an_event_on_a_day_that_had_no_close_moves_no_level(desk, kind):
    fields, prices = EVENTS[kind]
    open_market(desk, SIZES)
    desk.send(
        message("prices", date="2024-01-04", prices={"C": 150}),
        message(kind, date="2024-01-05", **fields),
    )
    desk.close("2024-01-09", prices)

    assert levels(desk) == pytest.approx((1100, 1100))


@pytest.mark.parametrize("kind", PRICE_EVENTS)
def test_an_event_that_comes_during_its_ex_date_gives_the_close_that_it_would_on_time(desk, kind):
    fields, prices = EVENTS[kind]
    moved = {name: price * 1.1 for name, price in prices.items()} | {"C": 95}
    punctual = Desk()
    open_market(punctual, SIZES)
    on_time(punctual, kind, **fields)
    close(punctual, **moved)

    open_market(desk, SIZES)
    close(desk)
    tick(desk, **moved)
    desk.send(message(kind, date=today(desk), **fields)).one("announcement", kind="late_event")
    close(desk)
    assert levels(desk) == pytest.approx(levels(punctual))
    assert latest(desk)["weights"] == pytest.approx(latest(punctual)["weights"])


def test_a_late_split_repairs_the_level_once(desk):
    open_market(desk, SIZES)
    ex_date = today(desk)
    close(desk, A=25)
    assert latest(desk)["level"] == pytest.approx(625)

    split = message("split", security="A", ratio=4, date=ex_date)
    desk.send(split, split)
    assert not close(desk, A=25).of("announcement", kind="suspect_price")
    assert levels(desk) == pytest.approx((1000, 1000))


def test_a_late_split_does_not_move_an_index_that_launched_after_it(desk):
    open_market(desk, SIZES)
    desk.send(message("split", security="A", ratio=2, date=LAUNCH))
    close(desk)

    assert latest(desk)["level"] == pytest.approx(1000)
    assert latest(desk)["weights"]["A"] == pytest.approx(100 / 150)


@pytest.mark.parametrize("kind", PRICE_EVENTS)
def test_an_event_from_before_the_history_moves_no_level_and_is_announced(kind):
    desk, (fields, prices) = Desk(Rules(correction_days=1)), EVENTS[kind]
    open_market(desk, SIZES)
    ex_date = today(desk)
    close(desk, **prices)
    published = levels(desk)

    desk.send(message(kind, date=ex_date, **fields)).one("announcement", kind="beyond_history")

    assert not close(desk).of("restatement")
    assert levels(desk) == pytest.approx(published)


def test_a_dividend_is_reinvested_on_its_ex_date(desk):
    open_market(desk, SIZES)
    on_time(desk, "dividend", security="A", amount=4)
    assert levels(desk) == pytest.approx((1000, 1000))

    close(desk, A=96)
    assert levels(desk) == pytest.approx((980, 1000))
    close(desk, A=105.6, B=110, C=110)
    assert levels(desk) == pytest.approx((1078, 1100))


@pytest.mark.parametrize(("amount", "level"), [(4.99, 975.05), (5, 1000)])
def test_a_special_dividend_adjusts_the_price_from_five_percent(desk, amount, level):
    open_market(desk, SIZES)
    on_time(desk, "dividend", security="A", amount=amount, special=True)
    close(desk, A=100 - amount)

    assert levels(desk) == pytest.approx((level, 1000))


def test_a_dividend_and_a_split_on_one_day_pay_on_the_old_shares(desk):
    open_market(desk, SIZES)
    desk.send(message("dividend", security="A", amount=4, date=tomorrow(desk)))
    on_time(desk, "split", security="A", ratio=2)
    close(desk, A=48)

    assert levels(desk) == pytest.approx((980, 1000))


def test_a_dividend_goes_to_an_index_that_launches_the_night_before(desk):
    open_market(desk, SIZES)
    desk.send(index("NEW", securities=["A"]))
    on_time(desk, "dividend", security="A", amount=4)
    close(desk, A=96)

    assert latest(desk, "NEW")["total_return_level"] == pytest.approx(1000)


def test_a_spin_off_with_no_price_is_held_at_zero_until_it_trades(desk):
    open_market(desk, SIZES, index("TOOLS", sectors=["Tools"]), B={"sector": "Tools"})
    on_time(desk, "spin_off", parent="A", security="N", sector="Tools")
    assert latest(desk)["weights"] == pytest.approx({"A": 0.5, "B": 0.3, "C": 0.2, "N": 0})

    close(desk, A=70, N=30)
    assert latest(desk)["weights"]["N"] == pytest.approx(0.15)
    assert latest(desk)["level"] == latest(desk, "TOOLS")["level"] == pytest.approx(1000)
    assert list(latest(desk, "TOOLS")["weights"]) == ["B", "N"]


def test_a_member_with_no_price_or_rate_stays_out_until_it_has_one(desk):
    desk.send(security("D", 100_000), security("E", 100_000, currency="EUR"))
    outputs = open_market(desk, SIZES, message("price", security="E", price=100))
    assert [notice["subject"] for notice in outputs.of("announcement", kind="missing_price")] == [
        "D",
        "E",
    ]
    assert not news(close(desk))

    desk.send(message("fx", rates={"EUR": 1}))
    assert close(desk, D=100).one("rebalance", reason="addition")["added"] == ["D", "E"]
    assert latest(desk)["level"] == pytest.approx(1000)


def test_an_index_that_loses_every_member_keeps_its_level(desk):
    open_market(desk, {"A": 1})
    tick(desk, A=120)
    desk.send(message("deletion", security="A"))
    close(desk)
    assert (latest(desk)["level"], latest(desk)["weights"]) == (pytest.approx(1200), {})

    on_time(desk, "ipo", security="N", shares=5, country="US", price=10)
    close(desk, N=11)
    assert latest(desk)["level"] == pytest.approx(1320)
