"""The worked examples of the method, and the tables that it rests on."""

import pytest

from closebell.methodology.countries import country_code
from closebell.methodology.exposure.bundled_gdp import BUNDLED_GDP
from tests.exposure.filings import exposure_of, filing, lines
from tests.support.desk import message, security


def test_exhibit_1_is_met_within_a_point(desk):
    revenues = {"France": 2000, "Rest of Europe": 3000, "United States": 5000, "Japan": 4000}
    exposure = exposure_of(desk, revenues | {"Rest of Asia": 1500, "Rest of the World": 1000})

    assert exposure["regions"]["Emerging markets"] == pytest.approx(0.163, abs=0.01)
    assert exposure["countries"]["FR"] == pytest.approx(2000 / 16500)
    assert exposure["derived_from"]["DE"] == "Rest of Europe"
    assert "OTHER" not in exposure["derived_from"] | exposure["estimation_scores"]


def test_company_a_needs_an_estimate_for_emerging_markets_and_none_for_europe(desk):
    revenues = {"France": 3000, "Europe ex France": 5000, "US": 5000, "Japan": 2000}
    exposure = exposure_of(desk, revenues | {"Asia ex Japan": 6000, "Rest of World": 2000})

    assert exposure["estimation_scores"]["Emerging markets"] == pytest.approx(13 / 23)
    assert "Europe" not in exposure["estimation_scores"]


def test_company_b_needs_an_estimate_of_all_for_emerging_markets_and_a_quarter_for_the_uk(desk):
    scores = exposure_of(desk, {"Americas": 3000, "EMEA": 1000}, country="GB")["estimation_scores"]

    assert (scores["Emerging markets"], scores["GB"], scores["domestic"]) == (1, 0.25, 0.25)


def test_each_business_line_has_its_own_rest_of_the_world(desk):
    general = {"name": "General", "segments": lines({"Asia": 90, "Rest of the World": 10})}
    life = {"name": "Life", "segments": lines({"Asia": 80, "Europe": 60, "Rest of the World": 60})}
    exposure = exposure_of(desk, business_lines=[general, life])
    alone = exposure_of(desk, company="B", segments=general["segments"])

    assert exposure["regions"]["Asia"] == pytest.approx(170 / 300)
    assert exposure["regions"]["Europe"] == pytest.approx(0.2 + alone["regions"]["Europe"] / 3)
    assert exposure["derived_from"] == {}


def test_a_region_is_split_by_gdp_among_the_countries_still_free(desk):
    countries = exposure_of(desk, {"Germany": 40, "DACH": 60})["countries"]
    austria, switzerland = BUNDLED_GDP["AT"][1], BUNDLED_GDP["CH"][1]

    assert countries["DE"] == 0.4
    assert countries["AT"] == pytest.approx(0.6 * austria / (austria + switzerland), abs=1e-13)


def test_there_are_36_regions_and_unclassified_countries_are_other(desk):
    assert len(exposure_of(desk, {"Worldwide": 1})["regions"]) == 36
    exposure = exposure_of(desk, {"Luxembourg": 1}, company="B", country="LU")
    assert (exposure["countries"], exposure["domestic"]) == ({"OTHER": 1}, 1)
    assert set(exposure["regions"]) == {"EMEA", "Europe", "Western Europe", "Developed markets"}


@pytest.mark.parametrize(
    ("country", "inside", "outside"),
    [
        ("Israel", ["MSCI EAFE", "Middle East", "EMEA", "Asia"], ["MSCI Europe"]),
        ("Turkey", ["MSCI EM Europe", "MSCI AC Europe", "Middle East"], ["Europe", "MSCI EM Asia"]),
        ("India", ["MSCI BRIC", "MSCI EM Asia"], ["MSCI AC Pacific ex Japan"]),
        ("Australia", ["MSCI Pacific", "MSCI AC Pacific ex Japan"], ["MSCI AC Far East ex JP"]),
        ("Cyprus", ["EMEA", "Emerging markets"], ["Middle East", "MSCI Emerging Markets"]),
        ("Kenya", ["MSCI FM Africa", "Emerging markets"], ["MSCI EM EMEA"]),
    ],
)
def test_a_country_is_in_its_regions(desk, country, inside, outside):
    regions = exposure_of(desk, {country: 1})["regions"]

    assert [name for name in inside + outside if name in regions] == inside


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("USA", "US"),
        ("uk", "GB"),
        ("Korea", "KR"),
        ("Korea, Rep.", "KR"),
        ("NA", "NA"),
        ("Niger", "NE"),
        ("Türkiye", "TR"),
        ("the Netherlands", "NL"),
        ("Ivory Coast", "CI"),
        ("XKX", "XK"),
        ("ZAR", None),
        ("Europe", None),
        ("Germny", None),
        ("N/A", None),
    ],
)
def test_countries_go_by_code_and_by_everyday_name(text, code):
    assert country_code(text) == code


def test_a_company_with_a_security_and_no_filing_is_all_at_home(desk):
    exposure = desk.send(security("A", country="JP")).one("exposure")

    assert (exposure["basis"], exposure["cause"]) == ("home_country", "security")
    assert (exposure["countries"], exposure["international"]) == ({"JP": 1}, 0)
    assert not desk.send(security("A", shares=1100, country="JP")).of("exposure")


def test_a_gdp_update_publishes_only_the_companies_that_it_moves(desk):
    desk.send(filing({"Benelux": 1}), filing({"Japan": 1, "Belgium": 1}, company="B"))
    update = message("gdp", year=2025, gdp={"BE": 1e12, "NL": 2e12, "LU": 1e12})

    exposure = desk.send(update).one("exposure")

    assert (exposure["company"], exposure["cause"]) == ("A", "gdp")
    assert exposure["countries"] == {"BE": 0.25, "NL": 0.5, "OTHER": 0.25}
    assert exposure["segments"][0]["countries"] == exposure["countries"]
    assert not desk.send(update, message("gdp", year=2024, gdp={"BE": 9e12}))


def test_a_published_figure_replaces_a_newer_bundled_one(desk):
    desk.send(message("gdp", year=2011, gdp={"ES": 3, "PT": 1}))

    assert exposure_of(desk, {"Iberia": 1})["countries"] == {"ES": 0.75, "PT": 0.25}


def test_a_figure_over_three_years_old_gives_no_weight_but_named_revenue_stays(desk):
    desk.send(filing({"Iberia": 1}), filing({"Portugal": 1}, company="B"))
    desk.send(message("gdp", year=2020, gdp={"PT": 2e11}))
    assert not desk.send(message("gdp", year=2023, gdp={"ES": 8e11, "FR": 3e12})).of("announcement")

    outputs = desk.send(message("gdp", year=2024, gdp={"ES": 8e11, "FR": 3e12}))

    assert outputs.one("announcement", kind="stale_gdp")["subject"] == "PT"
    assert outputs.one("exposure")["countries"] == {"ES": 1}
    assert outputs.one("exposure")["derived_from"] == {"ES": "Iberia"}


def test_countries_with_no_weight_at_all_split_evenly(desk):
    assert exposure_of(desk, {"Cuba and Eritrea": 1})["regions"]["Africa"] == 0.5


def test_a_year_out_of_range_is_rejected(desk):
    assert desk.reject(message("gdp", year=24, gdp={"US": 1})).startswith("year: ")


def test_the_classification_follows_the_business_date(desk):
    assert "MSCI BRIC" not in exposure_of(desk, {"Russia": 1})["regions"]

    exposure = desk.close("2022-03-07").one("exposure")
    assert (exposure["cause"], exposure["regions"]["MSCI BRIC"]) == ("close", 1)

    exposure = desk.close("2022-03-08").one("exposure")
    assert exposure["date"] == "2022-03-09"
    assert "MSCI BRIC" not in exposure["regions"]


def test_a_country_message_moves_regions_and_what_a_label_means(desk):
    assert "KR" in exposure_of(desk, {"Emerging markets": 1})["countries"]
    desk.send(filing({"Korea": 1}, company="B"), filing({"France": 1}, company="C"))

    outputs = desk.send(message("country", country="KR", market="developed"))

    assert "KR" not in outputs.one("exposure", company="A")["countries"]
    assert outputs.one("exposure", company="B")["regions"]["MSCI World"] == 1
    assert not outputs.of("exposure", company="C")
    assert desk.engine.companies.market_class("KR") == "developed"


def test_an_index_can_target_a_country_a_region_or_home(desk):
    desk.send(filing({"Japan": 3, "Luxembourg": 1}, country="JP"))
    companies = desk.engine.companies
    names = ["Japan", "LUX", "emerging markets", "EM", "Domestic", "msci world", "Latin America"]

    targets = [companies.target_named(name) for name in names]

    assert [companies.exposure_to("A", target) for target in targets] == [
        *(0.75, 0.25, 0, 0, 0.75, 0.75, 0)
    ]
    assert [companies.target_named(name) for name in ("Atlantis", "Rest of Europe")] == [None] * 2
