"""The exposures of indexes and portfolios, and corrections."""

import pytest

from tests.exposure.filings import filing
from tests.support.desk import message, security

PRICES = {"A1": 1, "A2": 1, "B": 600, "C": 2}


@pytest.fixture
def world(desk):
    """Weights: A 20% in two securities, B 60%, and C, which has no filing, 20%."""
    desk.send(
        security("A1", company="A"),
        security("A2", company="A"),
        security("B", country="JP", currency="JPY"),
        security("C", country="FR"),
        filing({"US": 200, "Japan": 100}),
        filing({"Japan": 10_000}, company="B"),
        message("fx", rates={"JPY": 100}),
        message("index", index="W", method="market_cap", securities=list(PRICES)),
    )
    return desk


def test_an_index_sums_revenue_in_dollars_and_counts_a_company_once(world):
    exposure = world.close("2024-06-03", PRICES).one("index_exposure", index="W")

    assert exposure["countries"] == pytest.approx({"US": 0.5, "JP": 0.5})
    assert exposure["regions"]["MSCI World"] == 1
    assert exposure["weighted"]["countries"] == pytest.approx(
        {"US": 2 / 15, "JP": 2 / 3, "FR": 0.2}
    )
    assert exposure["coverage"] == pytest.approx(0.8)


def test_each_close_uses_that_days_rates_and_filings(world):
    world.close("2024-06-03", PRICES)
    world.send(message("fx", rates={"JPY": 50}))
    assert world.close("2024-06-04").one("index_exposure")["countries"]["JP"] == pytest.approx(0.6)

    world.send(filing({"Germany": 300}), filing({"UK": 1}, company="C", currency="GBP"))
    assert set(world.close("2024-06-05").one("index_exposure")["countries"]) == {"DE", "JP"}


def test_a_portfolio_is_measured_without_its_cash_and_against_its_benchmark(world):
    world.send(message("portfolio", portfolio="P", holdings={"C": 5}, cash=10, benchmark="W"))

    exposure = world.close("2024-06-03", PRICES).one("index_exposure", index="P")

    assert (exposure["countries"], exposure["coverage"]) == ({}, 0)
    assert exposure["weighted"]["countries"] == {"FR": 1}
    assert exposure["active"]["countries"] == pytest.approx(
        {"FR": 0.8, "US": -2 / 15, "JP": -2 / 3}
    )


def test_a_large_correction_is_announced_with_the_company_and_its_indexes(world):
    world.send(message("index", index="OTHERS", method="market_cap", securities=["B"]))
    world.close("2024-06-03", PRICES)

    outputs = world.send(filing({"US": 100, "Japan": 200}, correction=True))

    announcement = outputs.one("announcement", kind="correction", subject="A")
    assert set(announcement["moves"]) == {"Americas", "Asia", "domestic"}
    assert announcement["countries"] == outputs.one("exposure")["countries"]
    assert list(announcement["indexes"]) == ["W"]
    assert announcement["indexes"]["W"]["countries"]["US"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("revised", "correction", "is_announced"),
    [
        ({"US": 75, "Australia": 25}, True, False),
        ({"US": 74, "Australia": 26}, True, True),
        ({"US": 74, "Australia": 23, "Japan": 3}, True, False),
        ({"US": 10, "Australia": 90}, False, False),
    ],
)
def test_a_correction_must_move_over_5_points_and_over_10_percent(
    desk, revised, correction, is_announced
):
    desk.send(filing({"US": 80, "Australia": 20}, country="US"))

    outputs = desk.send(filing(revised, correction=correction))

    assert outputs.of("exposure")
    assert bool(outputs.of("announcement")) == is_announced
