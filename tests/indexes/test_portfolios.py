import pytest

from tests.indexes.markets import close, latest, on_time, open_market, percentages, statuses, tick
from tests.support.desk import message, security

SIZES = percentages(rest=20, A=10, B=10, C=10)
# Worth 10,000 with the cash.
HOLDINGS = {name: 4 for name in SIZES if name.startswith("s")} | {"A": 8, "B": 2}


def fund(holdings=HOLDINGS, **fields):
    return message("portfolio", portfolio="FUND", holdings=holdings, **{"cash": 1000} | fields)


def test_cash_counts_in_total_assets(desk):
    desk.send(message("fx", rates={"EUR": 0.8}))
    open_market(desk, SIZES, fund(cash=800, currency="EUR"))

    record = latest(desk, "FUND")
    assert (record["method"], record["level"]) == ("portfolio", 1000)
    assert (record["weights"]["A"], record["cash_weight"]) == pytest.approx((0.08, 0.1))
    close(desk, A=110)
    assert latest(desk, "FUND")["level"] == pytest.approx(1008)


def test_a_fund_in_breach_is_reported_at_each_close_and_never_rebalanced(desk):
    open_market(desk, SIZES, fund())
    assert statuses(tick(desk, A=125), "FUND") == ["warning"]
    assert statuses(tick(desk, A=140), "FUND") == ["breached"]

    for _ in range(2):
        outputs = close(desk)
        assert outputs.one("breach_alert", at_close=True)["status"] == "breached"
        assert not outputs.of("rebalance")
    assert statuses(desk.send(fund(HOLDINGS | {"A": 5}, cash=1420)), "FUND") == ["cleared"]


def test_a_fund_is_watched_before_any_close_once_all_of_it_has_a_price(desk):
    desk.send(*map(security, SIZES), fund())
    outputs = desk.send(*(message("price", security=name, price=100) for name in HOLDINGS))

    assert not outputs.of("breach_alert")
    assert statuses(tick(desk, A=140), "FUND") == ["breached"]


def test_new_holdings_move_no_level(desk):
    open_market(desk, SIZES, fund())
    tick(desk, A=110)
    desk.send(fund({"B": 50}, cash=0))
    close(desk, A=10, B=120)

    assert latest(desk, "FUND")["level"] == pytest.approx(1008 * 1.2)


@pytest.mark.parametrize(
    ("kind", "fields", "weights", "cash"),
    [
        ("split", {"security": "A", "ratio": 3}, {"A": 0.08}, 0.1),
        ("share_change", {"security": "A", "shares": 1}, {"A": 0.08}, 0.1),
        ("spin_off", {"parent": "A", "security": "N", "price": 25}, {"A": 0.06, "N": 0.02}, 0.1),
        ("rights_issue", {"security": "A", "ratio": 0.25, "price": 50}, {"A": 0.09}, 0.09),
        ("dividend", {"security": "A", "amount": 25, "special": True}, {"A": 0.06}, 0.12),
        (
            "acquisition",
            {"acquirer": "C", "target": "A", "ratio": 0.5, "cash": 50},
            {"C": 0.04},
            0.14,
        ),
        ("acquisition", {"acquirer": "Private", "target": "A", "cash": 100}, {}, 0.18),
        ("acquisition", {"acquirer": "Private", "target": "A", "ratio": 2, "cash": 10}, {}, 0.18),
        ("merger", {"security": "N", "terms": {"A": 2, "C": 2}}, {"N": 0.08}, 0.1),
        ("deletion", {"security": "A", "reason": "delisting"}, {}, 0.18),
    ],
)
def test_holdings_and_cash_follow_events(desk, kind, fields, weights, cash):
    open_market(desk, SIZES, fund())
    on_time(desk, kind, **fields)
    record = close(desk).one("index_close", index="FUND")

    assert {
        name: record["weights"][name] for name in "ACN" if name in record["weights"]
    } == pytest.approx(weights)
    assert (record["cash_weight"], record["level"]) == pytest.approx((cash, 1000))


@pytest.mark.parametrize(
    ("kind", "fields", "level", "cash"),
    [
        ("deletion", {"security": "A", "reason": "bankruptcy"}, 920, 10 / 92),
        ("deletion", {"security": "A", "reason": "bankruptcy", "price": 25}, 940, 12 / 94),
        ("acquisition", {"acquirer": "Private", "target": "A", "cash": 125}, 1020, 20 / 102),
        ("acquisition", {"acquirer": "C", "target": "A", "ratio": 1.25}, 1020, 10 / 102),
    ],
)
def test_the_level_takes_what_the_fund_really_got_on_the_ex_date(desk, kind, fields, level, cash):
    open_market(desk, SIZES, fund())
    on_time(desk, kind, **fields)

    close(desk)

    *_, before, after = desk.outputs.of("index_close", index="FUND")
    assert (before["level"], after["level"], after["cash_weight"]) == pytest.approx(
        (1000, level, cash)
    )


def test_a_holding_with_no_price_is_left_out_and_still_follows_a_split(desk):
    outputs = open_market(desk, SIZES, fund(HOLDINGS | {"X": 1}))
    assert "a security message" in outputs.one("announcement", kind="missing_price")["text"]

    desk.send(security("X", country="JP"), message("split", security="X", ratio=5))
    record = close(desk, X=100).one("index_close", index="FUND")
    assert (record["weights"]["X"], record["level"]) == pytest.approx((5 / 105, 1000))


def test_a_fund_waits_for_a_rate_for_its_cash(desk):
    outputs = open_market(desk, SIZES, fund(currency="CHF"))
    assert "CHF" in outputs.one("announcement", kind="launch_delayed")["text"]

    desk.send(message("fx", rates={"CHF": 1}))
    assert close(desk).one("index_close", index="FUND")["cash_weight"] == pytest.approx(0.1)
    assert "no exchange rate from SEK" in desk.reject(fund(currency="SEK"))


def test_an_overdraft_past_the_holdings_leaves_the_figures_finite(desk):
    open_market(desk, SIZES, fund({"A": 10}, cash=-900))
    record = close(desk, A=80).one("index_close", index="FUND")

    assert (record["weights"], record["level"]) == ({"A": 1}, 1000)
    assert desk.engine.status().open_alerts == {"FUND": "breached"}
