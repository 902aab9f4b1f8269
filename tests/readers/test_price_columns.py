"""A table of prices checks its own reading, as a fund's does."""

import random
from datetime import date, timedelta

import pytest

from tests.readers.test_columns import text_of

DAYS = [day for n in range(42) if (day := date(2024, 1, 1) + timedelta(n)).weekday() < 5]


def history(chance):
    """Return the columns of one security's days, with those that publishers put beside them."""
    rows, close = [], 100.0
    for number, day in enumerate(DAYS, start=1):
        before, opened = close, round(close * chance.uniform(0.997, 1.003), 2)
        close = round(opened * chance.uniform(0.97, 1.03), 2)
        high = round(max(opened, close) * chance.uniform(1, 1.01), 2)
        low = round(min(opened, close) * chance.uniform(0.99, 1), 2)
        volume = chance.randrange(1_000, 90_000)
        row = {"Date": day, "Open": opened, "High": high, "Low": low, "Close": close}
        row |= {"Volume": volume, "Previous Close": before, "Turnover": round(volume * close)}
        rows.append(row | {"Average": round((high + low + opened) / 3, 2), "No": number})
    return {heading: [row[heading] for row in rows] for heading in rows[0]}


def closes_of(messages):
    return {one["date"]: one["prices"] for one in messages}


def test_renamed_shuffled_and_dropped_columns_give_the_same_closes_or_a_refusal(read):
    same = 0
    for seed in range(30):
        columns = history(chance := random.Random(seed))
        right = {str(day): {"A": one} for day, one in zip(DAYS, columns["Close"], strict=True)}
        kept = [
            (heading if chance.random() < 0.5 else f"Col{chance.randrange(999)}", cells)
            for heading, cells in columns.items()
            if heading in ("Date", "Close", "Volume") or chance.random() < 0.8
        ]
        kept[1:] = chance.sample(kept[1:], len(kept) - 1)
        result = read(table := text_of(kept), ticker="A")
        if result.refusals:
            assert "--column" in result.error, table
        else:
            assert closes_of(result.messages) == right, table
            same += 1

    assert same > 15


def test_a_close_outside_the_day_s_range_is_refused_with_the_column_that_is_inside(read):
    columns = history(random.Random(1))
    columns = {name: columns[name] for name in ("Date", "High", "Low", "Close")}
    columns |= {"Foo": columns["Close"], "Close": [3 * one for one in columns["Close"]]}

    assert '--column price="Foo"' in read(text_of(columns), ticker="A").error


@pytest.mark.parametrize("beside", [{}, {"Adj Close": [1] * len(DAYS)}])
def test_an_exchange_s_list_has_its_close_between_its_low_and_its_high(read, beside):
    days = history(random.Random(2))
    columns = {"Ticker": [f"S{number}" for number in days["No"]], "Date": DAYS[:1] * len(DAYS)}
    columns |= {"High": days["High"], "Low": days["Low"], "Foo": days["Close"], **beside}
    columns["Bar"] = ["EUR"] * len(DAYS)
    message = read(text_of(columns)).clean.one("prices")

    assert (list(message["prices"].values()), message["currency"]) == (days["Close"], "EUR")


def test_a_history_whose_days_have_an_unknown_heading_is_no_fund(read):
    days = history(random.Random(3))
    columns = {"Ticker": ["A"] * len(DAYS), "Foo": DAYS, "Price": days["Close"]}
    columns |= {"Quantity": days["Volume"], "Value": days["Turnover"]}

    assert [one["prices"]["A"] for one in read(text_of(columns)).clean] == days["Close"]


def test_lots_that_were_bought_day_after_day_are_still_a_fund(read):
    columns = {"Symbol": ["A"] * len(DAYS), "Acquired": DAYS, "Quantity": [2] * len(DAYS)}
    fund = read(text_of(columns | {"Price": [50] * len(DAYS)})).clean.one("portfolio")

    assert fund["holdings"] == {"A": 2 * len(DAYS)}


def test_a_column_that_jumps_as_a_volume_does_is_a_security_only_under_a_ticker(read):
    days = history(random.Random(4))
    columns = {"Date": DAYS, "AAA": days["Close"]}

    assert "--read-as prices" in read(text_of(columns | {"Viðskipti": days["Volume"]})).error
    assert read(text_of(columns | {"BBB": days["Volume"]})).clean[0]["prices"].keys() == {
        "AAA",
        "BBB",
    }
