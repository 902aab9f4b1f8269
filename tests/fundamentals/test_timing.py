"""No report is used before its period has ended or it has been filed."""

import pytest

from closebell.cli.reports.waiting import describe_waiting
from tests.fundamentals.inputs import index, pick, ratios, report, split
from tests.support.desk import message, security

ORIGINAL = report(earnings=4000, filed="2024-02-15")
RESTATED = report(earnings=3000, filed="2024-08-15")


@pytest.fixture(params=["alone", "after an index", "after a close"])
def desk(desk, request):
    """Whether a dated message waits for its day depends on what came before it."""
    desk.send(security("A"))
    if request.param == "after an index":
        desk.send(index("A"))
    if request.param == "after a close":
        desk.close("2024-01-02", {"A": 100})
    return desk


@pytest.mark.parametrize("field", ["filed", "date"])
def test_a_report_is_first_used_at_the_close_of_its_day(desk, field):
    desk.send(report(earnings=4000, **{field: "2024-02-15"}))

    assert not desk.close("2024-02-14", {"A": 100}, jump=True).of("security_ratios")
    assert ratios(desk, "2024-02-15")["eps"] == 4


def test_the_status_lists_reports_until_they_are_used(desk):
    def waiting():
        return describe_waiting(desk.engine.status())

    assert not any("report" in line for line in waiting())
    desk.send(RESTATED, ORIGINAL)
    assert waiting()[-3:] == [
        "2 financial reports waiting:",
        "  A, for 2023-12-31, waits for a close on or after 2024-02-15",
        "  A, for 2023-12-31, waits for a close on or after 2024-08-15",
    ]
    ratios(desk, "2024-02-15")
    assert waiting()[0] == "1 financial report waiting:"
    ratios(desk, "2024-08-15")
    assert not waiting()


def test_a_report_with_no_date_waits_for_its_periods_end_and_says_so(desk):
    desk.send(report(earnings=4000), report(period_end="2024-12-31", earnings=9000))

    assert pick(ratios(desk, "2024-11-29"), "eps", "earnings_date") == [4, "2023-12-31"]
    assert (
        desk.outputs.one("announcement", kind="waiting", subject="A")["waiting_for"] == "2024-12-31"
    )
    assert ratios(desk, "2025-01-02")["eps"] == 9


@pytest.mark.parametrize("order", [1, -1])
def test_a_restatement_holds_from_its_own_filing(desk, order):
    desk.send(*[ORIGINAL, RESTATED][::order])

    assert [ratios(desk, day)["eps"] for day in ("2024-08-14", "2024-08-15")] == [4, 3]


def test_an_older_filing_does_not_undo_a_restatement(desk):
    desk.send(RESTATED, ORIGINAL)
    assert ratios(desk, "2024-09-03")["eps"] == 3
    assert "2024-08-15 restates it" in desk.send(ORIGINAL).one("announcement")["text"]

    desk.send(ORIGINAL | {"correction": True})
    assert ratios(desk, "2024-09-04")["eps"] == 4


def test_a_report_with_no_date_replaces_one_that_was_filed_and_came_before_it(desk):
    desk.send(report(earnings=4000, filed="2024-01-02"), report(earnings=4500))

    assert ratios(desk)["eps"] == 4.5


def test_a_report_that_waits_follows_a_split_and_a_new_name(desk):
    desk.send(RESTATED, split(2, "2024-06-10"))
    desk.send(message("rename", security="A", to="B", date="2024-07-01"))
    desk.close("2024-07-01", jump=True)

    assert ratios(desk, "2024-08-15", {"B": 50}, "B")["eps"] == 1.5


def test_a_filing_date_before_the_periods_end_is_rejected(desk):
    assert desk.reject(report(filed="2023-12-30")).startswith("filed: 2023-12-30 is before")
