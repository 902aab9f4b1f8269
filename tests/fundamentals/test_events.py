import pytest

from tests.fundamentals.inputs import dividend, estimates, fx, index, pick, ratios, report, split
from tests.support.desk import message, security

FIGURES = {"sales": 50e3, "earnings": 5e3, "depreciation": 3e3, "book_value": 25e3}
PER_SHARE = ("sps", "eps", "ceps", "bvps")
EX_DATE = "2024-06-05"


@pytest.fixture
def open_desk(desk):
    """A has 1,000 shares at 100 on Monday 3 June 2024."""
    desk.send(security("A", country="FR"), report(**FIGURES), dividend(2, "2024-05-02"))
    ratios(desk)
    return desk


def after(desk, *messages, name="A"):
    desk.send(*messages)
    return ratios(desk, "2024-06-04", {}, name)


def event(event_type, **fields):
    return message(event_type, date=EX_DATE, **fields)


def test_a_report_on_the_new_share_basis_is_not_adjusted_again(open_desk):
    after(open_desk, split(10, EX_DATE))

    open_desk.send(report(shares=10_000, shares_date=EX_DATE, **FIGURES))
    assert ratios(open_desk, EX_DATE, {"A": 10})["pe"] == 20

    open_desk.send(report(**FIGURES))
    assert ratios(open_desk, "2024-06-06", {"A": 10})["pe"] == 20


def test_the_ex_dates_close_sends_ratios_at_a_traded_price(open_desk):
    assert after(open_desk, split(2, EX_DATE))["pe"] == 20
    assert ratios(open_desk, EX_DATE, {"A": 55})["pe"] == 22
    assert not open_desk.close("2024-06-06", {"A": 56}).of("security_ratios")


def test_a_late_split_repairs_the_ratios(open_desk):
    open_desk.close("2024-06-04", {"A": 50})
    open_desk.send(split(2, "2024-06-04"))

    assert ratios(open_desk, EX_DATE, {"A": 50})["pe"] == 20


def test_an_undated_split_adjusts_what_came_before_it(desk):
    desk.send(security("A"), report(**FIGURES), estimates({"2025-03-31": 8}), split(2))
    assert pick(ratios(desk), "eps", "eps_12f") == [2.5, 4]

    desk.send(estimates({"2025-03-31": 6}), split(3))
    assert ratios(desk, "2024-06-04", {})["eps_12f"] == 2


def test_estimates_after_a_split_are_on_the_new_basis_unless_they_say_otherwise(open_desk):
    after(open_desk, split(2, EX_DATE))

    open_desk.send(estimates({"2025-03-31": 4}))
    assert ratios(open_desk, EX_DATE, {})["eps_12f"] == 4

    open_desk.send(estimates({"2025-03-31": 4}, shares_date="2024-05-31"))
    assert ratios(open_desk, "2024-06-06", {})["eps_12f"] == 2


def test_reported_eps_on_either_side_of_a_split_add_up(desk):
    desk.send(
        security("A"),
        report(eps=8),
        report(period_end="2023-03-31", months=3, eps=2),
        split(2, "2024-02-01"),
        report(period_end="2024-03-31", months=3, shares=2000, eps=1.5),
    )

    assert ratios(desk)["eps"] == 4 + 1.5 - 1


def test_a_split_between_fiscal_years_does_not_bend_the_trend(desk):
    desk.send(security("A"), split(4, "2022-06-01"))
    for year in range(2019, 2024):
        desk.send(report("A", f"{year}-12-31", 4000 if year > 2021 else 1000, earnings=5000))

    assert ratios(desk)["egro"] == pytest.approx(0)


def test_two_classes_that_both_split_are_each_adjusted_once(open_desk):
    open_desk.send(security("B", company="A"), split(2, EX_DATE), split(2, EX_DATE, "B"))
    open_desk.close("2024-06-04")
    open_desk.send(security("C", company="A"))

    assert [one["eps"] for one in open_desk.close(EX_DATE).of("security_ratios")] == [2.5] * 3


@pytest.mark.parametrize("order", [1, -1])
def test_a_receipt_that_changes_its_ratio_is_adjusted_once(desk, order):
    desk.send(security("A", receipt_ratio=4), report(**FIGURES))
    ratios(desk)
    changes = [split(2, EX_DATE), event("security", security="A", receipt_ratio=2)]

    assert pick(after(desk, *changes[::order]), "eps", "pe") == [10, 5]


def test_a_wrong_receipt_ratio_can_be_put_right(desk):
    desk.send(security("A", receipt_ratio=4), report(**FIGURES))
    ratios(desk)

    assert after(desk, message("security", security="A", receipt_ratio=2))["eps"] == 10


def test_a_placement_changes_book_value_alone(open_desk):
    figures = after(open_desk, event("share_change", security="A", shares=1250, price=100))

    assert pick(figures, *PER_SHARE, "dps", "roe") == [50, 5, 8, 40, 2, 0.125]


def test_a_placement_spreads_a_loss_over_the_new_shares(open_desk):
    loss = report(**FIGURES | {"earnings": -2000})

    figures = after(open_desk, loss, event("share_change", security="A", shares=1250, price=100))

    assert pick(figures, "eps", "ceps") == [-1.6, 1]


@pytest.mark.parametrize("terms", [{"shares": 800, "price": 100}, {"shares": 1200}])
def test_buy_backs_and_shares_issued_for_no_stated_price_adjust_nothing(open_desk, terms):
    figures = after(open_desk, event("share_change", security="A", **terms))

    assert pick(figures, *PER_SHARE) == [50, 5, 8, 25]


def test_pro_forma_book_value_starts_from_the_latest_number_of_shares(open_desk):
    changes = [{"shares": 900}, {"shares": 800}, {"shares": 1000, "price": 100}]

    figures = after(open_desk, *(event("share_change", security="A", **one) for one in changes))

    assert figures["bvps"] == (25 * 800 + 200 * 100) / 1000


def test_capital_raised_by_one_class_counts_for_all(open_desk):
    issue = event("share_change", security="B", shares=350, price=50, currency="EUR")

    assert after(open_desk, fx(EUR=0.5), security("B", 100, company="A"), issue)["bvps"] == 40


def test_an_issue_price_with_no_exchange_rate_is_rejected(open_desk):
    issue = message("share_change", security="A", shares=2000, price=50, currency="EUR")

    assert open_desk.reject(issue).startswith("currency: there is no exchange rate")


@pytest.mark.parametrize(("offer", "factor", "dps"), [(80, 0.9, 2), (20, 0.6, 1.2)])
def test_a_rights_issue_is_both_nominal_and_real(open_desk, offer, factor, dps):
    figures = after(open_desk, event("rights_issue", security="A", ratio=1, price=offer))

    expected = [50 * factor, 5 * factor, 8 * factor, (25 + offer) / 2, dps, 20]
    assert pick(figures, *PER_SHARE, "dps", "pe") == pytest.approx(expected)


def test_a_rights_issue_spreads_a_loss_by_the_number_of_shares(open_desk):
    loss = report(**FIGURES | {"earnings": -5000})

    figures = after(open_desk, loss, event("rights_issue", security="A", ratio=1, price=80))

    assert pick(figures, "eps", "ceps") == [-2.5, -1]


def test_a_special_dividend_adjusts_nothing(open_desk):
    figures = after(open_desk, dividend(30, EX_DATE, special=True))

    assert pick(figures, *PER_SHARE, "dps", "price") == [50, 5, 8, 25, 2, 70]


@pytest.mark.parametrize(("price", "announced"), [(32, 0), (33, 1)])
def test_a_spin_off_leaves_the_parents_multiples_alone(open_desk, price, announced):
    figures = after(open_desk, event("spin_off", parent="A", security="S", price=price))

    assert pick(figures, "pe", "pbv") == pytest.approx([20, 4])
    assert len(open_desk.outputs.of("announcement", kind="significant_event")) == announced


def test_a_late_spin_off_repairs_the_parents_multiples(open_desk):
    open_desk.close("2024-06-04", {"A": 80})
    open_desk.send(message("spin_off", parent="A", security="S", price=20, date="2024-06-04"))

    assert ratios(open_desk, EX_DATE, {})["pe"] == pytest.approx(20)


def test_a_converted_security_keeps_its_figures(open_desk):
    figures = after(open_desk, event("conversion", security="A", into="N", ratio=4), name="N")

    assert pick(figures, "eps", "pe", "dps") == [1.25, 20, 0.5]


def test_a_deleted_company_is_forgotten(open_desk):
    open_desk.send(index("A"), message("deletion", security="A"))

    assert open_desk.engine.state.fundamentals.filed.accounts == {}
    assert not open_desk.close("2024-06-28").of("security_ratios")
