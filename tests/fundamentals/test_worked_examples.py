"""The figures of the method's own examples, sent as messages."""

import pytest

from closebell.methodology.fundamentals.index_ratios import NO_SUMS, Sums, index_ratios
from tests.fundamentals.inputs import estimates, fx, index, pick, ratios, report, split
from tests.support.desk import message, security

PRICES = {"A": 45.21, "B": 15.40, "C": 25.49}
SHARES = {"A": 50.24e6, "B": 40.87e6, "C": 12.41e6}
BOOK_VALUES = {"A": 10.90, "B": 7.80, "C": 13.20}
EARNINGS = {"A": 0.12, "B": 0.28, "C": 15.21}


def printed(value, places=2):
    return pytest.approx(value, abs=0.5001 * 10**-places)


@pytest.mark.parametrize(
    ("last_reported", "eps", "forward"),
    [
        ("2009-12-31", {"2010-12-31": 0.64, "2011-12-31": 0.74}, 0.65),
        ("2009-03-31", {"2010-03-31": 1.04, "2011-03-31": 1.52}, 1.44),
        ("2008-12-31", {"2009-12-31": 1.04, "2010-12-31": 1.52, "2011-12-31": 1.72}, 1.54),
    ],
)
def test_twelve_month_forward_earnings(desk, last_reported, eps, forward):
    desk.send(security("A"), report(period_end=last_reported, earnings=1), estimates(eps))

    assert ratios(desk, "2010-01-10")["eps_12f"] == printed(forward)


@pytest.mark.parametrize(
    ("year_end", "eps", "forward", "backward", "growth"),
    [
        ("12-31", (0.50, 0.64, 0.74), 0.65, 0.51, 0.267),
        ("11-30", (-0.30, -0.15, 0.25), -0.08, -0.28, 0.697),
        ("03-31", (0.89, 1.04, 1.52), 1.44, 1.02, 0.419),
    ],
)
def test_short_term_forward_growth(desk, year_end, eps, forward, backward, growth):
    desk.send(
        security("A"),
        report(period_end=f"2009-{year_end}", earnings=1000 * eps[0]),
        estimates({f"2010-{year_end}": eps[1], f"2011-{year_end}": eps[2]}),
    )

    assert pick(ratios(desk, "2010-01-10"), "eps_12f", "eps_12b", "egrsf") == [
        printed(forward),
        printed(backward),
        printed(growth, 3),
    ]


def test_the_growth_trends(desk):
    years = [(-1110, 7710), (-510, 8190), (290, 8570), (920, 8870), (1410, 11500)]
    desk.send(security("A"))
    for year, (earnings, sales) in enumerate(years, start=2002):
        desk.send(report(period_end=f"{year}-12-31", earnings=earnings, sales=sales))

    assert pick(ratios(desk, "2007-03-01"), "egro", "sgro") == [
        printed(0.763, 3),
        printed(0.0921, 4),
    ]


def test_a_split_of_two_for_one_halves_the_figures(desk):
    desk.send(security("A"), report(earnings=5000), index("A"), split(2, "2024-06-04"))

    assert pick(ratios(desk), "price", "eps", "pe") == [50, 2.5, 20]


def test_pro_forma_book_value(desk):
    desk.send(security("A", country="DE", currency="EUR"), report(book_value=25_000))
    desk.send(message("share_change", security="A", shares=1100, price=50, date="2024-06-03"))

    bvps = ratios(desk)["bvps"]

    assert [bvps, bvps / 25] == [printed(27.27), printed(1.09)]


def example(desk, filings, factors=(0.9, 0.8, 0.95), currencies=("USD", "USD", "USD")):
    for name, factor, currency in zip(SHARES, factors, currencies, strict=True):
        desk.send(security(name, SHARES[name], inclusion_factor=factor, currency=currency))
    desk.send(*filings, index(*SHARES))
    return desk.close("2024-06-03", PRICES)


def reports(item, per_share, currencies=("USD", "USD", "USD")):
    return [
        report(name, shares=shares, currency=currency, **{item: per_share[name] * shares})
        for (name, shares), currency in zip(SHARES.items(), currencies, strict=True)
    ]


def of_each(outputs, name):
    return [record[name] for record in outputs.of("security_ratios")]


def test_example_1_price_to_book_value(desk):
    outputs = example(desk, reports("book_value", BOOK_VALUES))

    assert of_each(outputs, "pbv") == [printed(4.15), printed(1.97), printed(1.93)]
    assert outputs.one("index_ratios")["pbv"] == printed(3.15)


def test_example_2_with_value_inclusion_factors(desk):
    factors = (0.9, 0.8 * 0.5, 0.95 * 0.65)

    outputs = example(desk, reports("book_value", BOOK_VALUES), factors)

    assert outputs.one("index_ratios")["pbv"] == printed(3.45)


def test_example_3_with_exchange_rates(desk):
    filings = [fx(EUR=0.83), *reports("book_value", BOOK_VALUES, ("EUR", "USD", "EUR"))]

    outputs = example(desk, filings, currencies=("USD", "USD", "EUR"))

    assert of_each(outputs, "pbv") == [printed(3.44), printed(1.97), printed(1.93)]
    assert outputs.one("index_ratios")["pbv"] == printed(2.81)


def test_example_4_price_to_earnings(desk):
    outputs = example(desk, reports("earnings", EARNINGS))

    assert of_each(outputs, "pe") == [printed(376.75), printed(55.00), printed(1.68)]
    assert outputs.one("index_ratios")["pe"] == printed(14.69)


def test_example_5_long_term_growth(desk):
    growth = {"A": 0.1145, "B": 0.2540, "C": 0.0847}

    outputs = example(desk, [estimates({}, name, long_term_growth=growth[name]) for name in growth])

    assert outputs.one("index_ratios")["egrlf"] == printed(0.1360, 4)


def test_example_6_index_earnings_per_share(desk):
    published = example(desk, reports("earnings", EARNINGS)).one("index_ratios")
    sums = Sums({**NO_SUMS.ratios, "pe": published["pe"]}, {})

    assert index_ratios(sums, level=954.15)["index_eps"] == printed(64.96)
    assert published["index_eps"] * 954.15 / 1000 == printed(64.96)
