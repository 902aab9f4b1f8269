import pytest

from tests.fundamentals.inputs import dividend, estimates, fx, index, pick, report, split
from tests.support.desk import message, security

PRICES = {"A": 100, "B": 50}


@pytest.fixture
def pair(desk):
    """A and B have 1,000 shares each."""
    desk.send(security("A", country="FR"), security("B", country="FR"), index("A", "B"))
    return desk


def close(desk, day="2024-06-03", prices=PRICES, name="I"):
    return desk.close(day, prices, jump=True).one("index_ratios", index=name)


def test_with_no_fundamentals_an_index_has_blanks_and_a_security_has_no_record(pair):
    outputs = pair.close("2024-06-28", PRICES)

    blanks = [name for name, value in outputs.one("index_ratios").items() if value is not None]
    assert blanks == ["type", "id", "date", "index", "coverage"]
    assert not outputs.of("security_ratios")


def test_a_security_is_sent_after_its_inputs_change_and_at_month_end(pair):
    pair.send(report("A", earnings=1), report("B", earnings=1))
    sent = [pair.close("2024-06-03", PRICES), pair.close("2024-06-04", {"A": 101})]
    pair.send(report("B", earnings=2))
    sent += [pair.close("2024-06-05"), pair.close("2024-06-28")]

    securities = [[one["security"] for one in day.of("security_ratios")] for day in sent]
    assert securities == [["A", "B"], [], ["B"], ["A", "B"]]
    assert [len(day.of("index_ratios")) for day in sent] == [1] * 4


def test_a_report_dated_after_a_close_does_not_reach_it(pair):
    pair.send(report(earnings=5000, date="2024-06-04"))

    assert [close(pair, day)["pe"] for day in ("2024-06-03", "2024-06-04")] == [None, 20]


def test_a_blank_drops_out_of_both_sides_and_a_loss_does_not(pair):
    pair.send(report("A", earnings=5000, book_value=25_000), report("B", earnings=-2000))

    figures = close(pair)

    assert pick(figures, "pe", "pbv", "ps") == pytest.approx([50, 4, None])
    assert figures["coverage"] == pytest.approx({"pe": 1, "pbv": 2 / 3})


def test_a_report_with_no_exchange_rate_is_a_blank_until_there_is_one(pair):
    pair.send(report("A", earnings=5000), report("B", earnings=5000, currency="EUR"))
    assert close(pair)["pe"] == pytest.approx(20)

    pair.send(fx(EUR=0.5))
    assert close(pair, "2024-06-04")["pe"] == pytest.approx(10)


def test_the_other_ratios_follow_from_the_multiples(pair):
    pair.send(
        report("A", earnings=6000, book_value=30_000),
        report("B", earnings=4000, book_value=20_000),
        estimates({"2024-12-31": 8, "2025-12-31": 10}, "A"),
        estimates({"2024-12-31": 6, "2025-12-31": 6}, "B"),
        dividend(3, "2024-05-02"),
    )

    names = ("pe", "roe", "dividend_yield", "g", "pe_forward", "egrsf", "index_eps_forward")
    assert pick(close(pair), *names) == pytest.approx([15, 0.2, 0.02, 0.14, 10, 15 / 12 - 1, 100])


def test_leverage_is_that_of_the_members_added_together(pair):
    sheet = {"current_liabilities": 0, "total_assets": 100e3}
    pair.send(report("A", book_value=30e3, long_term_debt=20e3, **sheet))
    pair.send(report("B", book_value=20e3, long_term_debt=55e3, **sheet))
    close(pair, "2024-05-31")

    names = ("market_leverage", "book_leverage", "debt_to_assets")
    assert pick(close(pair, prices={"A": 120}), *names) == pytest.approx([1.5, 2.5, 0.375])


def test_a_portfolio_uses_its_holdings(pair):
    pair.send(report("A", earnings=5000), report("B", earnings=10_000))
    pair.send(message("portfolio", portfolio="P", holdings={"A": 1, "B": 6}, cash=1000))

    assert close(pair, name="P")["pe"] == pytest.approx(400 / 65)


def test_a_capped_index_uses_its_constraint_factors(desk):
    shares = {f"S{number}": 1000 if number else 20_000 for number in range(25)}
    for number, name in enumerate(shares):
        desk.send(security(name, shares[name]), report(name, earnings=100 * (number + 1)))
    desk.send(index(*shares), message("index", index="C", method="capped", parent="I"))

    outputs = desk.close("2024-06-03", dict.fromkeys(shares, 10))

    weights = outputs.one("index_close", index="C")["weights"]
    earned = sum(weights[one["security"]] / one["pe"] for one in outputs.of("security_ratios"))
    assert weights["S0"] == pytest.approx(0.09)
    assert outputs.one("index_ratios", index="C")["pe"] == pytest.approx(1 / earned)


def test_index_earnings_grow_with_earnings_and_not_with_prices(pair):
    pair.send(report("A", "2022-12-31", earnings=5000), report("B", "2022-12-31", earnings=5000))
    pair.send(estimates({"2023-12-31": 5, "2024-12-31": 5, "2025-12-31": 8}))
    assert close(pair, "2023-06-30")["index_eps_growth"] is None
    assert close(pair, "2024-05-31")["index_eps_growth"] is None
    pair.send(report("A", earnings=7000))

    figures = close(pair, prices={"A": 140, "B": 70})

    assert pick(figures, "index_eps_growth", "index_eps_forward_growth") == pytest.approx(
        [0.2, 0.3]
    )


def test_an_index_defined_anew_has_no_past(pair):
    pair.send(report("A", "2022-12-31", earnings=5000))
    close(pair, "2023-06-30")
    pair.send(message("retire", index="I"), index("A"))

    assert close(pair)["index_eps_growth"] is None


def test_the_daily_yield_is_last_months_dividends_at_todays_prices(pair):
    pair.send(dividend(3, "2024-05-02"))
    assert close(pair, "2024-05-31")["estimated_daily_yield"] is None
    pair.send(dividend(1.5, "2024-06-04", "B"), split(2, "2024-06-04"))

    figures = close(pair, "2024-06-04", {"A": 70, "B": 60})

    assert pick(figures, "estimated_daily_yield", "dividend_yield") == pytest.approx(
        [0.015, 0.0225]
    )


def test_a_split_that_comes_after_the_months_end_repairs_the_daily_yield(pair):
    pair.send(dividend(3, "2024-05-02"))
    close(pair, "2024-05-30")
    close(pair, "2024-05-31", {"A": 50})
    pair.send(split(2, "2024-05-31"))

    assert close(pair, prices=None)["estimated_daily_yield"] == pytest.approx(0.02)
