"""A table's own redundancy chooses its columns, and the user can overrule it."""

import random
import re
import shlex

import pytest

from tests.readers.running import invoke, values_of
from tests.support.command import json_lines

NAMES = ["Ash", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple"]
QUANTITIES = [1200, 340, 5600, 78, 910, 2300, 45, 670]
PRICES = [18.25, 143.1, 7.42, 512.6, 33.07, 21.9, 880.15, 64.33]
VALUES = [round(quantity * price, 2) for quantity, price in zip(QUANTITIES, PRICES, strict=True)]
GOOD = {
    "Ticker": [name[:3].upper() + "X" for name in NAMES],
    "Name": [f"{name} Works" for name in NAMES],
    "Country": ["Japan", "France", "Peru", "Japan", "Italy", "Chile", "Japan", "Spain"],
    "Quantity": QUANTITIES,
    "Price": PRICES,
    "Value": VALUES,
    "Weight": [round(100 * value / sum(VALUES), 2) for value in VALUES],
}
RIGHT = dict(zip(GOOD["Ticker"], VALUES, strict=True)) | {"cash": 0}
OTHER_NAMES = {
    "Ticker": ["Symbol", "Emittententicker", "コード"],
    "Name": ["Description", "Libellé", "銘柄名"],
    "Country": ["Standort", "Paese", "Region"],
    "Quantity": ["Shares/Par Value", "Amount", "Nominale", "Units Owned", "Value", "Position"],
    "Price": ["Kurs", "Closing", "Unit Px", "Value"],
    "Value": ["Marktwert", "Amount", "Val. Today", "評価額", "Quantity", "Price"],
    "Weight": ["% of fund", "Poids", "Allocation", "Wgt", "Value"],
}
DECOYS = [
    *(
        "Market Cap",
        "Market Value",
        "Shares Outstanding",
        "Shares",
        "Amount",
        "Last Price",
        "Units",
    ),
    *("Index Weight", "Weighting", "Local value", "Yield %", "Score %", "Fair Price", "Xyzzy"),
]


def text_of(columns):
    pairs = list(columns.items()) if isinstance(columns, dict) else columns
    rows = zip(*([heading, *cells] for heading, cells in pairs), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def disguised(chance):
    columns = []
    for heading, cells in GOOD.items():
        choices = [heading, chance.choice(OTHER_NAMES[heading]), f"Col{chance.randrange(999)}"]
        columns.append((chance.choices(choices, [5, 3, 2])[0], cells))
    for heading in chance.sample(DECOYS, chance.randrange(4)):
        size, places = 10 ** chance.randrange(1, 8), chance.choice([None, 2])
        columns.append((heading, [round(size * 10 ** chance.uniform(0, 2), places) for _ in NAMES]))
    if chance.random() < 0.4:  # These two agree with the quantities, as price and value do.
        paid = [round(price * chance.uniform(0.3, 2), 2) for price in PRICES]
        costs = [round(each * quantity, 2) for each, quantity in zip(paid, QUANTITIES, strict=True)]
        headings = chance.choice([("Cost Price", "Cost Value"), ("Foo", "Bar")])
        columns += zip(headings, (paid, costs), strict=True)
    chance.shuffle(columns)
    return text_of(columns)


def test_shuffled_renamed_and_padded_columns_give_the_same_fund_or_a_refusal(read):
    right, same = read(text_of(GOOD)).clean, 0
    for seed in range(60):
        result = read(table := disguised(random.Random(seed)))
        if result.refusals:
            assert "--column" in result.refusals[0][1], table
        else:
            assert result.messages == right, table
            same += 1

    assert values_of(right) == pytest.approx(RIGHT)
    assert same > 30


def flags_in(error):
    """Return the first set of flags that a refusal offers."""
    offer = re.search(r"--column \w+=(?:\"[^\"]*\")?(?: --column \w+=(?:\"[^\"]*\")?)*", error)
    return shlex.split(offer[0])[1::2]


def without(*headings):
    return {heading: cells for heading, cells in GOOD.items() if heading not in headings}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (GOOD | {"Value": VALUES[::-1], "Foo": VALUES}, 'times "Price" is not "Value"'),
        (
            without("Quantity", "Price", "Weight") | {"Foo": QUANTITIES, "Bar": PRICES},
            "several ways",
        ),
        (without("Quantity", "Price") | {"Foo": QUANTITIES}, '"Foo" may'),
        ({"Foo": GOOD["Ticker"], "Bar": VALUES}, '"Foo", "Bar" are not enough'),
    ],
)
def test_a_refusal_prints_flags_that_work(read, columns, cause):
    error = read(text_of(columns)).error

    assert cause in error
    assert values_of(read(text_of(columns), column=flags_in(error)).clean) == pytest.approx(RIGHT)


def test_it_says_which_column_is_taken_for_what_and_which_are_left_out(read):
    notes = read(text_of(without("Quantity") | {"Foo": QUANTITIES, "Beta": PRICES})).notes

    assert '"Foo" for quantity' in notes
    assert 'not used: "Beta"' in notes


def test_values_in_millions_are_known_by_the_prices(read):
    result = read(text_of(GOOD | {"Value": [f"{value / 1e6:.8f}" for value in VALUES]}))

    assert values_of(result.clean) == pytest.approx(RIGHT)
    assert "units of 1,000,000" in result.notes


def test_one_value_in_another_currency_is_a_bad_row(read):
    result = read(text_of(without("Price") | {"Value": [VALUES[0] * 150, *VALUES[1:]]}))

    assert (result.bad_lines, "but its weight is" in result.error) == ([2], True)


def test_of_two_values_the_one_that_gives_the_weights_is_taken(read):
    rates = [150, 0.9, 3.7, 150, 0.9, 950, 150, 0.9]
    local = {
        "Price": [round(price * rate, 4) for price, rate in zip(PRICES, rates, strict=True)],
        "Market Value": [round(value * rate, 2) for value, rate in zip(VALUES, rates, strict=True)],
    }

    assert values_of(read(text_of(GOOD | local)).clean) == pytest.approx(RIGHT)


def test_a_flag_or_a_saved_mapping_reads_any_table(tmp_path):
    (path := tmp_path / "f.csv").write_text("Wer;Wann;Wieviel\nA;03/04/2024;1,5\n")
    (saved := tmp_path / "bank.toml").write_text(
        'date-order = "dmy"\n[column]\nsecurity = "Wer"\ndate = "Wann"\nprice = "Wieviel"\n'
    )
    flags = shlex.split("--column security=wer --column date=Wann --column price=#3")
    right = [{"type": "prices", "date": "2024-04-03", "prices": {"A": 1.5}}]

    assert json_lines(invoke("convert", path, *flags, "--date-order", "dmy").stdout) == right
    assert json_lines(invoke("convert", path, "--mapping", saved).stdout) == right
    assert "2024-03-04" in invoke("convert", path, "--mapping", saved, "--date-order", "mdy").stdout


def test_a_table_with_no_headings_is_read_by_its_columns_numbers(read):
    table = "A,2024-04-03,1.5\nB,2024-04-03,2.5\n"

    assert read(table, column=flags_in(read(table).error)).clean[0]["prices"] == {
        "A": 1.5,
        "B": 2.5,
    }


def test_cap_takes_the_flag_too(cap):
    table = "Wer,Wieviel\n" + "".join(f"S{number},{number + 20}\n" for number in range(30))

    assert cap(table).exit_code == 1
    assert cap(table, "--column", "security=Wer", "--column", "weight=Wieviel").exit_code == 0


def test_a_slip_in_the_flag_is_not_passed_over(read):
    assert '--column quantity="Quantity"' in read(text_of(GOOD), column=["quantity=Quantty"]).error
    with pytest.raises(ValueError, match="such as quantity"):
        read(text_of(GOOD), column=["quantty=Quantity"])
    with pytest.raises(ValueError, match="cannot be read as TOML"):
        read(text_of(GOOD), mapping="absent.toml")


HEADER = "Name,Shares,Market Value\n"
ROWS = ["Ash,1,100\n", "Birch,2,250\n", "Total SA,3,300\n", "Elm,4,350\n"]


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS[:2], "Banks,,350\n", *ROWS[2:], "Energy,,650\n", "Total,,1000\n"],
        ["Banks,,350\n", *ROWS[:2], "Energy,,650\n", *ROWS[2:]],
        ["Total,,1000\n", "Banks\n", *ROWS[:2], "\n", "Energy\n", *ROWS[2:]],
        [*ROWS[:2], HEADER, *ROWS[2:]],
        [*ROWS, "Grand Total,,1000\n", "\n", "Of which lent,1,100\n"],
    ],
)
def test_captions_and_totals_are_no_holdings(read, rows):
    values = values_of(read(HEADER + "".join(rows)).clean)

    assert values == {"Ash": 100, "Birch": 250, "Total SA": 300, "Elm": 350, "cash": 0}


def test_weights_that_add_up_twice_have_subtotals_among_them(read):
    table = "Name,Weight\nBanks,35.5\nAsh,10.5\nBirch,25\nEnergy,64.5\nCedar,30\nElm,34.5\n"

    assert list(values_of(read(table).clean)) == ["Ash", "Birch", "Cedar", "Elm", "cash"]


def test_rows_that_miss_their_total_are_reported(read):
    assert "add up to 1,000" in read(HEADER + "".join(ROWS) + "Total,,1500\n").error


def test_a_second_table_of_other_figures_is_not_added_to_the_first(read):
    result = read(HEADER + "".join(ROWS) + "\n" + HEADER + "Ash,5,500\n")

    assert "a second table" in result.error
    assert values_of(result.messages)["Ash"] == 100


def test_each_account_is_a_fund(read):
    table = "Account,Symbol,Quantity,Price\nX1,A,1,10\nX1,B,2,20\nX2,A,3,10\n"

    assert [one["holdings"] for one in read(table).clean.of("portfolio")] == [
        {"A": 1, "B": 2},
        {"A": 3},
    ]
    assert values_of(read(table, fund="X2").clean) == {"A": 30, "cash": 0}
    assert values_of(read(table, column=["fund="]).clean)["A"] == 40


def test_the_lots_under_a_holding_are_not_added_to_it(read):
    table = "Symbol,Quantity,Value\nA,30,300\n 01/15/2020,10,100\n --,20,200\nB,5,100\n"

    assert values_of(read(table).clean) == {"A": 300, "B": 100, "cash": 0}


def test_percentages_that_add_up_to_twice_the_whole_are_refused(read):
    twice = read("Ticker,Weight (%)\nA,61\nB,39\nC,72\nD,28\n")
    assert "add up to 200.0%" in twice.error
    assert twice.messages == []


def test_a_code_that_is_all_digits_is_known_by_a_word_of_its_heading(read):
    table = "Index Code,Constituent Code,Weight(%)\n300,000001,60\n300,600036,40\n"

    assert list(values_of(read(table).clean)) == ["000001", "600036", "cash"]


def test_a_price_that_is_left_at_zero_is_not_the_price(read):
    table = "symbol,price,quantity,last_price\nA,0,2,10\n"

    assert values_of(read(table).clean) == {"A": 20, "cash": 0}


def test_shares_beside_what_they_cost_are_held_and_not_outstanding(read):
    table = "Identifier,Number of Shares,Purchase Price\nA,20,3.5\n"

    assert read(table).clean.one("portfolio")["holdings"] == {"A": 20}


def test_sum_is_a_ticker_unless_it_adds_up_the_others(read):
    table = "ticker,weight\nA,50\nB,20\nSUM,{}\n"

    assert "SUM" in values_of(read(table.format(30)).clean)
    assert "SUM" not in values_of(read(table.format(70)).clean)


TRADES = (
    "Date,Action,Symbol,Quantity,Price,Amount\n2024-06-03,Buy,A,2,5,10\n2024-06-04,Dividend,A,,,3\n"
)


def test_a_list_of_trades_gives_no_holdings_prices_or_dividends(read, cap):
    result = read(TRADES)

    assert (result.messages, "list of trades" in result.error) == ([], True)
    assert "list of trades" in cap(TRADES).stderr


def test_trades_below_the_positions_are_left_out(read):
    result = read("Symbol,Shares,Value\nA,2,12\n\n" + TRADES)

    assert values_of(result.clean) == {"A": 12, "cash": 0}
    assert "list of trades at line 4" in result.notes


def test_an_account_with_only_cash_does_not_hide_the_next_ones_quantities(read):
    header = "Symbol,Quantity,Value,Lent\n"
    messages = read(f"{header}Cash,,5,\n\n{header}A,2,12,No\n").clean

    assert messages.one("portfolio")["holdings"] == {"A": 2}
    assert messages.one("security")["country"] == "US"


@pytest.mark.parametrize("heading", ["Fund CUSIP", "CUSIP"])
def test_the_funds_own_code_on_every_row_joins_no_issuers(read, heading):
    table = text_of(GOOD | {heading: ["123456782"] * len(NAMES)})

    assert read(table).clean == read(text_of(GOOD)).clean


def test_a_figi_is_no_isin_and_an_identifier_may_be_a_ticker(read):
    table = text_of(
        without("Ticker", "Country")
        | {"FIGI": [f"BBG00000000{at}" for at in range(8)], "Identifier": GOOD["Ticker"]}
    )
    first = read(table).clean[0]

    assert (first["security"], first["country"]) == ("ASHX", "US")


def test_a_divisor_below_the_total_is_no_holding(read):
    table = "Code,Name,Shares,Weight (%)\nA,Ash,5,60\nB,Elm,7,40\nTotal,,12,100\nDivisor,,3.5,\n"

    assert read(table).clean.one("portfolio")["holdings"] == {"A": 5, "B": 7}


@pytest.mark.parametrize(
    "line",
    [
        "CASH,Cash Component,",
        "Cash&Other,,",
        "ABCXX,Acme Government,5",
        ",Acme Bank Business Account,",
    ],
)
def test_cash_is_known_by_its_name_or_by_having_no_code(read, line):
    titles = "Inception Date: 2013-05-22\nAs of: 2024-06-14\n"
    messages = read(f"{titles}Symbol,Name,Shares,Value\nA,Ash,2,10\n{line},5\n").clean

    assert values_of(messages, as_of="2024-06-14") == {"A": 10, "cash": 5}


def test_a_note_below_a_table_with_unknown_headings_is_not_taken_for_the_fund(read):
    rows = "".join(f"Company {number},{number}00,{number}.5\n" for number in range(1, 31))
    result = read(f"Foo,Bar,Baz\n{rows}\nName,Market value\nAsh,100\nBirch,50\n")

    assert "has no known headings" in result.error
    assert result.messages == []


@pytest.mark.parametrize("place", [0, len(NAMES)])
def test_a_total_by_an_unknown_name_is_known_by_its_sum(read, place):
    rows = list(zip(GOOD["Ticker"], QUANTITIES, VALUES, strict=True))
    rows.insert(place, ("Samtals", sum(QUANTITIES), round(sum(VALUES), 2)))
    columns = zip(("Ticker", "Quantity", "Value"), zip(*rows, strict=True), strict=True)

    assert values_of(read(text_of(list(columns))).clean) == pytest.approx(RIGHT)


@pytest.mark.parametrize("has_prices", [True, False])
def test_cash_that_has_only_an_amount_in_another_currency_is_valued_by_its_weight(read, has_prices):
    columns = {
        "Ticker": ["AAA", "BBB", "CCC", "USD", "JPY"],
        "Quantity": [100, 200, 30, 700, 45_000],
        "Weight": ["50.00%", "25.00%", "15.00%", "7.00%", "3.00%"],
    }
    columns |= {"Price": [50, 12.5, 50, 1, 1]} if has_prices else {}

    assert values_of(read(text_of(columns)).clean)["cash"] == pytest.approx(1_000)
