"""Revenue by place, wherever a filing tags it. The right values are model-labelled."""

import io
import zipfile
from pathlib import Path

import pytest

from tests.readers.xbrl_files import NAMESPACES, UNITS, context
from tests.support.desk import Desk
from tests.support.real_data import real_data

CASES = Path(__file__).parents[1] / "exposure" / "cases"
PLACE = "srt:StatementGeographicalAxis"
SEGMENT = "us-gaap:StatementBusinessSegmentsAxis"
ITEMS = "srt:ConsolidationItemsAxis"
US, JAPAN, ABROAD = ({PLACE: name} for name in ("country:US", "country:JP", "us-gaap:NonUsMember"))
OF_SALES = {"us-gaap:ConcentrationRiskByBenchmarkAxis": "us-gaap:SalesRevenueNetMember"}
SHARE = "ConcentrationRiskPercentage1"


def segment(name):
    return {SEGMENT: f"acme:{name}Member"}


def report(*facts):
    """Write a 10-K of facts, each a concept, a figure and any members."""
    figures = "".join(
        f'<us-gaap:{concept} contextRef="c{n}" unitRef="{"pure" if 0 < value < 1 else "usd"}">'
        f"{value}</us-gaap:{concept}>{context(f'c{n}', *members)}"
        for n, (concept, value, *members) in enumerate(facts)
    )
    pure = '<x:unit id="pure"><x:measure>x:pure</x:measure></x:unit>'
    form = '<dei:DocumentType contextRef="c0">10-K</dei:DocumentType>'
    return f"<x:xbrl {NAMESPACES}>{UNITS}{pure}{figures}{form}</x:xbrl>"


def revenues(*figures):
    return [("Revenues", *figure) for figure in [(100,), *figures]]


def exposure_of(result):
    return Desk(shadow=False).send(result.clean.one("segments")).one("exposure")


@pytest.mark.parametrize(
    ("case", "shares"),
    [
        ("x1_two_extra_axes.xml", {"US": 0.35, "CN": 0.65}),
        ("x2_cross_partial.xml", {"US": 0.34}),
        ("x3_segment_names.xml", {"US": 0.41}),
        ("x6_ifrs_goods.xml", {"US": 0.7, "DE": 0.3}),
        ("x7_insurer.xml", {"US": 0.3, "JP": 0.7}),
        ("x8_reit.xml", {"US": 0.6, "GB": 0.4}),
        ("x9_fee_only.xml", {"US": 0.9}),
        ("x10_two_documents.zip", {"JP": 1}),
    ],
)
def test_a_breakdown_is_found_wherever_it_is_tagged(read, case, shares):
    countries = exposure_of(read(CASES / case))["countries"]

    assert {code: countries[code] for code in shares} == pytest.approx(shares)


US_IS_60_PERCENT = {
    "in a concept of its own": [
        *revenues(),
        *[("BillingsNet", 100), ("BillingsNet", 60, US), ("BillingsNet", 40, JAPAN)],
    ],
    "with a total of its own": [
        *[("NetIncomeLoss", 5), ("TotalNetRevenues", 100), ("TotalNetRevenues", 60, US)]
    ],
    "in concepts named for places": [*revenues(), ("RevenuesFromForeignCountries", 40)],
    "as a percentage": [*revenues(), (SHARE, 0.6, US | OF_SALES)],
    "as a percentage within a region": [
        *revenues((70, {PLACE: "srt:AmericasMember"}), (30, JAPAN)),
        (SHARE, 0.6, US | OF_SALES),
    ],
    "by a bank, for two kinds of income": [
        *[("InterestIncomeExpenseNet", 70), ("NoninterestIncome", 30)],
        *[("InterestIncomeExpenseNet", 50, US), ("InterestIncomeExpenseNet", 20, ABROAD)],
        *[("NoninterestIncome", 10, US), ("NoninterestIncome", 20, ABROAD)],
    ],
    "for two businesses under two concepts": [
        *revenues(),
        *[
            ("SalesRevenueNet", 55, US | segment("Cars")),
            ("SalesRevenueNet", 35, ABROAD | segment("Cars")),
        ],
        *[("LeaseIncome", 5, US | segment("Loans")), ("LeaseIncome", 5, ABROAD | segment("Loans"))],
    ],
    "before eliminations": revenues(
        (72, segment("AcmeUS")), (48, segment("AcmeJapan")), (20, {ITEMS: "a:EliminationsMember"})
    ),
    "beside a table by origin": revenues(
        *[(90, US | {"us-gaap:ConcentrationRiskByTypeAxis": "a:SalesByOriginMember"})],
        *[(10, ABROAD | {"us-gaap:ConcentrationRiskByTypeAxis": "a:SalesByOriginMember"})],
        *[(60, US | segment("Cars")), (40, ABROAD | segment("Cars"))],
    ),
    "beside segments that it does not fit": revenues(
        (60, US), (55, segment("NorthAmerica")), (45, segment("Europe"))
    ),
    "with one row left untagged": revenues((60, US), (30, {PLACE: "acme:OtherCountriesMember"})),
    "in one concept for home and one for abroad": [
        *revenues(),
        *[("RevenueAtHome", 60, US), ("RevenueAbroad", 25, JAPAN)],
        ("RevenueAbroad", 15, {PLACE: "acme:OtherAreasMember"}),
    ],
    "as licence fees": [("LicenceFeeIncome", 100), ("LicenceFeeIncome", 60, US)],
    "by state": revenues((60, {PLACE: "stpr:CA"}), (40, JAPAN)),
}


@pytest.mark.parametrize("tagging", US_IS_60_PERCENT)
def test_each_way_to_tag_a_share_gives_that_share(read, tagging):
    exposure = exposure_of(read(report(*US_IS_60_PERCENT[tagging])))

    assert (exposure["countries"]["US"], exposure["revenue"]) == pytest.approx((0.6, 100))


NOT_REVENUE_BY_PLACE = {
    "assets": ([("NoncurrentAssets", 100), ("IncomeTaxesPaid", 9, US)], "IncomeTaxesPaid"),
    "one small business": ([("Revenues", 18, JAPAN | segment("Export"))], "Export (18.0% of it)"),
    "one customer": ([("RevenueFromUSGovernment", 30)], "RevenueFromUSGovernment"),
    "a threshold": ([(SHARE, 0.1, ABROAD | OF_SALES)], "Looked at: Revenues"),
    "products": (
        [("Revenues", 60, segment("GlobalRetail")), ("Revenues", 40, segment("Other"))],
        SEGMENT[8:],
    ),
}


@pytest.mark.parametrize("figures", NOT_REVENUE_BY_PLACE)
def test_other_figures_give_no_segments_and_the_note_says_what_was_looked_at(read, figures):
    facts, named = NOT_REVENUE_BY_PLACE[figures]
    result = read(report(*revenues(), *facts))

    assert not result.clean.of("segments")
    assert named in result.notes


def place(name):
    return {PLACE: f"country:{name}" if len(name) == 2 else f"acme:{name}Member"}


def by_place(amounts, percentages):
    return report(
        *revenues(*[(amount, place(name)) for name, amount in amounts.items()]),
        *[(SHARE, share, place(name) | OF_SALES) for name, share in percentages.items()],
    )


@pytest.mark.parametrize(
    ("amounts", "percentages", "right"),
    [
        ({"Americas": 66, "Europe": 34}, {"US": 0.93}, {"US": 0.6138}),
        ({"US": 91.6, "NonUs": 8.4}, {"NonUs": 0.08, "CA": 0.25}, {"US": 0.916, "CA": 0.021}),
        ({"US": 80, "Other": 20}, {"CA": 0.15, "GB": 0.15}, {"US": 0.8, "GB": 0.03}),
        ({}, {"International": 0.08, "CA": 0.25, "GB": 0.5}, {"US": 0.92, "GB": 0.04}),
        ({}, {"NonUs": 0.2, "CA": 0.6, "Other": 0.4}, {"US": 0.8, "CA": 0.12}),
        ({}, {"US": 0.7, "Europe": 0.3, "DE": 0.6}, {"US": 0.7, "DE": 0.18}),
    ],
)
def test_percentages_that_exceed_their_region_are_of_that_region(read, amounts, percentages, right):
    result = read(by_place(amounts, percentages))
    countries = exposure_of(result)["countries"]

    assert {code: countries[code] for code in right} == pytest.approx(right)
    assert "read as percentages of that line" in result.notes


@pytest.mark.parametrize(
    ("amounts", "percentages"),
    [
        ({"Americas": 66, "Europe": 34}, {"US": 0.7}),
        ({"US": 60, "Europe": 25, "Asia": 15}, {"DE": 0.4}),
        ({"US": 60, "Europe": 30, "Other": 10}, {"CN": 0.35}),
        ({}, {"US": 0.6, "CN": 0.3, "NonUs": 0.08, "CA": 0.02}),
        ({"US": 93, "NonUs": 7}, {"NonUs": 0.07, "CN": 0.1, "JP": 0.1}),
        ({}, {"NonUs": 0.25, "Europe": 0.2, "DE": 0.15}),
    ],
)
def test_percentages_that_could_be_of_something_else_are_not(read, amounts, percentages):
    assert "percentages of that line" not in read(by_place(amounts, percentages)).notes


def by_business(**businesses):
    return report(
        *revenues(
            *[
                (amount, place(name) | segment(business))
                for business, amounts in businesses.items()
                for name, amount in amounts.items()
            ]
        )
    )


@pytest.mark.parametrize("rest", ["RestOfWorld", "Other", "OtherForeignCountries"])
def test_the_rest_of_one_table_has_no_country_that_another_business_names(read, rest):
    filing = by_business(Streams={"CA": 50, "CL": 10, rest: 10}, Fees={"US": 20, "CA": 5, rest: 5})
    countries = exposure_of(read(filing))["countries"]

    assert [countries[code] for code in ("US", "CA", "CL")] == pytest.approx([0.2, 0.55, 0.1])


def test_more_countries_than_a_label_has_room_for_are_taken_out_of_the_rest(read):
    many = dict.fromkeys(
        [
            "AE",
            "BA",
            "CF",
            "CH",
            "DO",
            "GB",
            "GQ",
            "KN",
            "NL",
            "NZ",
            "PG",
            "SA",
            "SB",
            "TT",
            "US",
            "VC",
            "ZA",
        ],
        4,
    )
    filing = by_business(Streams={"CA": 20, "Other": 10}, Fees=many | {"Other": 2})

    assert exposure_of(read(filing))["countries"]["US"] == pytest.approx(0.04)


@pytest.mark.parametrize("loans", [{"US": 20, "Other": 20}, {"US": 10, "CA": 10, "Foreign": 20}])
def test_a_business_with_a_table_of_its_own_keeps_all_of_its_other_countries(read, loans):
    filing = by_business(Cars={"US": 30, "CN": 20, "Other": 10}, Loans=loans)

    assert exposure_of(read(filing))["countries"]["CN"] > 0.24


def test_a_table_that_the_engine_rejects_is_sent_so_that_the_user_hears_of_it(read):
    sent = read(report(*revenues((60, US), (40, {PLACE: "acme:ZoneTwoMember"})))).clean

    assert '"Zone Two" (40% of revenue) is not a known place' in Desk().reject(sent.one("segments"))


def two_documents():
    with zipfile.ZipFile(CASES / "x10_two_documents.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_second_document_is_read_with_the_first_that_lies_beside_it(read):
    first, second = two_documents().values()

    assert "another document of the filing" in read(second, name="a_d2.htm").error
    assert exposure_of(read(first, name="a.htm"))["countries"] == {"JP": 1}
    assert exposure_of(read(second, name="a_d2.htm"))["countries"] == {"JP": 1}


def test_a_zip_may_hold_several_filings_with_their_exhibits_and_a_table(read):
    members = {
        "a/10k.xml": report(*revenues((100, US))),
        "b/10k.xml": report(*revenues((100, JAPAN))),
        "b/ex21.htm": "<html><body><p>Subsidiaries<br></body></html>",
        "b/font.otf": b"OTTO\x00\x81\x8d",
        "gdp.csv": "country,year,gdp\nJP,2023,4.2e12\n",
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    sent = read(packed.getvalue()).clean

    assert [each["segments"][0]["name"] for each in sent.of("segments")] == [
        "United States",
        "Japan",
    ]
    assert sent.of("gdp")


@pytest.mark.parametrize(
    ("company", "share"), [("TXN", 0.332), ("CL", 0.336), ("MCD", 0.415), ("GD", 0.855)]
)
def test_a_real_report_gives_its_us_share(read, company, share):
    exposure = exposure_of(read(real_data(f"filings/sec/{company}-2023.htm.gz")))

    assert exposure["countries"]["US"] == pytest.approx(share, abs=5e-4)


def test_a_real_report_whose_figures_are_in_a_second_document_says_so(read):
    assert "second document" in read(real_data("filings/sec/IBM-2023.htm.gz")).error


def test_edgars_zip_is_one_filing(read):
    sent = read(real_data("filings/sec/edgar-xbrl.zip")).clean

    assert sent.last("financials", company="AAPL")["period_end"] == "2025-03-29"
