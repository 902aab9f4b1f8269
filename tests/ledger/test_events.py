import pytest

from tests.support.desk import message, security

DAY, NEXT = "2024-01-03", "2024-01-04"


@pytest.fixture
def market(desk):
    """A, B and the London-listed L, each at 100 after the close of 2 January."""
    desk.send(
        security("A", 1000, sector="Tools", inclusion_factor=0.5) | {"name": "Alpha"},
        security("B", 400),
        security("L", 200, country="GB", currency="GBX"),
        message("fx", rates={"GBP": 0.8}),
    )
    desk.close("2024-01-02", dict.fromkeys("ABL", 100))
    return desk.engine.master


def held(market):
    quotes = map(market.quote, market.slots)
    return {q.listing.security: pytest.approx((q.listing.shares, q.price)) for q in quotes}


@pytest.mark.parametrize(
    ("event", "changed"),
    [
        (message("split", security="A", ratio=0.1), {"A": (100, 1000)}),
        (message("rights_issue", security="A", ratio=0.25, price=50), {"A": (1250, 90)}),
        (message("rights_issue", security="A", ratio=0.25, price=100), {}),
        (
            message("rights_issue", security="L", ratio=1, price=0.5, currency="GBP"),
            {"L": (400, 75)},
        ),
        (message("dividend", security="A", amount=10), {}),
        (message("dividend", security="A", amount=10, capital_repayment=True), {"A": (1000, 90)}),
        (
            message("dividend", security="L", amount=0.1, currency="USD", special=True),
            {"L": (200, 92)},
        ),
        (message("share_change", security="A", shares=900), {"A": (900, 100)}),
        (
            message("acquisition", acquirer="A", target="B", ratio=0.5),
            {"A": (1200, 100), "B": None},
        ),
        (message("acquisition", acquirer="A", target="B", ratio=0, cash=120), {"B": None}),
        (message("acquisition", acquirer="Private", target="B", ratio=2), {"B": None}),
        (message("acquisition", acquirer="A", target="Private", ratio=2), {}),
        (
            message("merger", security="N", terms={"A": 2, "B": 1.25}),
            {"A": None, "B": None, "N": (2500, 56)},
        ),
        (message("merger", security="A", terms={"A": 1, "B": 1}), {"A": (1400, 100), "B": None}),
        (
            message("spin_off", parent="A", security="N", ratio=0.5, price=30),
            {"A": (1000, 85), "N": (500, 30)},
        ),
        (message("spin_off", parent="A", security="N"), {"N": (1000, 0)}),
        (message("ipo", security="N", shares=5, country="JP", price=7), {"N": (5, 7)}),
        (message("deletion", security="B"), {"B": None}),
        (message("conversion", security="B", into="N", ratio=4), {"B": None, "N": (1600, 25)}),
        (message("conversion", security="B", into="A"), {"A": (1400, 100), "B": None}),
        (message("security", security="L", currency="GBP"), {"L": (200, 1)}),
        (security("A", 7, if_new=True), {}),
    ],
)
def test_each_event_sets_the_shares_and_the_held_prices(desk, market, event, changed):
    expected = {"A": (1000, 100), "B": (400, 100), "L": (200, 100)} | changed
    desk.send(event)

    assert held(market) == {name: pair for name, pair in expected.items() if pair}


@pytest.mark.parametrize(
    ("event", "error"),
    [
        (message("spin_off", parent="A", security="N", price=101), "which is worth 100"),
        (message("rename", security="A", to="B"), '"B" exists already'),
        (message("rename", security="A", to="A"), "is the name that it has"),
        (message("dividend", security="A", amount=100), "amount: it takes 100 out of each share"),
        (message("dividend", security="A", amount=1, currency="JPY"), "no exchange rate from JPY"),
        (message("acquisition", acquirer="A", target="A"), "cannot buy itself"),
        (message("acquisition", acquirer="X", target="Y"), "no security or company is known"),
        (message("merger", security="B", terms={"A": 1, "L": 1}), '"B" exists already'),
        (message("conversion", security="A", into="A"), "cannot convert into itself"),
        (message("ipo", security="A", shares=1, country="US", price=1), '"A" exists already'),
        (message("split", security="A", ratio=1e20), "Check their units"),
        (message("security", security="A", currency="JPY"), "no exchange rate from USD to JPY"),
    ],
)
def test_an_event_with_impossible_terms_changes_nothing(desk, market, event, error):
    assert error in desk.reject(event)


def test_a_spin_off_takes_after_its_parent_unless_told_otherwise(desk, market):
    desk.send(message("spin_off", parent="A", security="N", country="CA"))
    listing = market.listing("N")

    assert (listing.country, listing.sector, listing.inclusion_factor) == ("CA", "Tools", 0.5)
    assert market.group_of(listing.company) == "N"


def test_a_security_that_survives_a_merger_keeps_its_description(desk, market):
    desk.send(message("merger", security="A", terms={"A": 4, "B": 4}))

    assert market.listing("A").terms.name == "Alpha"
    assert not desk.send(message("price", security="A", price=25)).of("announcement")


def test_a_conversion_prices_a_security_that_has_not_traded(desk, market):
    desk.send(security("N", 1), message("conversion", security="B", into="N", ratio=2))

    assert market.quote("N").price == 50


def test_a_late_event_leaves_the_prices_that_reflect_it(desk, market):
    desk.send(
        message("prices", prices={"A": 52, "N": 26}),
        message("split", security="A", ratio=2, date=DAY),
        message("conversion", security="B", into="N", ratio=4, date=DAY),
    )

    assert (held(market)["A"], held(market)["N"]) == ((2000, 52), (1600, 26))


def test_a_late_price_from_before_a_split_is_adjusted_for_it(desk, market):
    desk.send(message("split", security="A", ratio=2, date=NEXT))
    desk.close(DAY)
    desk.send(message("price", security="A", price=110, date=DAY))

    assert market.quote("A").price == pytest.approx(55)


def test_a_late_price_is_adjusted_only_for_the_events_after_its_day(desk, market):
    desk.send(*(message("split", security="A", ratio=2, date=day) for day in (DAY, NEXT)))
    desk.close(DAY)
    desk.send(message("price", security="A", price=60, date=DAY))

    assert desk.engine.master.quote("A").price == pytest.approx(30)


def test_a_parent_s_fall_after_a_spin_off_with_no_price_is_not_suspect(desk, market):
    desk.send(message("spin_off", parent="A", security="N"))

    assert not desk.send(message("prices", prices={"A": 30, "N": 70})).of("announcement")


def test_an_undated_price_is_taken_as_it_is_after_a_dated_split(desk):
    split = message("split", security="A", ratio=2, date=DAY)
    desk.send(security("A"), split, message("price", security="A", price=50))

    assert desk.engine.master.quote("A").price == 50


def test_a_move_beyond_three_tenths_is_used_and_announced_once(desk, market):
    outputs = desk.send(*(message("price", security="A", price=price) for price in (130, 69, 30)))

    assert outputs.one("announcement", kind="suspect_price")["price"] == 69
    assert market.quote("A").price == 30


@pytest.mark.parametrize(
    ("event", "group"),
    [
        (message("acquisition", acquirer="A", target="B", cash=1), "A"),
        (message("merger", security="N", terms={"A": 1, "B": 1}), "N"),
        (message("group_change", company="B", group="Holding"), "Holding"),
        (message("group_change", company="L", group="L"), "L"),
        (message("group_change", company="B", group="L"), "B"),
    ],
)
def test_a_subsidiary_goes_with_the_company_that_controls_it(desk, market, event, group):
    desk.send(message("security", security="L", group="B"), event)

    assert market.group_of("L") == group


def test_an_event_is_amended_or_cancelled_while_it_waits(desk, market):
    desk.send(
        message("split", id="a", security="A", ratio=2, date=NEXT),
        message("split", id="a", security="A", ratio=5, date=NEXT),
        message("deletion", id="b", security="B", date=NEXT),
        message("cancel", event="b"),
    )
    desk.close(DAY)

    assert held(market) == {"A": (5000, 20), "B": (400, 100), "L": (200, 100)}
