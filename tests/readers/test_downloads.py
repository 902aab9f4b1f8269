"""Real files, as their publishers give them."""

import pytest

from tests.readers.running import values_of, weights_of
from tests.support.desk import Outputs
from tests.support.real_data import real_data


@pytest.fixture
def download(read):
    return lambda name, **settings: read(real_data(f"downloads/{name}"), **settings)


@pytest.mark.parametrize(
    ("name", "count", "security", "percent"),
    [
        ("13f.xml", 255, "922908736", 7.62),
        ("amundi_de.csv", 45, "US92338C1036", 5.46),
        ("ark_ARKK.csv", 35, "TSLA", 11.75),
        ("ishares_EUNL.csv", 1317, "NVDA", 5.19),
        ("ishares_it.xlsx", 50, "ASML", 6.90),
        ("jpx_topix.csv", 2146, "7203", 5.15),
        ("spdr_SPY.xlsx", 503, "AAPL", 5.96),
        ("website_corn.csv", 6, "Admacm", 23.01),
        ("xtrackers.xlsx", 1928, "TW0002330008", 4.56),
    ],
)
def test_a_fund_has_its_published_weights(download, name, count, security, percent):
    messages = download(name).clean

    assert len(messages.one("portfolio")["holdings"]) == count
    assert 100 * weights_of(messages)[security] == pytest.approx(percent, abs=0.01)


@pytest.mark.parametrize(
    ("name", "security", "shares", "price"),
    [("invesco_QQQ.csv", "MSFT", 74_336_015, 239.23), ("ishares_HEWU.csv", "EWU", 445_385, 32.76)],
)
def test_a_fund_has_its_published_quantities(download, name, security, shares, price):
    messages = download(name).clean

    assert messages.one("portfolio")["holdings"][security] == shares
    assert messages.one("prices")["prices"][security] == pytest.approx(price)


def test_two_classes_are_one_company_and_a_bank_called_cash_is_a_holding(download):
    messages = download("vanguard_us_VTI.csv").clean

    assert messages.one("security", security="GOOG")["company"] == "GOOGL"
    assert "Pathward" in messages.one("security", security="CASH")["name"]


def test_each_sheet_of_a_fund_house_is_a_fund(download):
    messages = download("axis_amc.xlsx").clean
    at = messages.index(messages.one("portfolio", portfolio="AXISBETF"))
    weights = weights_of(Outputs(messages[at - 1 : at + 1]))

    assert len(messages.of("portfolio")) == 87
    assert weights["INE040A01034"] == pytest.approx(0.2515, abs=5e-5)


def test_a_fund_that_has_sold_everything_has_its_net_assets(download):
    assert values_of(download("nport.xml").clean) == pytest.approx({"cash": 1_389_080.74})


def test_a_bank_keeps_the_price_of_its_shares(download):
    prices = download("nse_bhav.csv").clean.one("prices", date="2019-08-30")["prices"]

    assert (prices["SBIN"], prices["NTPC"], prices["SBIN-N6"]) == (273.85, 121.65, 11_052)


def test_yfinances_layouts_give_closes_and_events(download):
    one, stacked = (
        download("yf_4063.csv", ticker="4063").clean,
        download("yf_multiheader.csv").clean,
    )

    assert (len(one.of("prices")), one.one("split")["ratio"], one.one("dividend")["amount"]) == (
        22,
        5,
        55,
    )
    assert (len(stacked), stacked[0]["prices"]) == (1_542, {"AGG": pytest.approx(94.749435)})


def test_polygons_splits_are_splits(download):
    assert download("polygon_splits.json").clean.one("split", security="GOOGL")["ratio"] == 20


def test_freds_holidays_are_no_bad_rows(download):
    assert download("fred_DEXUSEU.csv").clean[0]["rates"] == {"EUR": pytest.approx(1 / 1.0994)}


def test_the_oecds_dollars_are_told_from_its_national_currencies(download):
    gdp = download("oecd_explorer.csv").clean.one("gdp", year=2022)["gdp"]

    assert (gdp["BR"], gdp["SE"]) == pytest.approx((1.92e12, 5.80e11), rel=1e-3)


def test_an_iso_20022_notice_is_refused_by_name(download):
    assert "ISO 20022" in download("seev031.xml").error
