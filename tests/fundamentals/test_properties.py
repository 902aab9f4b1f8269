from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebell.methodology.fundamentals.growth import growth_trend
from closebell.processors.state import dump_state
from tests.fundamentals.inputs import dividend, estimates, fx, index, pick, report, split
from tests.support.desk import Desk, message, security

RATIOS = (
    *("pe", "ps", "pce", "pbv", "pe_forward", "dividend_yield", "roe", "g", "egro", "sgro"),
    *("egrsf", "market_leverage", "book_leverage", "debt_to_assets"),
)
NAMES = ("A", "B", "C", "D")

amounts = st.integers(1, 10**6)
signed = st.integers(-(10**6), 10**6)


@settings(max_examples=25)
@given(
    ratio=st.floats(1.3, 50) | st.floats(0.02, 0.75),
    country=st.sampled_from(["US", "JP"]),
    earnings=st.lists(signed, min_size=5, max_size=5),
    book_value=amounts,
)
def test_a_split_leaves_every_ratio_unchanged(ratio, country, earnings, book_value):
    def outputs(*events):
        desk = Desk(shadow=False)
        desk.send(security("A", country=country), dividend(1, "2024-05-02"))
        for year, amount in enumerate(earnings, start=2019):
            figures = {"sales": year, "depreciation": 0.5, "book_value": book_value}
            sheet = {"long_term_debt": 5, "current_liabilities": 2, "total_assets": 20}
            desk.send(report(period_end=f"{year}-12-31", earnings=amount, **figures, **sheet))
        desk.send(estimates({"2024-12-31": 3.1415926, "2025-12-31": 4}), index("A"))
        desk.close("2024-05-31", {"A": 100})
        desk.send(*events)
        published = desk.close("2024-06-28")
        return [
            *pick(published.one("security_ratios"), *RATIOS),
            *pick(published.one("index_ratios"), *RATIOS, "index_eps", "estimated_daily_yield"),
        ]

    assert outputs(split(ratio, "2024-06-10")) == pytest.approx(outputs())


@settings(max_examples=25)
@given(st.lists(st.tuples(amounts, amounts, st.none() | signed), min_size=1, max_size=8))
def test_index_ratios_agree_with_a_plain_loop(members):
    desk, prices = Desk(shadow=False), {}
    value = earned = 0
    for number, (shares, price, eps) in enumerate(members):
        name = f"S{number}"
        desk.send(security(name, shares), report(name, shares=1, earnings=eps))
        prices[name] = price
        if eps is not None:
            value, earned = value + price * shares, earned + eps * shares
    desk.send(index(*prices))

    published = desk.close("2024-06-03", prices).one("index_ratios")

    assert published["pe"] == pytest.approx(value / earned if earned else None)


@given(st.lists(amounts | signed.filter(bool), min_size=4, max_size=5))
def test_a_trend_is_the_least_squares_slope_over_the_mean_size(values):
    by_year = {date(2019 + year, 12, 31): value for year, value in enumerate(values)}

    slope = np.polyfit(range(len(values)), values, 1)[0]

    assert growth_trend(by_year) == pytest.approx(slope / np.abs(values).mean(), abs=1e-9)


names = st.sampled_from(NAMES)
positive = st.sampled_from([1e-12, 1e-3, 0.5, 1, 2, 1e3, 1e9, 1e21])
number = positive | st.sampled_from([0, 5e-324, -1e-12, -3, -2e9, -1e21])
currencies = st.sampled_from([None, None, "USD", "EUR", "GBX", "JPY"])
days = st.none() | st.dates(date(2023, 1, 1), date(2024, 9, 1)).map(str)
year_ends = st.sampled_from([f"{year}-12-31" for year in range(2019, 2026)])


def any_of(message_type, optional=None, **required):
    fields = {"type": st.just(message_type), **required}
    return st.fixed_dictionaries(fields, optional={"date": days, **(optional or {})})


FIGURES = {
    **dict.fromkeys(["earnings", "eps", "book_value", "depreciation", "non_recurring"], number),
    **dict.fromkeys(["sales", "average_shares", "dividends_per_share", "price_index"], positive),
    **dict.fromkeys(["long_term_debt", "current_liabilities", "total_assets"], positive),
    **dict.fromkeys(["correction", "pro_forma", "consolidated"], st.booleans()),
    "currency": currencies,
    "shares_date": days,
}
reports = any_of("financials", FIGURES, company=names, period_end=year_ends, shares=positive)
messages = st.one_of(
    reports,
    reports.map(lambda one: one | {"period_end": f"{one['period_end'][:4]}-06-30", "months": 6}),
    any_of(
        "estimates", {"currency": currencies}, company=names, eps=st.dictionaries(year_ends, number)
    ),
    any_of(
        "security",
        {"company": names, "currency": currencies, "receipt_ratio": positive},
        security=names,
        shares=positive,
        country=st.sampled_from(["US", "FR"]),
    ),
    any_of("price", security=names, price=positive),
    any_of("fx", rates=st.dictionaries(st.sampled_from(["EUR", "GBP"]), positive, min_size=1)),
    any_of("split", security=names, ratio=positive),
    any_of("rights_issue", security=names, ratio=positive, price=positive),
    any_of(
        "dividend",
        {"special": st.booleans(), "currency": currencies},
        security=names,
        amount=positive,
    ),
    any_of("share_change", {"price": positive}, security=names, shares=positive),
    any_of("acquisition", {"ratio": positive}, acquirer=names, target=names),
    any_of("merger", security=names, terms=st.dictionaries(names, positive, min_size=1)),
    any_of("spin_off", {"price": positive, "company": names}, parent=names, security=names),
    any_of("conversion", security=names, into=names, ratio=positive),
    any_of("deletion", security=names),
)


@settings(max_examples=40)
@given(st.lists(st.lists(messages, max_size=8), min_size=3, max_size=4))
def test_no_stream_of_extreme_figures_breaks_a_close_or_a_snapshot(batches):
    desk = Desk()
    for name in NAMES[:3]:
        desk.send(security(name), report(name, earnings=-2e9, book_value=1e4))
    desk.send(fx(EUR=0.9), index(*NAMES[:3]))
    desk.close("2024-05-31", dict.fromkeys(NAMES[:3], 1e4))
    for count, batch in enumerate(batches, start=1):
        desk.offer(*batch)
        desk.offer(message("close", date=str(date(2024, 5, 31) + timedelta(days=28 * count))))

    assert b"NaN" not in dump_state(desk.engine.state)
    assert desk.engine.status().last_close == date(2024, 5, 31) + timedelta(days=28 * len(batches))
    for record in desk.outputs.of("security_ratios"):
        if record["price"] and record["eps"] and record["currency"] == record["price_currency"]:
            pe = record["price"] / record["eps"]
            assert record["pe"] == (pe if abs(pe) < 1e60 else None)
