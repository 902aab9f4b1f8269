import pytest

from tests.fundamentals.inputs import index, ratios, report
from tests.support.desk import security

FIGURES = {"earnings": 5000, "book_value": 25_000}


def corrections(desk, peers=1, sectors=(None, None), day="2024-06-03", **corrected):
    """Correct A's report, when B, in its country, is `peers` times as large."""
    desk.send(
        security("A", sector=sectors[0]),
        security("B", 1000 * peers, sector=sectors[1]),
        report(**FIGURES),
        report("B", **FIGURES),
        index("A", "B", name="WIDE"),
        index("A", name="NARROW"),
        index("B", name="OTHER"),
    )
    desk.close("2024-06-03", {"A": 100, "B": 100})
    desk.close(day, jump=True)
    outputs = desk.send(report(**{"correction": True} | FIGURES | corrected))
    return outputs.of("announcement", kind="correction")


@pytest.mark.parametrize(
    ("peers", "corrected", "announced"),
    [
        (1, {"earnings": 5250}, 0),
        (1, {"earnings": 5260}, 1),
        (1, {"earnings": 4740}, 1),
        (9, {"earnings": 6000}, 0),
        (9, {"earnings": 6010}, 1),
        (0.001, {"book_value": 25_500}, 0),
        (1, {"book_value": 26_000}, 0),
        (1, {"book_value": 26_010}, 1),
        (1, {"earnings": 9000, "correction": False}, 0),
    ],
)
def test_a_revision_is_announced_only_past_both_thresholds(desk, peers, corrected, announced):
    assert len(corrections(desk, peers, **corrected)) == announced


def test_an_error_that_the_country_hides_may_still_show_in_the_sector(desk):
    assert len(corrections(desk, 99, ("Energy", "Utilities"), earnings=6000)) == 1


def test_the_announcement_gives_the_impact_on_each_index_that_holds_the_security(desk):
    (announcement,) = corrections(desk, 99, ("Energy", None), earnings=6000)

    assert announcement["yield_changes"] == {"earnings_yield": pytest.approx(0.01)}
    assert announcement["index_yield_changes"] == {
        "WIDE": {"earnings_yield": pytest.approx(0.0001)},
        "NARROW": {"earnings_yield": pytest.approx(0.01)},
    }
    assert announcement["revised_indexes"] == ["NARROW"]


def test_an_error_over_a_year_old_is_put_right_without_a_revision(desk):
    assert not corrections(desk, day="2025-06-04", earnings=9000)
    assert ratios(desk, "2025-06-05")["eps"] == 9


def test_a_correction_may_put_a_periods_length_right(desk):
    desk.send(security("A"), report(earnings=5000), report(period_end="2024-03-31", earnings=1000))
    desk.send(report(period_end="2024-03-31", months=3, earnings=1000, correction=True))

    assert ratios(desk)["eps"] == 5
