"""Figures on the share basis of their date, and events between more than two parties."""

import pytest

from tests.support.desk import message, security

MON, TUE, WED = (f"2024-06-0{day}" for day in (3, 4, 5))


@pytest.fixture
def market(desk):
    """`A`, `B` and `C`, worth the same, in an index and a fund. Monday has closed."""
    desk.send(
        *(security(name, 100) for name in "ABC"),
        message("index", index="ALL", method="market_cap", countries=["US"]),
        message("index", index="JUST-A", method="market_cap", securities=["A"]),
        holdings(A=10, B=10, C=10),
    )
    desk.close(MON, dict.fromkeys("ABC", 100))
    return desk


def holdings(date=None, **shares):
    return message("portfolio", portfolio="FUND", date=date, holdings=shares)


def levels(outputs, name):
    close = outputs.last("index_close", index=name)
    return pytest.approx((close["level"], close["total_return_level"]))


def weights(outputs, name):
    return pytest.approx(outputs.last("index_close", index=name)["weights"])


@pytest.mark.parametrize("price", [None, 20])
def test_two_parents_spin_off_one_company(market, price):
    for parent, ratio in (("A", 1), ("B", 0.5)):
        market.send(
            message("spin_off", date=WED, parent=parent, security="N", ratio=ratio, price=price)
        )
    market.close(TUE)

    outputs = market.close(WED, {"A": 80, "B": 90, "N": 20})

    assert market.engine.master.listing("N").shares == 150
    for name in ("ALL", "JUST-A", "FUND"):
        assert levels(outputs, name) == (1000, 1000), name
    assert weights(outputs, "ALL") == {"A": 8 / 30, "B": 9 / 30, "C": 1 / 3, "N": 0.1}
    assert weights(outputs, "JUST-A") == {"A": 80 / 110, "N": 30 / 110}


@pytest.mark.parametrize(
    ("event", "shares", "cash"),
    [
        (message("acquisition", acquirer="B", target="A", ratio=0.5, cash=50), {"B": 20}, 1000),
        (message("rights_issue", security="A", ratio=0.5, price=40), {"A": 24, "B": 10}, -400),
        (message("conversion", security="A", into="Z", ratio=2), {"Z": 20, "B": 10}, 0),
        (message("rename", security="A", to="Z"), {"Z": 20, "B": 10}, 0),
        (message("deletion", security="A", price=5), {"B": 10}, 100),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) and "type" in value else "",
)
def test_yesterdays_holdings_are_carried_through_todays_event(market, event, shares, cash):
    """`shares` are given as their worth in shares of 100."""
    market.send(event | {"date": WED})
    market.close(TUE)

    market.send(holdings(TUE, A=20, B=10))

    total = 100 * sum(shares.values()) + cash
    assert weights(market.close(WED), "FUND") == {
        name: 100 * shares[name] / total for name in shares
    }


def test_holdings_reach_the_security_that_had_the_name_on_their_day(market):
    market.send(
        message("rename", date=WED, security="A", to="Z"),
        message("rename", date=WED, security="B", to="A"),
    )
    market.close(TUE)

    market.send(holdings(TUE, A=30, B=10))

    assert weights(market.close(WED), "FUND") == {"Z": 0.75, "A": 0.25}


def test_older_holdings_do_not_replace_newer_ones(market):
    market.close(TUE)
    outputs = market.send(holdings(WED, A=30, B=10), holdings(TUE, A=10, B=10))

    assert outputs.one("announcement", kind="superseded_count")["subject"] == "FUND"
    assert weights(market.close(WED), "FUND") == {"A": 0.75, "B": 0.25}


@pytest.mark.parametrize("order", ["hsp", "hps", "phs", "psh", "shp", "sph"])
def test_holdings_dated_on_an_ex_date_include_the_split_in_whichever_order_they_come(market, order):
    sent = {
        "h": holdings(TUE, A=100, B=10, C=10),
        "s": message("split", date=TUE, security="A", ratio=10),
        "p": message("prices", date=TUE, prices={"A": 11}),
    }

    market.send(*map(sent.get, order))

    outputs = market.close(TUE)
    assert weights(outputs, "FUND") == {"A": 11 / 31, "B": 10 / 31, "C": 10 / 31}
    assert levels(outputs, "FUND") == (3100 / 3, 3100 / 3)


@pytest.mark.parametrize("order", [1, -1])
def test_a_count_dated_on_an_ex_date_includes_a_late_split(market, order):
    count = message("share_change", date=TUE, security="A", shares=1100)
    market.send(*[count, message("split", date=TUE, security="A", ratio=10)][::order])

    assert market.engine.master.listing("A").shares == pytest.approx(1100)


def test_a_late_dividend_is_per_share_of_its_own_day(market):
    market.send(message("split", date=WED, security="A", ratio=10))
    market.close(TUE)

    market.send(message("dividend", date=TUE, security="A", amount=3))

    outputs = market.close(WED)
    assert levels(outputs, "JUST-A") == (1000, 1030)
    assert levels(outputs, "FUND") == (1000, 1010)


def test_a_dividend_on_the_day_of_a_merger_goes_to_those_who_held_the_payer(market):
    market.send(
        holdings(A=10),
        message("dividend", date=WED, security="A", amount=4),
        message("merger", date=WED, security="N", terms={"A": 1, "B": 1}),
    )
    market.close(TUE)

    outputs = market.close(WED, {"N": 98})

    assert levels(outputs, "ALL") == (2960 / 3, 1000)
    assert levels(outputs, "FUND") == (980, 1020)


def test_a_late_price_is_converted_at_the_rate_of_its_own_day(market):
    market.send(
        message("fx", date=TUE, rates={"EUR": 0.8}), message("fx", date=WED, rates={"EUR": 0.5})
    )
    market.close(TUE)

    market.send(message("price", date=TUE, security="A", price=88, currency="EUR"))

    assert levels(market.close(WED), "JUST-A") == (1100, 1100)


def test_a_rename_takes_the_company_the_group_and_the_accounts_along(market):
    report = message("financials", company="A", period_end="2023-12-31", shares=100, earnings=500)
    market.send(report, message("group_change", company="B", group="A"))
    market.send(message("rename", date=WED, security="A", to="Z"))

    outputs = market.close(TUE)

    assert outputs.one("index_close", index="ALL")["groups"] == {"B": "Z"}
    assert weights(outputs, "JUST-A") == {"Z": 1}
    assert (outputs.one("security_ratios")["company"], outputs.one("security_ratios")["pe"]) == (
        "Z",
        20,
    )
    assert not outputs.of("rebalance")


def test_a_holding_company_still_finds_a_subsidiary_that_was_renamed(market):
    def filing(company, place):
        lines = [{"name": place, "revenue": 10}]
        return message("segments", company=company, period_end="2023-12-31", segments=lines)

    owned = [{"company": name, "stake": 1} for name in "AC"]
    holding = message("segments", company="B", period_end="2023-12-31", subsidiaries=owned)
    market.send(filing("A", "Japan"), filing("C", "France"), holding)
    market.send(message("rename", security="A", to="Z"))

    outputs = market.send(filing("Z", "China"))

    assert outputs.one("exposure", company="B")["countries"] == {"CN": 0.5, "FR": 0.5}


def test_a_listed_company_is_handed_out_at_its_held_price(market):
    market.send(message("spin_off", date=WED, parent="A", security="B", ratio=0.2, price=80))
    market.close(TUE)

    assert levels(market.close(WED, {"A": 80}), "FUND") == (1000, 1000)


def test_a_late_definition_does_not_bring_back_a_security_that_has_left(market):
    market.send(message("acquisition", date=WED, acquirer="A", target="B", cash=100))
    market.close(TUE)

    outputs = market.send(security("B", 120, date=TUE))

    assert outputs.one("announcement")["kind"] == "no_effect"
    assert weights(market.close(WED, {"B": 100}), "ALL") == {"A": 0.5, "C": 0.5}


def test_a_new_name_holds_for_all_of_its_first_day(market):
    market.send(
        security("B", 200, date=WED),
        message("split", date=WED, security="Z", ratio=2),
        message("rename", date=WED, security="A", to="B"),
        message("rename", date=WED, security="B", to="Z"),
    )
    market.close(TUE)

    assert weights(market.close(WED, {"Z": 50}), "ALL") == {"B": 0.5, "Z": 0.25, "C": 0.25}


@pytest.mark.parametrize(
    "deal",
    [
        message("acquisition", acquirer="B", target="A", ratio=1),
        message("conversion", security="A", into="B"),
        message("deletion", security="A"),
    ],
    ids=lambda deal: deal["type"],
)
def test_a_dividend_that_is_sent_after_that_days_deal_is_still_paid(market, deal):
    market.send(deal | {"date": WED}, message("dividend", date=WED, security="A", amount=3))
    market.close(TUE)

    assert levels(market.close(WED), "FUND") == (1000, 1010)


@pytest.mark.parametrize("shares", [0.001, 500])
def test_a_trade_on_the_ex_date_does_not_change_who_gets_the_dividend(market, shares):
    market.send(message("dividend", date=WED, security="A", amount=3))
    market.close(TUE)

    market.send(message("price", security="A", price=97), holdings(A=shares, B=10))

    assert levels(market.close(WED), "FUND") == (990, 1000)


def test_a_class_that_is_defined_again_under_its_companys_old_name_stays_with_it(market):
    second_class = security("A2", 100, company="A")
    market.send(second_class, message("rename", security="A", to="Z"), second_class)

    assert market.close(TUE, {"A2": 100}).one("index_close", index="ALL")["groups"] == {"A2": "Z"}


def test_a_filing_under_a_former_name_is_announced(market):
    market.send(message("rename", security="A", to="Z"))

    outputs = market.send(message("financials", company="A", period_end="2023-12-31", shares=100))

    assert outputs.one("announcement", kind="former_name")["company"] == "Z"


@pytest.mark.parametrize("order", [1, -1])
def test_a_loss_is_measured_against_the_close_whatever_else_happens_that_day(market, order):
    listing = message("ipo", date=WED, security="N", shares=900, country="US", price=100)
    market.send(*[listing, message("deletion", date=WED, security="A", price=0)][::order])
    market.close(TUE)

    assert levels(market.close(WED), "ALL") == (2000 / 3, 2000 / 3)
