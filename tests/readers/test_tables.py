import datetime
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebell.readers.tables.dates import date_readings
from closebell.readers.tables.numbers import take_apart
from tests.readers.running import invoke
from tests.support.real_data import real_data

HEADER = "security,shares,country,name,free_float,date\n"
ROWS = "007,1200.5,NA,Café Ltd,0.25,2024-03-04\nNA,3000000,CA,Bank,0.5,2024-03-14\n"
CLEAN = HEADER + ROWS
GERMAN = (
    "sep=;\nSecurity;Shares;Country;Name;Free Float (%);Date\n"
    "007;1.200,5;Namibia;Café Ltd;25;04.03.2024\nNA;3 000 000;CAN;Bank;50,0 %;14. März 2024\n"
)
SAVED = {
    "marked": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "german": GERMAN,
    "american": HEADER.upper()
    + '="007","1,200.50",na,Café Ltd,25%,3/4/2024\nNA, 3e6 ,Canada,Bank,50%,3/14/24\n',
    "titled": f"My list\nDate,2024-03-14\n\n{HEADER}\n{ROWS},,,,,\nTotal,3001200.5\nNote: a, b",
    "units": HEADER + ",shares,,,%,\n" + ROWS.replace("0.25", "25").replace("0.5,2", "50,2", 2),
    "fenced": f"```csv\n{CLEAN}```\n",
    "joined": CLEAN.replace("NA,3", f"{HEADER}NA,3"),
    "broken name": CLEAN.replace("Café Ltd", '"Café\nLtd"'),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                value, style = value if isinstance(value, tuple) else (value, None)
                cell = sheet.cell(line, column, value)
                cell.number_format = style or cell.number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_table_of_securities_keeps_leading_zeros_and_namibia(read):
    first, second = read(CLEAN).clean

    assert first.items() >= {"security": "007", "country": "NA", "shares": 1200.5}.items()
    assert (first["free_float"], first["date"], second["security"]) == (0.25, "2024-03-04", "NA")


@pytest.mark.parametrize("saved", SAVED)
def test_a_table_gives_the_same_messages_however_it_is_saved(read, saved):
    assert read(SAVED[saved]).clean == read(CLEAN).clean


def test_a_workbook_is_read_as_its_cells_show(read):
    rows = [
        [None, *HEADER.strip().split(",")],
        [None, (7, "000"), 1200.5, "NA", "Café Ltd", (0.25, "0%"), datetime.date(2024, 3, 4)],
        [None, "NA", "3,000,000", "CA", "Bank", 0.5, 45365],
    ]
    prices = [["security", "price"], ["NA", 1.234]]
    result = read(workbook(Notes=[["Read me"]], List=rows, Prices=prices))

    assert result.clean == [*read(CLEAN).clean, {"type": "prices", "prices": {"NA": 1.234}}]
    assert '"Notes" holds no known table' in result.notes


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(1,234.50)", -1234.5),
        ("$(12)", -12),
        ("-$12", -12),
        ("12-", -12),
        ("\u221212.5", -12.5),
        ("EUR 1'200", 1200),
        ("12,34,567", 1234567),
        ("\uff11\uff12", 12),
        ("1.1bn", 1.1e9),
        ("7%", 0.07),
        (".5", 0.5),
    ],
)
def test_numbers_are_read_as_people_write_them(text, value):
    assert take_apart(text).value("point") == value


@pytest.mark.parametrize(
    "text", ["inf", "1,23,4", "12 34", "(5", "--5", "5²", "about 5", "12p", "."]
)
def test_what_is_not_quite_a_number_is_not_read_as_one(text):
    assert take_apart(text) is None


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_survives_its_separators(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))

    assert take_apart(text).value("point" if marks[1] == "." else "comma") == cents / 100


@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)),
    st.sampled_from(
        [
            "%Y%m%d",
            "%Y/%m/%d 16:00",
            "%d.%m.%Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%FT00:00:00Z",
        ]
    ),
)
def test_any_day_survives_its_spelling(day, spelling):
    assert date_readings(day.strftime(spelling)) == {"dmy": day, "mdy": day}


def test_dates_that_could_be_either_way_round_name_the_flag(read):
    table = "date,security,price\n03/04/2024,A,1\n04/04/2024,A,2\n"

    assert read(table).messages == []
    assert "--date-order" in read(table).error
    assert read(table, date_order="mdy").clean[0]["date"] == "2024-03-04"
    assert read(table + "13/04/2024,A,3\n").clean[0]["date"] == "2024-04-03"


def test_numbers_that_could_have_either_mark_name_the_flag(read):
    table = "security;price\nA;1.234\n"

    assert "--decimal-mark" in read(table).error
    assert read(table, decimal_mark="point").clean[0]["prices"] == {"A": 1.234}
    assert read(table + "B;2,5\n").clean[0]["prices"] == {"A": 1234, "B": 2.5}


def test_another_code_page_is_refused_until_it_is_named(read):
    table = "security,shares,country,name\nA,1,RU,Газпром\n".encode("cp1251")

    assert "--encoding" in read(table).error
    assert read(table, encoding="cp1251").clean[0]["name"] == "Газпром"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,#DIV/0!", "not a number"),
        ("B,1,234.5", "3 cells under 2 headings"),
        ('B,"1,23"', "decimal point"),
        ('"B,2', "quote is not closed"),
        ("B,5%", "percentage"),
        ("B,-2", "not above zero"),
        ("B,1e999", "too large"),
        ("B", "is missing"),
        (",2", "is missing"),
    ],
)
@pytest.mark.parametrize("after", ["", "D,4.5\n"])
def test_a_bad_row_is_reported_and_the_others_go_through(read, row, cause, after):
    result = read(f"security,price\nA,1.5\nC,3.5\n{row}\n{after}")

    assert result.bad_lines == [4]
    assert cause in result.error
    assert list(result.messages.one("prices")["prices"]) == ["A", "C", *after[:1]]


def test_a_column_that_is_not_used_is_told_with_the_nearest_field(read):
    assert '"curency" ("currency"?)' in read("security,shares,country,curency\nA,1,US,EUR").notes


def test_a_heading_that_is_there_twice_is_refused(read):
    assert "two columns" in read("security,price,Price\nA,1,2").error


def test_unknown_headings_are_shown_with_what_is_needed(read):
    assert '"colour", "size"' in read("colour,size\nred,2").error


@pytest.mark.parametrize(
    "table",
    [
        "Symbol,Date,Close\nA,2024-01-16,$11\nA,2024-01-12,$10\nB,2024-01-12,$20\n",
        "Date,A,B\n2024-01-16,11,\n2024-01-12,10,20\n",
        ",A,B\n2024-01-12,10,20\n2024-01-16,11,NaN\n",
        "ticker,2024-01-12,2024-01-16\nA,10,11\nB,20,-\n",
    ],
)
def test_prices_come_day_by_day_with_a_close_after_each(read, table):
    assert read(table, add_closes=True).clean == [
        {"type": "prices", "date": "2024-01-12", "prices": {"A": 10, "B": 20}},
        {"type": "close", "date": "2024-01-12", "next": "2024-01-16", "jump": False},
        {"type": "prices", "date": "2024-01-16", "prices": {"A": 11}},
        {"type": "close", "date": "2024-01-16", "jump": False},
    ]


def test_one_securitys_history_needs_its_ticker(read):
    table = "Date,Open,Close,Adj Close,Volume\n2024-01-12,9,10,8,500\n"
    prices = read(table, ticker="A").clean[0]

    assert "--ticker" in read(table).error
    assert (prices["prices"], prices["volumes"]) == ({"A": 10}, {"A": 500})


def test_rates_per_euro_become_rates_per_dollar_oldest_first(read):
    first, second = read("Date,USD,JPY,CYP,\n2024-01-03,1.25,150,N/A,\n2024-01-02,1,160,2,\n").clean

    assert first["rates"] == {"EUR": 1, "JPY": 160, "CYP": 2}
    assert second["rates"] == {"EUR": 0.8, "JPY": 120}


def test_rates_with_no_known_base_name_the_flag(read):
    table = "date,EUR,JPY\n2024-01-02,0.9,150\n"

    assert "--read-as rates" in read(table).error
    assert read(table, read_as="rates").clean[0]["rates"] == {"EUR": 0.9, "JPY": 150}
    assert read("date,currency,rate\n2024-01-02,EUR,0.9\n2024-01-02,JPY,150").clean == (
        read(table, read_as="rates").clean
    )


def test_tickers_that_are_also_currencies_stay_tickers(read):
    assert read("date,ALL,AMD\n2024-01-02,140,138\n").clean[0]["type"] == "prices"


def test_the_central_banks_history_is_read_whole(read):
    days = read(real_data("fx/eurofxref-hist.zip")).clean

    assert len(days) == 7_142
    assert [day["date"] for day in days] == sorted(day["date"] for day in days)
    assert days[0]["date"] == "1999-01-04"
    assert 100 < days[0]["rates"]["JPY"] < 120
    assert days[0]["rates"]["EUR"] == pytest.approx(0.848, abs=0.001)


def test_each_row_of_events_has_the_fields_of_its_type(read):
    result = read(
        "Event Type,Ex-Date,Ticker,Name,Ratio,Amount,Terms\n"
        "Stock Split,2024-06-10,A,Alpha,3-for-2,,\n"
        "Special dividend,2024-06-11,A,Alpha,,$1.50,\n"
        "MERGER,2024-06-12,C,Gamma,,,A=1; B=0.5\n"
        "Reverse split,2024-06-13,A,,10,,\n"
        "split,2024-06-13,A,,2,5,\n"
        "splat,2024-06-13,A,,2,,\n"
    )
    split, dividend, merger = result.messages

    assert split == {"type": "split", "date": "2024-06-10", "security": "A", "ratio": 1.5}
    assert (dividend["amount"], dividend["special"]) == (1.5, True)
    assert merger["terms"] == {"A": 1, "B": 0.5}
    assert result.bad_lines == [5, 6, 7]
    assert 'Did you mean "split"?' in result.refusals[2][1]


def test_financials_take_their_unit_from_the_heading_or_the_title(read):
    table = "In millions\nTicker,Period End,Months,Shares (000s),Revenue,Net Income,EPS\n"
    report = read(table + "A,31 Dec 2023,12.0,500,1200,(3.5),(7)\n").clean.one("financials")

    assert (report["shares"], report["sales"], report["earnings"]) == (5e5, 1.2e9, -3.5e6)
    assert (report["months"], report["eps"]) == (12, -7)


@pytest.mark.parametrize(
    "table",
    [
        "company,period_end,segment,revenue\nA,2023-12-31,Japan,6\nB,2023-12-31,Peru,1\n"
        "A,2023-12-31,France,4\n",
        "Ticker,Year End,Country,Sales\nA,2023-12-31,Japan,6\n,,France,4\nB,2023-12-31,Peru,1\n",
        "company,period_end,Japan,France,Peru\nA,2023-12-31,6,4,\nB,2023-12-31,,,1\n",
    ],
)
def test_the_rows_of_one_filing_are_gathered(read, table):
    first, second = read(table).clean

    assert first["segments"] == [{"name": "Japan", "revenue": 6}, {"name": "France", "revenue": 4}]
    assert (second["company"], second["period_end"]) == ("B", "2023-12-31")


@pytest.mark.parametrize("row", ["A,2023-12-31,France,four", "A,someday,France,4"])
def test_a_filing_that_lost_a_row_is_held_back_and_the_others_go_through(read, row):
    result = read(
        f"company,period_end,segment,revenue\nA,2023-12-31,Japan,6\n{row}\nA,2022-12-31,France,1\n"
    )

    assert result.bad_lines == [3]
    assert [filing["period_end"] for filing in result.messages] == ["2022-12-31"]


def test_segments_may_have_countries_and_lines_of_business(read):
    table = "company,period_end,business_line,segment,revenue,countries\n"
    filing = read(table + "A,2023-12-31,Cars,Nordic,6,SE;NO\nA,2023-12-31,Loans,Japan,4,").clean[0]

    assert [line["name"] for line in filing["business_lines"]] == ["Cars", "Loans"]
    assert filing["business_lines"][0]["segments"][0]["countries"] == ["SE", "NO"]


HEADINGS = [
    "security,shares,country,price",
    "date,security,price",
    "date,A,B",
    "ticker,2024-01-02,03/04/2024",
    "date,USD,JPY",
    "date,currency,rate",
    "type,security,ratio,terms",
    "company,period_end,segment,revenue",
    "company,period_end,Japan,Peru",
    "company,period_end,shares,months",
    "country,year,gdp",
    "country,2022,2023",
    "ticker,name,quantity,price,value,weight",
]
CELLS = [
    *(
        "",
        "A",
        "US",
        "USD",
        "cash",
        "split",
        "merger",
        "Total",
        "0",
        "-1",
        "2.5",
        "1e300",
        "1e-300",
    ),
    *(
        "2023",
        "2024-01-02",
        "0001-01-01",
        "13/01/2024",
        "1:0",
        "5%",
        '"',
        "A=x",
        '"1,5"',
        "\0",
        "é",
    ),
]


@given(
    st.sampled_from(HEADINGS),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=6), max_size=4),
)
@settings(max_examples=400)
def test_no_table_raises_or_passes_in_silence(read, headings, rows):
    result = read("\n".join([headings, *map(",".join, rows)]), add_closes=True)

    assert result.messages or result.refusals or result.notes


def test_a_column_of_remarks_is_no_security_in_a_wide_table(read):
    result = read("date,A,Remarks\n,$,-\n2024-01-02,1,checked\n2024-01-03,2,checked\n")

    assert [message["prices"] for message in result.clean] == [{"A": 1}, {"A": 2}]
    assert '"Remarks"' in result.notes


def test_a_company_spelled_two_ways_has_one_filing(read):
    table = "company,period_end,segment,revenue\nAcme Inc.,2023-12-31,Japan,6\n"
    (filing,) = read(table + "ACME INC,2023-12-31,Peru,4\n").clean

    assert (filing["company"], len(filing["segments"])) == ("Acme Inc.", 2)


def test_security_after_symbol_is_a_name(read):
    (message,) = read("Symbol,Security,GICS Sector\nA,Alpha,Energy\n").clean

    assert (message["security"], message["name"], message["sector"]) == ("A", "Alpha", "Energy")


def test_a_bad_first_cell_of_a_wide_table_costs_only_itself(read):
    result = read("date,A,B\n2024-01-02,abc,\n2024-01-03,5,6\n")

    assert result.bad_lines == [2]
    assert result.messages.one("prices")["prices"] == {"A": 5, "B": 6}


def test_a_securitys_price_has_the_date_of_its_row(read):
    messages = read("security,shares,country,price,date\nA,1,US,5,2024-01-02\n").clean

    assert messages.one("prices", date="2024-01-02")["prices"] == {"A": 5}


def test_japanese_text_is_known_by_its_headings(read):
    result = read("コード,銘柄名,ウエイト\n7203,自動車,100%\n".encode("cp932"))

    assert result.clean.one("security")["name"] == "自動車"
    assert "cp932" in result.notes


def test_shares_that_look_like_millions_need_their_unit(read):
    table = "Ticker,Shares Outstanding\n" + "".join(f"S{n},34{n}.93\n" for n in range(10))
    given = read(table, column=["shares=Shares Outstanding (millions)"], default_country="US")

    assert '--column shares="Shares Outstanding (millions)"' in read(table).error
    assert given.clean[0]["shares"] == 340_930_000


def test_a_cover_sheet_gives_a_fund_its_size_and_its_currency(read):
    fund = [["Ticker", "Shares", "Weight"], ["AAA", 100, "60.00%"], ["BBB", 200, "35.00%"]]
    messages = read(workbook(Cover=[["Net assets", "TWD 10,000"]], Shares=fund)).clean

    assert messages.one("prices")["prices"] == pytest.approx({"AAA": 60, "BBB": 17.5})
    assert messages.one("portfolio", currency="TWD")["cash"] == pytest.approx(500)


def test_a_sheet_s_name_may_end_in_its_security_s_code(read):
    book = workbook(**{"台積電(2330)": [["Date", "Close"], ["2024-06-14", 922]]})

    assert read(book).clean.one("prices")["prices"] == {"2330": 922}


def test_a_sheet_that_cannot_be_read_is_named_and_the_next_is_still_read(tmp_path):
    unclear, clear = ([["Date", "AAA"], [day, 5]] for day in ("03/04/2024", "2025-01-02"))
    (path := tmp_path / "years.xlsx").write_bytes(workbook(Old=unclear, New=clear))
    result = invoke("convert", path)

    assert "years.xlsx/Old, line 2: date:" in result.stderr
    assert '"date":"2025-01-02"' in result.stdout


def test_lists_on_several_sheets_are_dated_by_their_own_names_or_else_by_the_file_s(read):
    sheets = {
        name: [["Symbol", "Open", "Close"], [name[0], 4, 5]] for name in ("A", "B 2024-06-13")
    }
    messages = read(workbook(**sheets), name="quotes_2024-06-14.xlsx").clean

    assert [one.get("date") for one in messages] == ["2024-06-14", "2024-06-13"]
