"""Histories of prices, with what comes in the same tables."""

import io
import random
import sys

import pandas as pd
import pytest

from tests.support.desk import Desk, message, security

YAHOO = "Date,Close,Dividends,Stock Splits\n"


def test_a_second_price_for_a_day_is_refused_and_the_first_stands(read):
    result = read("date,security,price\n2024-06-04,A,50\n2024-06-04,A,50\n2024-06-04,A,1050\n")

    assert (result.bad_lines, result.messages.one("prices")["prices"]) == ([4], {"A": 50})
    assert "50 at line 2" in result.error


def test_prices_at_different_times_of_a_day_go_in_order(read):
    table = "date,security,price\n2024-06-04 4:00 PM,A,52\n2024-06-04 9:30 AM,A,50\n"

    assert [one["prices"]["A"] for one in read(table).clean] == [50, 52]


@pytest.mark.parametrize(
    "closes", [(100, 99, 49.5), (49.5, 49.5, 49.5)], ids=["as traded", "adjusted"]
)
def test_events_and_prices_from_one_table_move_no_total_return(read, closes):
    is_adjusted = closes[0] < 100
    first, dividend = (49.500495, 0.5) if is_adjusted else (100, 1)
    rows = [(3, first, 0, 0), (4, closes[1], dividend, 0), (5, closes[2], 0, 2)]
    table = YAHOO + "".join("2024-06-0{},{},{},{}\n".format(*row) for row in rows)
    messages = read(table, ticker="A", add_closes=True).clean
    index = message("index", index="I", method="market_cap", securities=["A"])
    outputs = Desk().send(security("A"), index, *messages).of("index_close")

    assert [one["prices"]["A"] for one in messages.of("prices")] == pytest.approx(
        [100, 99, 49.5], abs=0.01
    )
    assert [one["total_return_level"] for one in outputs] == pytest.approx([1000] * 3, abs=0.1)


@pytest.mark.parametrize(
    "table",
    [
        "Date,A.Open,A.Close,B.Open,B.Close\n2024-06-04,1,2,3,4\n",
        "Date,Close_A,Close_B,Open_A,Open_B\n2024-06-04,2,4,1,3\n",
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-06-04,1,2,3,4\n",
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n2024-06-04,2,,2024-06-04,4\n",
    ],
)
def test_a_column_may_have_both_a_security_and_a_field(read, table):
    assert read(table).clean.one("prices", date="2024-06-04")["prices"] == {"A": 2, "B": 4}


@pytest.mark.parametrize(
    "table",
    [
        "Date,Open,High,Low\n2024-06-04,1,2,3\n",
        "observation_date,DGS10\n2024-06-04,4.3\n",
        "Daily exchange rates\ndate,XUDLGBD\n2024-06-04,0.78\n",
        "Date,Japanese yen\n2024-06-04,155\n",
        "Date,Overnight index average rate\n2024-06-04,5.2\n",
    ],
)
def test_other_figures_by_date_are_not_prices(read, table):
    result = read(table)

    assert (result.messages, len(result.refusals)) == ([], 1)


def test_a_pair_with_no_dollar_is_crossed_or_refused(read):
    table = "date,base,currency,rate\n2024-06-04,EUR,JPY,165\n"

    assert "US dollar" in read(table).error
    assert read(table + "2024-06-04,EUR,USD,1.1\n").clean[0]["rates"]["JPY"] == pytest.approx(150)


def test_a_vendors_json_is_a_table(read):
    record = (
        '"ticker":"A","cash_amount":0.5,"ex_dividend_date":"2024-06-04","pay_date":"2024-07-01"'
    )
    text = f'{{"status":"OK","results":[{{{record},"dividend_type":"SC","frequency":0}}]}}'
    dividend = read(text).clean.one("dividend", date="2024-06-04")

    assert (dividend["amount"], dividend["special"]) == (0.5, True)


def test_parquet_is_read_as_its_table_is_and_names_what_it_needs(read, monkeypatch):
    table = "date,security,price\n2024-06-04,A,50.5\n"
    parquet = pd.read_csv(io.StringIO(table)).to_parquet()

    assert read(parquet).clean == read(table).clean
    assert "damaged" in read(parquet[:-20]).error
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "closebell[parquet]" in read(parquet).error


@pytest.mark.parametrize(
    ("code", "currency"),
    [("FXUSDCAD", "CAD"), ("RXI_N.B.JA", "JPY"), ("JPY=X", "JPY"), ("USDCHF Curncy", "CHF")],
)
def test_a_publishers_code_for_a_rate_is_known(read, code, currency):
    assert read(f"date,{code}\n2024-06-04,1.5\n").clean.one("fx")["rates"] == {currency: 1.5}


def test_a_days_volume_and_turnover_are_no_position_whatever_their_headings(read):
    rows = [(name, 100 * at, 10 + at) for at, name in enumerate("ABCD", start=1)]
    table = "Code,Foo,Bar,X1,X2,X3,Close\n" + "".join(
        f"{name},{n},{n * p},{p - 0.5},{p + 0.5},{p - 0.6},{p}\n" for name, n, p in rows
    )

    assert read(table).clean == [{"type": "prices", "prices": {"A": 11, "B": 12, "C": 13, "D": 14}}]


def test_rows_that_describe_a_series_are_no_bad_rows(read):
    table = ";EURUSD;USDJPY\nDecimals;4;0\nUnit;USD;JPY\n2024-06-03;.;.\n2024-06-04;1,25;150\n"

    assert read(table).clean.one("fx")["rates"] == {"EUR": 0.8, "JPY": 150}


@pytest.mark.parametrize(
    "table",
    [
        "taken_at,price,market_cap\n2024-06-04 00:00:00 UTC,2,900\n",
        "<Ticker>,<DTYYYYMMDD>,<OpenFixed>,<CloseFixed>\nA,20240604,1,2\n",
        "Scheme Code;Net Asset Value;Sale Price;Date\nA;2;3;04-Jun-2024\n",
        "<DATE>\t<OPEN>\t<CLOSE>\n2024.06.04\t1\t2\n",
        "close,begin,end\n2,2024-06-04 10:00:00,2024-06-04 10:59:59\n",
        "date,close,Volume USD\n2024-06-04,2,5000\n",
    ],
)
def test_a_date_is_known_by_its_cells_and_a_close_by_a_word(read, table):
    assert read(table, ticker="A").clean == [
        {"type": "prices", "date": "2024-06-04", "prices": {"A": 2}}
    ]


def test_a_table_of_returns_is_refused_whole(read):
    result = read("date,A,B\n" + "".join(f"2024-06-0{day},0.2,-0.1\n" for day in range(1, 8)))

    assert (result.messages, "may be no prices" in result.error) == ([], True)


def test_a_statistical_offices_rates_are_no_holdings(read):
    table = "SERIES_CODE,BASE_CURRENCY,COUNTER_CURRENCY,UNIT_MULT,TIME_PERIOD,OBS_VALUE\n"
    result = read(table + "X,USD,ILS,0,2024-06-03,3.7\nY,JPY,ILS,2,2024-06-04,2.4\n")

    assert (result.messages.one("fx")["rates"], result.bad_lines) == ({"ILS": 3.7}, [3])


@pytest.mark.parametrize("currency", ["USD", "CHF", "INR"])
@pytest.mark.parametrize(
    "table",
    [
        "Date,USD,JPY,CHF\n2024-06-04,1.25,200,1.125\n",
        "date,currency,rate\n2024-06-04,JPY,160\n2024-06-04,EUR,0.8\n",
    ],
)
def test_a_currency_that_is_meant_for_another_file_changes_no_rates(read, table, currency):
    assert read(table, default_currency=currency).clean == read(table).clean


def test_a_row_of_currencies_under_tickers_does_not_make_them_rates(read):
    table = "Date,A,B\nCurrency,USD,EUR\n2024-06-04,1.1,2.2\n"

    assert (read(table).messages, read(table).bad_lines) == ([], [1])


def test_securities_that_move_together_are_not_one_securitys_range(read):
    for seed in range(10):
        chance, rows = random.Random(seed), []
        prices = [100.0, 104.0, 96.0, 100.0, 99.0, 101.0]
        for day in range(1, 29):
            prices = [round(price * chance.gauss(1, 0.004), 2) for price in prices]
            rows.append(f"2024-02-{day:02},{','.join(map(str, prices))}\n")
        last = read("date,A,B,C,D,E,F\n" + "".join(rows), ticker="Z").clean[-1]

        assert last["prices"] == dict(zip("ABCDEF", prices, strict=True))


def test_rates_that_are_said_to_be_per_dollar_are_taken_as_they_stand(read):
    table = "currency,rate\nEUR,1.5\n"

    assert read(table, read_as="rates").clean.one("fx")["rates"] == {"EUR": 1.5}


def test_a_rupee_is_not_taken_for_indias(read):
    assert "currency" not in read("Date,Close (Rs.)\n2024-06-14,50", ticker="A").clean.one("prices")


@pytest.mark.parametrize(
    ("headings", "cells"), [("SC,Name", "{},Company {}"), ("證券代碼", "{} 公司{}")]
)
def test_a_list_s_securities_go_by_their_codes_and_not_their_names(read, headings, cells):
    codes = [str(code) for code in range(1301, 1400, 7)]
    rows = (f"{cells.format(code, code)},2024-06-14,5\n" for code in codes)

    assert list(read(f"{headings},Date,Close\n{''.join(rows)}").clean[0]["prices"]) == codes
