"""Earnings, equity, shares and dividends, in the ways that filers tag them."""

import pytest

from tests.support.desk import Desk, security
from tests.support.real_data import real_data

YEAR, LAST_YEAR = ("2023-01-01", "2023-12-31"), ("2022-01-01", "2022-12-31")
END, COVER = (None, "2023-12-31"), (None, "2024-02-01")
EPS, AVERAGE = "EarningsPerShareBasic", "WeightedAverageNumberOfSharesOutstandingBasic"
ON_COVER, OUTSTANDING = "EntityCommonStockSharesOutstanding", "CommonStockSharesOutstanding"
GROUP_EQUITY = "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest"
MINORITY = "NetIncomeLossAttributableToNoncontrollingInterest"
DISCONTINUED = "IncomeLossFromDiscontinuedOperationsNetOfTax"
UNITS = {"usd": ["USD"], "shares": ["shares"], "each": ["USD", "shares"]}


def fact(concept, value, period=YEAR, of_class=None, column=None):
    unit = "shares" if "Shares" in concept else "usd"
    unit = "each" if concept.endswith(("PerShareBasic", "PerBasicShare", "Declared")) else unit
    axes = {"StatementClassOfStockAxis": of_class, "StatementEquityComponentsAxis": column}
    cuts = "".join(
        f'<explicitMember dimension="a:{axis}">a:{member}Member</explicitMember>'
        for axis, member in axes.items()
        if member
    )
    start, end = period
    dates = f"<startDate>{start}</startDate><endDate>{end}</endDate>"
    name = f"{start}{end}{of_class}{column}"
    return (
        f'<context id="{name}">{cuts}{dates if start else f"<instant>{end}</instant>"}</context>'
        f'<{concept} contextRef="{name}" unitRef="{unit}">{value}</{concept}>'
    )


def filing(*facts, form="10-K"):
    units = "".join(
        f'<unit id="{name}">{"".join(f"<measure>{one}</measure>" for one in measures)}</unit>'
        for name, measures in UNITS.items()
    )
    return (
        f'<?xml version="1.0"?><xbrl>{units}{fact("Revenues", 50_000)}{"".join(facts)}'
        f'<DocumentType contextRef="any">{form}</DocumentType></xbrl>'
    )


@pytest.fixture
def figures(read):
    def figures(facts, *names):
        report = read(filing(*facts), ticker="A").clean.last("financials")
        return {name: report.get(name) for name in names}

    return figures


SHARES, EARNINGS = fact(ON_COVER, 1000, COVER), fact("NetIncomeLoss", 4000)
AMOUNTS = {
    "earnings without minorities": (
        [fact("ProfitLoss", 5000), fact(MINORITY, 1000)],
        {"earnings": 4000},
    ),
    "earnings without discontinued operations": (
        [EARNINGS, fact(DISCONTINUED, 1500), fact(EPS, 4)],
        {"earnings": 2500, "eps": None},
    ),
    "the EPS of continuing operations": (
        [EARNINGS, fact(EPS, 4), fact("IncomeLossFromContinuingOperationsPerBasicShare", 2.5)],
        {"eps": 2.5},
    ),
    "preferred dividends from what is left for common shares": (
        [EARNINGS, fact("NetIncomeLossAvailableToCommonStockholdersBasic", 3700)],
        {"earnings": 4000, "preferred_dividends": 300},
    ),
    "preferred dividends beside discontinued operations": (
        [
            *(EARNINGS, fact(DISCONTINUED, 400), fact("DividendsPreferredStock", 300)),
            fact("NetIncomeLossAvailableToCommonStockholdersBasic", 3700),
        ],
        {"earnings": 3600, "preferred_dividends": 300},
    ),
    "a loss for common shares that has lost its sign": (
        [fact("NetIncomeLoss", -400), fact("NetIncomeLossAvailableToCommonStockholdersBasic", 400)],
        {"earnings": -400, "preferred_dividends": None},
    ),
    "equity that is given once in millions": (
        [fact("StockholdersEquity", 1.8, END), fact(GROUP_EQUITY, 1.8e6, END)],
        {"book_value": 1.8e6},
    ),
    "an EPS that has lost its sign": (
        [fact("NetIncomeLoss", -4000), fact(AVERAGE, 1000), fact(EPS, 4)],
        {"earnings": -4000, "eps": -4},
    ),
    "a loss that has lost its sign": (
        [EARNINGS, fact(AVERAGE, 1000), fact(EPS, -4)],
        {"earnings": -4000, "eps": -4},
    ),
    "an average of one class of two": (
        [EARNINGS, fact(AVERAGE, 500), fact(EPS, 4)],
        {"eps": 4, "average_shares": None, "shares": 1000},
    ),
    "an EPS per receipt": (
        [EARNINGS, fact(AVERAGE, 1000), fact(EPS, 32)],
        {"eps": None, "average_shares": 1000},
    ),
    "average shares in thousands": (
        [EARNINGS, fact(AVERAGE, 1), fact(EPS, 4)],
        {"eps": 4, "average_shares": None, "shares": 1000},
    ),
    "minorities in a column of their own": (
        [
            fact(GROUP_EQUITY, 900, END),
            fact(GROUP_EQUITY, 100, END, column="NoncontrollingInterest"),
        ],
        {"book_value": 800},
    ),
    "preferred shares by series": (
        [
            fact("StockholdersEquity", 900, END),
            *(fact("PreferredStockValue", 50, END, f"Series{one}PreferredStock") for one in "AB"),
        ],
        {"book_value": 800, "preferred_equity": 100},
    ),
    "preferred shares at par": (
        [
            fact("StockholdersEquity", 900, END),
            fact("PreferredStockValue", 1, END),
            fact("PreferredStockLiquidationPreferenceValue", 200, END),
        ],
        {"book_value": 700},
    ),
    "dividends from the amount paid": (
        [fact("PaymentsOfDividends", 2100), fact("DividendsPreferredStock", 100)],
        {"dividends_per_share": 2},
    ),
    "one quarter's dividend tagged for the year": (
        [fact("PaymentsOfDividends", 2000), fact("CommonStockDividendsPerShareDeclared", 0.5)],
        {"dividends_per_share": 2},
    ),
    "cash flows with no dividend": (
        [fact("NetCashProvidedByUsedInFinancingActivities", 5)],
        {"dividends_per_share": 0},
    ),
    "a dividend under the company's own concept": (
        [fact("NetCashProvidedByUsedInFinancingActivities", 5), fact("DividendsToUs", 9)],
        {"dividends_per_share": None},
    ),
    "a bank": (
        [fact("Deposits", 70, END), fact("Assets", 100, END), fact("InterestIncomeExpenseNet", 3)],
        {"industry": "bank"},
    ),
    "a negative debt": (
        [EARNINGS, fact("LongTermDebt", -5, END)],
        {"earnings": 4000, "long_term_debt": None},
    ),
}


@pytest.mark.parametrize("kind", AMOUNTS)
def test_amounts_are_the_ordinary_shareholders(figures, kind):
    facts, right = AMOUNTS[kind]

    assert figures([SHARES, *facts], *right) == right


def on_cover(**classes):
    return [fact(ON_COVER, count, COVER, name) for name, count in classes.items()]


COUNTS = {
    "equal classes": ([*on_cover(ClassA=800, ClassB=200), fact(EPS, 4)], {"shares": 1000}),
    "a class that only votes": (
        [*on_cover(ClassA=1000, ClassV=600), fact(EPS, 4), fact(MINORITY, 2400)],
        {"shares": 1000},
    ),
    "a small class beside minorities": (
        [*on_cover(ClassA=985, ClassB=45), fact(AVERAGE, 1000), fact(MINORITY, 100)],
        {"shares": 1030},
    ),
    "preferred shares that share in earnings": (
        [*on_cover(Common=400, PreferredUnits=600), fact(AVERAGE, 990)],
        {"shares": 1000},
    ),
    "preferred shares that do not": (
        [*on_cover(Common=1000, PreferredStock=600), fact(AVERAGE, 990)],
        {"shares": 1000},
    ),
    "a rounded closing count": (
        [fact(ON_COVER, 1154, COVER), fact(OUTSTANDING, 1200, END)],
        {"shares": 1154},
    ),
    "issued shares, of which an unknown number are in treasury": (
        [SHARES, fact("CommonStockSharesIssued", 1040, END), fact("TreasuryStockValue", 9, END)],
        {"shares": 1000},
    ),
    "rounded issued shares, less treasury": (
        [SHARES, fact("CommonStockSharesIssued", 1900, END), fact("TreasuryStockShares", 941, END)],
        {"shares": 1000},
    ),
    "shares that are issued all the time": (
        [fact(ON_COVER, 1840, COVER), fact(OUTSTANDING, 860, END), fact(AVERAGE, 270)],
        {"shares": 860, "shares_date": "2024-02-01"},
    ),
    "receipts beside their shares": (
        on_cover(Ordinary=1000, AmericanDepositaryShares=100),
        {"shares": 1000},
    ),
    "unequal classes, each with an average for the whole company": (
        [
            *on_cover(CommonClassA=4, CommonClassB=600),
            *(
                fact(EPS, 400, of_class="EquivalentClassA"),
                fact(EPS, 4, of_class="EquivalentClassB"),
            ),
            fact(AVERAGE, 10, of_class="EquivalentClassA"),
            fact(AVERAGE, 1000, of_class="EquivalentClassB"),
        ],
        {"shares": 1000, "average_shares": 1000, "eps": 4},
    ),
    "issued less treasury": (
        [SHARES, fact("CommonStockSharesIssued", 1503, END), fact("TreasuryStockShares", 493, END)],
        {"shares": 1010, "shares_date": "2024-02-01"},
    ),
    "a split that only the cover shows": (
        [SHARES, fact(OUTSTANDING, 500, END), fact(AVERAGE, 500), fact(EPS, 8)],
        {"shares": 500, "eps": 8, "shares_date": "2023-12-31"},
    ),
    "a split that only the closing count lacks": (
        [SHARES, fact(OUTSTANDING, 500, END), fact(AVERAGE, 1000), fact(EPS, 4)],
        {"shares": 1000, "eps": 4, "shares_date": "2024-02-01"},
    ),
    "no count at all, as in a European report": ([fact(EPS, 2.5)], {"shares": 1600}),
    "a cover with one class of two": (
        [fact(ON_COVER, 300, COVER), fact(AVERAGE, 1000)],
        {"shares": 1000},
    ),
}


@pytest.mark.parametrize("kind", COUNTS)
def test_shares_are_counted_by_their_rights_and_on_one_basis(figures, kind):
    facts, right = COUNTS[kind]

    assert figures([EARNINGS, *facts], *right) == right


def test_earlier_columns_are_reports_with_the_filings_date_and_share_basis(read):
    quarter = fact("NetIncomeLoss", 900, ("2023-10-01", "2023-12-31"))
    before = [fact("NetIncomeLoss", 3000, LAST_YEAR), fact(AVERAGE, 990, LAST_YEAR)]
    earlier, own = read(filing(SHARES, EARNINGS, quarter, *before), ticker="A").clean

    assert (earlier["period_end"], earlier["earnings"], earlier["shares"]) == (
        "2022-12-31",
        3000,
        990,
    )
    assert {one[name] for one in (earlier, own) for name in ("filed", "shares_date")} == {
        "2024-02-01"
    }


def test_preferred_shares_whose_amount_is_not_tagged_are_noted(read):
    hidden = [fact("PreferredStockValue", 0, END), fact("DividendsPreferredStock", 100)]

    assert "book value includes them" in read(filing(SHARES, EARNINGS, *hidden)).notes


def test_preferred_shares_that_may_share_in_earnings_are_noted(read):
    average = fact("WeightedAverageNumberOfSharesOutstandingPreferred", 700)

    assert "which are not counted" in read(filing(SHARES, EARNINGS, average)).notes


ISSUED_PREFERRED = [
    *(fact("PreferredStockSharesIssued", 650, END), fact("TreasuryStockPreferredShares", 50, END)),
    *(fact("PreferredStockValue", 900, END), fact("StockholdersEquity", 8000, END)),
]


@pytest.mark.parametrize(
    "proof",
    [
        [fact("EarningsPerPreferredShareBasic", 2.5)],
        [fact("BasicAndDilutedEarningsPerCommonAndPreferredShareBasic", 2.45)],
        [fact(EPS, 2.5), fact(AVERAGE, 1000), fact("WeightedAveragePreferredShares", 600)],
    ],
)
def test_preferred_shares_that_earnings_are_divided_by_are_counted(figures, proof):
    paid = [fact("DividendsCommonStock", 500), fact("DividendsPreferredStock", 300)]
    right = {"shares": 1600, "book_value": 8000, "preferred_dividends": None}
    right |= {"dividends_per_share": 0.5}

    assert figures([SHARES, EARNINGS, *ISSUED_PREFERRED, *paid, *proof], *right) == right


@pytest.mark.parametrize(
    ("facts", "is_noted"),
    [([], True), ([fact(EPS, 2.5)], True), ([fact(EPS, 4)], False)],
)
def test_many_preferred_shares_are_noted_unless_the_eps_leaves_them_out(read, facts, is_noted):
    result = read(filing(SHARES, EARNINGS, *ISSUED_PREFERRED, *facts), ticker="A")

    assert ("which are not counted" in result.notes) == is_noted


def under_ifrs(read, *facts):
    text = filing(SHARES, *facts, form="20-F").replace("<xbrl>", '<xbrl xmlns="urn:ifrs-full">')
    return read(text, ticker="A")


GROUP = [
    *(fact("Equity", 9000, END), fact("NoncontrollingInterests", 500, END)),
    *(fact("ProfitLoss", 4000), fact("ProfitLossAttributableToNoncontrollingInterests", 100)),
]
OWNERS_EQUITY, OWNERS_PROFIT = (
    f"{name}AttributableToOwnersOfParent" for name in ("Equity", "ProfitLoss")
)
HYBRIDS = {
    "in a column": [
        fact("Equity", 1500, END, column="HybridCapital"),
        fact("ProfitLoss", 200, column="HybridCapital"),
    ],
    "within the owners' figures": [
        *(fact(OWNERS_EQUITY, 8500, END), fact("Equity", 1500, END, column="PerpetualNotes")),
        *(fact(OWNERS_PROFIT, 3900), fact("ProfitLossAttributableToPerpetualNoteHolders", 200)),
    ],
    "beside the owners' figures": [
        *(fact(OWNERS_EQUITY, 7000, END), fact("EquityAttributableToHybridInvestors", 1500, END)),
        *(fact(OWNERS_PROFIT, 3700), fact("ProfitLossAttributableToHybridInvestors", 200)),
    ],
    "as a bank's other equity": [
        *(fact("OtherEquityInterest", 1500, END), fact(OWNERS_PROFIT, 3900)),
        fact("ProfitLossAttributableToOrdinaryEquityHoldersOfParentEntity", 3700),
    ],
}


@pytest.mark.parametrize("tagging", HYBRIDS)
def test_hybrid_capital_and_its_coupons_are_taken_out_once(read, tagging):
    result = under_ifrs(read, *GROUP, *HYBRIDS[tagging])
    report = result.clean.last("financials")

    assert (report["book_value"], report["preferred_equity"]) == (7000, 1500)
    assert report["earnings"] - report.get("preferred_dividends", 0) == 3700
    assert "hybrid capital is given as preferred_equity" in result.notes


@pytest.mark.parametrize("concept", ["OtherEquityInterest", "HybridBonds"])
def test_what_may_be_hybrid_capital_stays_in_book_value_with_a_note(read, concept):
    result = under_ifrs(read, *GROUP, fact(concept, 1500, END))

    assert result.clean.last("financials")["book_value"] == 8500
    assert "1,500 may be hybrid capital" in result.notes


def test_an_eps_that_is_tagged_as_a_plain_number_is_read(read):
    text = filing(EARNINGS, fact(EPS, 2.5)).replace('unitRef="each"', 'unitRef="pure"')
    report = read(text, ticker="A").clean.last("financials")

    assert (report["eps"], report["shares"]) == (2.5, 1600)


def test_a_document_with_only_the_parents_own_accounts_gives_no_report(read):
    alone = fact("Revenues", 9, column="ParentCompany")
    result = read(filing(SHARES, alone).replace(fact("Revenues", 50_000), ""))

    assert not result.messages
    assert "gives no financials" in result.notes


def test_a_transition_report_gives_the_months_up_to_the_new_year_end(read):
    halves = [fact("NetIncomeLoss", 1, (f"{year}-01-01", f"{year}-06-30")) for year in (2023, 2024)]
    reports = read(filing(SHARES, EARNINGS, *halves, form="10-KT"), ticker="A").clean

    assert [one["period_end"] for one in reports] == ["2023-12-31", "2023-06-30", "2024-06-30"]


@pytest.mark.parametrize(
    ("names", "shares", "right"),
    [
        (("jnj-10-k-2025-02-13", "jnj-10-q-2025-07-24"), 2408e6, {"eps": 9.41, "dps": 5.02}),
        (("tsla-10-q-2025-07-24", "tsla-10-k-2025-01-30"), 3225e6, {"eps": 1.83, "dps": 0}),
        (("pg-10-k-2025-08-04",), 2342e6, {"eps": 6.67}),
        (("unh-10-k-2025-02-27",), 915e6, {"eps": 15.64, "bvps": 92_658 / 915}),
    ],
)
def test_real_reports_give_the_figures_that_they_state(read, names, shares, right):
    paths = [real_data(f"filings/sec/{name}.html.gz") for name in names]
    desk = Desk(shadow=False)
    desk.send(security("A", shares))
    desk.send(*(one for path in paths for one in read(path, ticker="A").clean.of("financials")))

    (ratios,) = desk.close("2025-08-05", {"A": 100})

    assert {name: ratios[name] for name in right} == pytest.approx(right)
