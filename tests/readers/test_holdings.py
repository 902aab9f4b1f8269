import json

import pytest

from closebell.cli.files import read_files
from closebell.readers.files import ReadSettings
from tests.readers.running import values_of, weights_of
from tests.support.desk import security
from tests.support.real_data import real_data

FUND = """Example World ETF
Fund Holdings as of,"Mar 10, 2022"

Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price,Location,Currency,Local
SAN,SANDAL SA,Health,Equity,"3,000.00",30,"1,000.00",3.00,France,USD,EUR
SAN,BANCO SANDIA SA,Banks,Equity,"2,004.00",20,"1,000.00",2.00,Spain,USD,EUR
005,LUMEN ELECTRIC LTD,Energy,Equity,"2,000.00",20,100.00,20.00,Korea (South),USD,KRW
006,LUMEN ELECTRIC NON VOTING PRE,Energy,Equity,"1,000.00",10,100.00,10.00,Korea (South),USD,KRW
CASH,PATHWAY CASH,Banks,Equity,"1,000.00",10,10.00,100.00,United States,USD,USD
EUR,EUR CASH,Cash and/or Derivatives,Cash,"1,100.00",11,"1,000.00",110.00,European Union,USD,EUR
USD,USD CASH,Cash and/or Derivatives,Cash,-104.00,-1,-104.00,100.00,United States,USD,USD
ESH2,INDEX MAR 22,Cash and/or Derivatives,Futures,0.00,0,2.00,"4,257.25",-,USD,USD

"This is not advice, and holdings change.
All rights reserved."
"""


def companies(messages):
    return {one["security"]: one.get("company") for one in messages.of("security")}


def test_a_fund_becomes_securities_prices_and_a_portfolio(read):
    messages = read(FUND, name="WRLD_holdings.csv").clean
    portfolio = messages.one("portfolio", portfolio="WRLD", name="Example World ETF", cash=996)

    assert portfolio["holdings"] == {
        "SAN.FR": 1000,
        "SAN.ES": 1000,
        "005": 100,
        "006": 100,
        "CASH": 10,
    }
    assert messages.one("prices")["prices"]["SAN.ES"] == 2.004
    assert companies(messages)["006"] == companies(messages)["005"] == "005"


def test_a_fund_as_an_index_has_its_weights(read, desk):
    desk.send(*read(FUND, as_index=True, fund="W").clean)
    weights = desk.close("2022-03-10").one("index_close", index="W")["weights"]

    assert weights["SAN.FR"] == pytest.approx(3000 / 9004)


def test_shares_held_do_not_replace_shares_outstanding(read, desk):
    desk.send(security("005", shares=1e9, country="KR"), *read(FUND).clean)

    assert desk.engine.master.listing("005").shares == 1e9
    assert [message["type"] for message in read(FUND, holdings_only=True).clean] == ["portfolio"]


def test_a_brokers_list_adds_up_lots_and_keeps_cash_apart(read):
    result = read(
        "Symbol,Description,Qty,Last Price,Type\nA,Alpha,10,$5.00,Cash\nA,Alpha,5,$5.00,Margin\n"
        "B,Beta,(3),$2.00,Margin\nCash & Cash Investments,,250,,\nAccount Total,,262,,\n"
    )

    assert result.messages.one("portfolio", cash=250)["holdings"] == {"A": 15}
    assert result.bad_lines == [4]


def test_prices_are_worked_out_from_weights_and_the_cash_line(read):
    table = "Name,Ticker,Weight,Shares Held\nALPHA,A,60,30\nBETA,B,39,13\nUS DOLLAR,-,1,100\n"

    assert read(table).clean.one("prices")["prices"] == pytest.approx({"A": 200, "B": 300})


def test_each_holding_keeps_the_currency_of_its_price(read):
    messages = read("ticker,quantity,price\nA,1,€5\nB,1,$6\n").clean

    assert [one["currency"] for one in messages.of("security")] == ["EUR", "USD"]
    assert [one["currency"] for one in messages.of("prices")] == ["EUR", "USD"]


@pytest.mark.parametrize(
    ("names", "is_one_issuer"),
    [
        (["ALPHA INC CLASS A", "Alpha Inc. Cl C"], True),
        (["NORDIC SHIPPING", "NORDIC SHIPPING B"], True),
        (["BREWER NV", "BREWER HOLDING NV"], False),
        (["Company A", "Company B"], False),
        ([f"Widget {letter}" for letter in "ABCDE"], False),
    ],
)
def test_share_classes_are_known_by_their_names(read, names, is_one_issuer):
    rows = "".join(f"T{number},{name},1\n" for number, name in enumerate(names))

    assert (companies(read(f"ticker,name,quantity\n{rows}").clean)["T1"] == "T0") is is_one_issuer


def test_the_user_can_join_what_names_do_not_show(read):
    securities = read(FUND, join="SAN.FR+006").clean.of("security", group="SAN.FR")

    assert [one["security"] for one in securities] == ["SAN.FR", "005", "006"]
    assert '"SAN" is not held' in read(FUND, join="SAN+006").error


def test_one_ticker_in_two_files_and_two_countries_is_two_securities(tmp_path):
    for country in ("JP", "TW"):
        (tmp_path / country).write_text(f"ticker,quantity,country\n2002,5,{country}\n")
    items = read_files([str(tmp_path / "JP"), str(tmp_path / "TW")], ReadSettings())
    messages = [json.loads(checked.message.encode()) for checked, _ in items]

    assert [one["holdings"] for one in messages if "holdings" in one] == [
        {"2002": 5},
        {"2002.TW": 5},
    ]


@pytest.mark.parametrize(
    ("name", "count", "largest", "weight"),
    [
        ("ACWI_holdings_2022-03-10.csv", 2326, "AAPL", 0.0415),
        ("EEM_holdings_committed-2022-07-10.csv", 1236, "2330", 5.78 / 99.29),  # Of its sum.
        ("EWT_holdings_2026-08-06.csv", 78, "2330", 0.2102),
        ("holdings-daily-us-en-xlk.xlsx", 71, "NVDA", 0.1525),
    ],
)
def test_the_published_funds_have_their_published_weights(read, name, count, largest, weight):
    messages = read(real_data(f"holdings/{name}")).clean
    portfolio, prices = messages.one("portfolio"), messages.one("prices")["prices"]
    values = {ticker: shares * prices[ticker] for ticker, shares in portfolio["holdings"].items()}

    assert len(values) == len(messages.of("security")) == count
    assert values[largest] / (sum(values.values()) + portfolio["cash"]) == pytest.approx(
        weight, abs=3e-4
    )


def test_a_row_of_units_does_not_hide_the_day_of_the_holdings(read):
    table = "Ticker,Quantity,Value,Date\ntext,shares,USD,date\nA,2,10,2024-06-14\n"

    assert read(table).clean.one("portfolio")["as_of"] == "2024-06-14"


@pytest.mark.parametrize("name", ["AMD - Advanced Micro Devices", "China Yuanda", "Euro Foods"])
def test_a_name_that_starts_like_a_currency_is_no_cash(read, name):
    assert read(f"Name,Shares,Value\n{name},2,10\n").clean.one("portfolio")["holdings"] == {name: 2}


def test_the_stated_weights_hold_where_a_fund_leaves_its_cash_out(read):
    rows = "Ticker,Quantity,Market Value,Weight (%)\nA,1,505,50.5\nB,1,305,30.5\nC,1,155,15.5"

    assert weights_of(read(rows).clean) == pytest.approx(
        {"A": 0.505, "B": 0.305, "C": 0.155, "cash": 0.035}
    )


def test_the_market_that_ends_a_ticker_gives_its_country_and_currency(read):
    rows = "Symbol,Quantity,Price\nKO,5,60\nCEZ.PR,1,813\nBP.L,9,450\nBRK.B,1,400\n7203 JT,1,2500"
    found = [(one["country"], one["currency"]) for one in read(rows).clean.of("security")]

    assert found == [("US", "USD"), ("CZ", "CZK"), ("GB", "GBX"), ("US", "USD"), ("JP", "JPY")]


def test_an_amount_of_money_is_not_suspected_of_being_the_quantity(read):
    rows = "Symbol,Equity Capital (In Rs.),Weightage (%)\nA,4224746460,60\nB,718923285,40"

    assert weights_of(read(rows).clean) == pytest.approx({"A": 0.6, "B": 0.4, "cash": 0})


def test_a_date_that_could_be_two_is_american_beside_cusips(read):
    rows = "Date,Ticker,Cusip,Shares,Price\n8/11/2026,A,037833100,1,5\n8/11/2026,B,594918104,2,6"

    assert read(rows).clean.one("portfolio")["as_of"] == "2026-08-11"


def test_what_a_grand_total_has_beyond_its_rows_is_cash(read):
    rows = "Ticker,Quantity,Market Value\nA,1,600\nB,1,390\nGrand Total,,1000"

    assert weights_of(read(rows).clean) == pytest.approx({"A": 0.6, "B": 0.39, "cash": 0.01})


def test_classes_are_known_under_any_heading_and_may_each_have_a_column_of_names(read):
    shares = "".join(f"Listed equities,Firm {n} Ltd,,1,3\n" for n in range(30))
    rows = (
        f"Section,Security Name,Body,Units,Value\nCash,,Big Bank,,6\n{shares}Bonds,,Some State,7,4"
    )
    weights = weights_of(read(rows).clean)

    assert (weights["cash"], weights["Some State"]) == pytest.approx((0.06, 0.04))


def test_weights_that_are_fractions_and_come_to_two_are_refused(read):
    rows = (
        "Name,Value,Weight\nAlpha Corp,60,0.6\nBeta Inc,40,0.4\nGamma Ltd,70,0.7\nDelta Plc,30,0.3"
    )

    assert "add up to 200.0%" in read(rows).error


def test_a_contract_under_the_caption_derivatives_is_no_share(read):
    rows = "Name,Quantity,Value\nAlpha Corp,1,90\nDERIVATIVE\nNSE BANK NIFTY 27/03/2025,600,10"

    assert weights_of(read(rows).clean) == pytest.approx({"Alpha Corp": 0.9, "cash": 0.1})


def test_what_a_fund_under_a_regime_does_not_list_is_told(read):
    result = read("Ticker,Quantity,Value\nA,1,600\nB,1,390\nGrand Total,,1000", regime="ucits")

    assert result.clean.one("portfolio")["cash"] == 10
    assert "10.00 of the fund has no line" in result.notes


def test_a_fund_of_quantities_and_weights_keeps_its_weights_and_its_smallest_holdings(read):
    text = "Ticker,Shares,Weight\nAAA,100,60.00%\nBBB,200,35.00%\nCCC,1,0.00%\n"
    weights = weights_of(read(f"Net assets,9000\n{text}").clean)

    assert weights == pytest.approx({"AAA": 0.6, "BBB": 0.35, "CCC": 0, "cash": 0.05}, abs=5e-5)
    assert read(text, holdings_only=True).clean.one("portfolio")["cash"] == 0


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Price\nAAA,100,50\nBBB,100,25\nCCC.TO,100,20\nDDD.TO,100,10\n",
        "Symbol,Quantity,Price,Value,Weight\nAAA,100,50,$5000,50.00%\nBBB,100,25,$2500,25.00%\n"
        "CCC.TO,100,20,$2000,14.60%\nDDD.TO,100,10,$1000,7.30%\n",
    ],
)
def test_each_market_s_prices_are_in_its_own_currency(read, text):
    currencies = {one["security"]: one["currency"] for one in read(text).clean.of("security")}

    assert currencies == {"AAA": "USD", "BBB": "USD", "CCC.TO": "CAD", "DDD.TO": "CAD"}


def test_a_holding_that_alone_lacks_its_quantity_is_named(read):
    result = read("Ticker,Shares,Market Value\nAAA,,5000\nBBB,200,2500\n")

    assert values_of(result.clean) == {"AAA": 5000, "BBB": 2500, "cash": 0}
    assert "both are nominal: AAA." in result.notes
