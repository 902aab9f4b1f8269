"""Corporate events, and the flags that they leave."""

import pytest

from tests.exposure.filings import exposure_of, filing
from tests.support.desk import message, security

DAY = "2024-06-03"


def acquisition(acquirer="A", target="B", **fields):
    return message("acquisition", acquirer=acquirer, target=target, **fields)


def flag_after(desk, period_end, company="A", **fields):
    desk.send(filing({"France": 1}, company=company, period_end=period_end, **fields))
    return desk.outputs.last("exposure", company=company)["event_flag"]


@pytest.fixture(params=["listed", "filings only"])
def pair(desk, request):
    if request.param == "listed":
        desk.send(security("A"), security("B", country="JP"))
    desk.send(
        filing({"US": 300}, country="US"), filing({"Domestic": 100}, company="B", country="JP")
    )
    return desk


@pytest.mark.parametrize("dated", [{"date": DAY}, {}])
def test_an_acquisition_makes_two_business_lines(pair, dated):
    outputs = pair.send(acquisition(**dated))

    exposure = outputs.one("exposure", company="A", cause="acquisition", event_flag=1)
    assert (exposure["countries"], exposure["revenue"]) == ({"US": 0.75, "JP": 0.25}, 400)
    assert exposure["derived_from"] == {}
    assert outputs.one("exposure_deleted")["company"] == "B"


def test_a_pre_event_filing_replaces_only_its_own_line(pair):
    pair.send(acquisition(date=DAY))

    own = exposure_of(pair, {"France": 100}, period_end="2024-03-31")
    targets = exposure_of(pair, {"Domestic": 300}, company="B", period_end="2024-03-31")

    assert (own["countries"], own["event_flag"]) == ({"FR": 0.5, "JP": 0.5}, 1)
    assert (targets["company"], targets["countries"]) == ("A", {"FR": 0.25, "JP": 0.75})


@pytest.mark.parametrize(
    ("dated", "period_end", "fields"),
    [
        ({"date": DAY}, DAY, {}),
        ({"date": DAY}, "2023-12-31", {"pro_forma": True}),
        ({}, "2024-01-31", {}),
    ],
)
def test_a_post_event_filing_turns_the_flag_to_2_and_a_later_one_clears_it(
    pair, dated, period_end, fields
):
    pair.send(acquisition(**dated))

    assert flag_after(pair, period_end, **fields) == 2
    assert pair.outputs.last("exposure")["countries"] == {"FR": 1}
    assert flag_after(pair, period_end) == 2
    assert flag_after(pair, "2024-12-31") is None


def test_flag_2_outlasts_a_later_period_that_ends_before_the_event(pair):
    pair.send(acquisition(date=DAY))
    flag_after(pair, "2023-12-31", pro_forma=True)

    assert flag_after(pair, "2024-03-31", pro_forma=True) == 2


def test_a_filing_from_after_a_late_event_is_not_combined_again(pair):
    exposure = pair.send(acquisition(date="2023-06-01")).one("exposure")

    assert (exposure["countries"], exposure["event_flag"]) == ({"US": 1}, 2)


def test_a_party_outside_the_universe_leaves_the_figures_alone(pair):
    exposure = pair.send(acquisition(target="Private")).one("exposure")
    assert (exposure["countries"], exposure["event_flag"]) == ({"US": 1}, 1)

    outputs = pair.send(acquisition(acquirer="Private"))
    assert [each["type"] for each in outputs] == ["announcement", "exposure_deleted"]
    assert (outputs[0]["kind"], outputs[1]["company"]) == ("suspect_party", "B")


def test_a_second_acquisition_adds_a_third_line(pair):
    pair.send(filing({"France": 400}, company="C"), acquisition())

    exposure = pair.send(acquisition("C", "A")).one("exposure")

    assert exposure["countries"] == {"FR": 0.5, "US": 0.375, "JP": 0.125}


def test_a_filing_between_two_acquisitions_holds_the_first_target_only(pair):
    pair.send(filing({"France": 100}, company="C"), acquisition(date=DAY))
    pair.send(acquisition(target="C", date="2025-02-03"))

    exposure = exposure_of(pair, {"US": 300, "Japan": 100}, period_end="2024-12-31")

    assert (exposure["countries"], exposure["event_flag"]) == ({"US": 0.6, "JP": 0.2, "FR": 0.2}, 1)


def test_revenues_are_compared_at_the_exchange_rate(desk):
    desk.send(filing({"US": 300}), filing({"Japan": 15_000}, company="B", currency="JPY"))
    desk.send(message("fx", rates={"JPY": 150}))

    assert desk.send(acquisition()).one("exposure")["countries"]["JP"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        (filing({"Japan": 1}, company="B", currency="JPY"), "no exchange rate from JPY to USD"),
        (filing(company="B", statement="mostly from Japan"), "B has stated no revenue"),
        (security("B", country="JP"), "B has stated no revenue"),
    ],
)
def test_revenues_that_cannot_be_compared_leave_the_acquirers_exposure(desk, target, reason):
    desk.send(filing({"US": 300}), target)

    outputs = desk.send(acquisition(date=DAY))

    assert outputs.one("exposure", event_flag=1)["countries"] == {"US": 1}
    assert reason in outputs.one("announcement", kind="not_combined", subject="A")["text"]
    later = exposure_of(desk, {"Japan": 100}, company="B", currency="USD")
    assert later["countries"] == {"US": 0.75, "JP": 0.25}


@pytest.mark.parametrize("name", ["M", "A"])
def test_a_merger_combines_its_parties_under_the_new_name(pair, name):
    outputs = pair.send(message("merger", security=name, terms={"A": 1, "B": 0.5}, date=DAY))

    exposure = outputs.one("exposure", company=name, event_flag=1, country="US")
    assert exposure["countries"] == {"US": 0.75, "JP": 0.25}
    assert {each["company"] for each in outputs.of("exposure_deleted")} == {"A", "B"} - {name}
    assert flag_after(pair, "2024-12-31", company=name) == 2


def test_a_spin_off_takes_its_parents_exposure_but_not_its_revenue(pair):
    outputs = pair.send(message("spin_off", parent="A", security="S", country="CA", date=DAY))

    assert outputs.one("exposure", company="A")["event_flag"] == 1
    child = outputs.one("exposure", company="S", event_flag=1)
    assert (child["countries"], child["domestic"], child["revenue"]) == ({"US": 1}, 0, None)
    assert flag_after(pair, "2022-12-31", company="S") == 1
    assert pair.outputs.last("exposure")["countries"] == {"FR": 1}
    assert flag_after(pair, "2024-06-30", company="S") == 2


def test_a_spin_off_keeps_a_prospectus_that_came_first(pair):
    pair.send(filing({"Canada": 1}, company="S", pro_forma=True))

    child = pair.send(message("spin_off", parent="A", security="S")).one("exposure", company="S")

    assert (child["countries"], child["event_flag"]) == ({"CA": 1}, 2)


def test_an_ipos_first_filing_never_clears_flag_3(desk):
    ipo = message("ipo", security="A", shares=10, country="US", price=5, date=DAY)

    assert desk.send(ipo).one("exposure", cause="ipo")["event_flag"] == 3
    assert flag_after(desk, "2024-12-31") == 3
    assert flag_after(desk, "2025-12-31") is None


def test_a_deletion_removes_the_exposure(pair):
    outputs = pair.send(message("deletion", security="B", reason="bankruptcy"))

    assert outputs.one("exposure_deleted")["cause"] == "deletion"
    assert not pair.engine.companies.knows("B")


def test_a_company_stays_until_its_last_security_goes(desk):
    desk.send(security("A1", company="A"), security("A2", company="A"), filing({"Japan": 1}))

    assert not desk.send(message("conversion", security="A2", into="A3"))
    assert not desk.send(message("deletion", security="A1"))
    assert desk.send(message("deletion", security="A3")).one("exposure_deleted")["company"] == "A"


def test_a_reclassification_moves_domestic_and_no_countrys_share(pair):
    exposure = pair.send(message("reclassification", security="B", country="SG")).one("exposure")

    assert (exposure["countries"], exposure["event_flag"]) == ({"JP": 1}, None)
    assert (exposure["domestic"], exposure["international"]) == (0, 1)
    assert not pair.send(message("country", country="KR", market="developed")).of("exposure")
    assert exposure_of(pair, {"Domestic": 1}, company="B")["countries"] == {"SG": 1}
