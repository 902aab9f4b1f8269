"""Balance sheets, IFRS and hyperinflation."""

import pytest

from tests.fundamentals.inputs import pick, ratios, report, split
from tests.support.desk import security

SHEET = {
    "fixed_assets": 50e3,
    "investments": 5e3,
    "other_assets": 15e3,
    "current_assets": 30e3,
    "book_value": 25e3,
    "preferred_equity": 5e3,
    "long_term_debt": 45e3,
    "current_liabilities": 15e3,
    "other_liabilities": 10e3,
}
LEVERAGE = ("market_leverage", "book_leverage", "debt_to_assets")


def test_the_balance_sheet_is_published_with_its_totals(desk):
    desk.send(security("A"), report(**SHEET))

    totals = {"total_assets": 100e3, "total_liabilities": 100e3, "period_end": "2023-12-31"}
    assert ratios(desk)["balance_sheet"] == SHEET | totals


def test_market_leverage_uses_the_last_months_end(desk):
    desk.send(security("A"), report(**SHEET))
    assert pick(ratios(desk, "2024-05-31"), *LEVERAGE) == [None, 3, 0.6]

    desk.send(split(2, "2024-06-10"))
    assert pick(ratios(desk, "2024-06-28", {"A": 70}), *LEVERAGE) == [1.5, 3, 0.6]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"long_term_debt": None}, [None, None]),
        ({"book_value": -1}, [None, 0.6]),
        ({"preferred_equity": None, "investments": None}, [2.8, None]),
        ({"investments": None, "total_assets": 120e3}, [3, 0.5]),
    ],
)
def test_a_blank_item_blanks_the_ratios_that_need_it(desk, changes, expected):
    desk.send(security("A"), report(**SHEET | changes))

    assert pick(ratios(desk), "book_leverage", "debt_to_assets") == pytest.approx(expected)


def before_ifrs(desk, last):
    desk.send(security("A"))
    for year in range(2020, last + 1):
        desk.send(report(period_end=f"{year}-12-31", earnings=4000, goodwill_amortization=400))


@pytest.mark.parametrize(("earlier", "trend"), [(4000, 0), (4001, 0.12 / 4.1)])
def test_goodwill_is_added_back_if_ifrs_moved_earnings_by_a_tenth(desk, earlier, trend):
    before_ifrs(desk, 2022)
    desk.send(report(earnings=4400, accounting_standard="ifrs", earnings_before_ifrs=earlier))

    assert ratios(desk)["egro"] == pytest.approx(trend)


def test_a_year_filed_again_under_ifrs_shows_the_change_by_itself(desk):
    before_ifrs(desk, 2023)
    desk.send(report(earnings=4400, accounting_standard="ifrs"))

    assert pick(ratios(desk), "eps", "egro") == pytest.approx([4.4, 0])


@pytest.mark.parametrize(("sector", "eps"), [("Real Estate", 4), ("Industrials", 7)])
def test_revaluations_are_not_a_real_estate_companys_earnings(desk, sector, eps):
    desk.send(security("A", sector=sector))
    for year, gain in enumerate([0, 1000, 2000, 3000], start=2020):
        desk.send(report(period_end=f"{year}-12-31", earnings=4000 + gain, revaluation_gain=gain))

    figures = ratios(desk)

    assert figures["eps"] == eps
    assert (figures["egro"] == 0) == (sector == "Real Estate")


@pytest.mark.parametrize(("yearly", "restated"), [(1.2, False), (1.3, True)])
def test_hyperinflation_restates_earlier_years_at_the_latest_prices(desk, yearly, restated):
    desk.send(security("A"))
    for age in range(5):
        level = yearly**age
        desk.send(report(period_end=f"{2019 + age}-12-31", sales=1000 * level, price_index=level))

    figures = ratios(desk)

    assert pick(figures, "hyperinflationary", "sps") == [restated, pytest.approx(yearly**4)]
    assert (figures["sgro"] == pytest.approx(0)) == restated
    assert len(desk.outputs.of("announcement", kind="hyperinflation")) == restated


def test_inflation_may_be_stated_outright(desk):
    desk.send(security("A"), report(earnings=1, three_year_inflation=1.0))

    assert ratios(desk)["hyperinflationary"]
