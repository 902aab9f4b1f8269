import pytest

from tests.indexes.markets import (
    close,
    close_through,
    index,
    latest,
    news,
    on_time,
    open_capped,
    open_market,
    percentages,
    statuses,
)
from tests.support.desk import Desk, message

SIXTEEN = percentages(rest=15, A=40)


def open_listed(desk, **fields):
    """Launch CAP on a list of sixteen, in a market that has two more."""
    parent, capped = index("LIST", securities=list(SIXTEEN)), index("CAP", "capped", parent="LIST")
    open_market(desk, SIXTEEN | {"small": 1, "large": 3}, parent, capped, **fields)


def weights(desk):
    return sorted(latest(desk, "CAP")["weights"].values(), reverse=True)


@pytest.mark.parametrize(("count", "buffer"), [(18, 0.09), (17, 0.04), (16, 0)])
def test_a_narrower_buffer_is_announced_once(desk, count, buffer):
    outputs = open_capped(desk, percentages(rest=count - 1, A=40))

    assert outputs.one("announcement", kind="buffer_change")["buffer"] == buffer
    assert weights(desk)[0] == pytest.approx(0.1 * (1 - buffer))
    assert not news(close(desk))


def test_below_sixteen_the_largest_outsider_is_added(desk):
    open_listed(desk)
    outputs = on_time(desk, "deletion", security="s00", reason="bankruptcy")

    assert outputs.one("announcement", kind="temporary_addition")["securities"] == ["large"]
    assert outputs.one("announcement", kind="discontinuation")["effective"] == "2024-05-31"
    assert outputs.one("rebalance", index="CAP")["added"] == ["large"]
    assert weights(desk) == pytest.approx([0.1] * 4 + [0.05] * 12)


def test_a_deleted_member_that_is_still_eligible_comes_before_any_outsider(desk):
    open_listed(desk, small={"group": "A"})
    desk.send(index("LIST", securities=[name for name in SIXTEEN if name != "s00"]))
    outputs = close(desk)

    assert outputs.one("announcement", kind="temporary_addition")["securities"] == ["s00"]
    assert not outputs.of("rebalance", index="CAP")


def test_an_outsider_must_bring_a_new_group_from_the_same_countries(desk):
    open_listed(desk, large={"group": "A"}, small={"country": "JP"})

    assert not on_time(desk, "deletion", security="s00").of(
        "announcement", kind="temporary_addition"
    )


@pytest.mark.parametrize(
    ("count", "expected"),
    [(15, [0.1] * 5 + [0.05] * 10), (11, [0.1] * 9 + [0.05] * 2), (8, [0.125] * 8), (1, [1])],
)
def test_with_nothing_to_add_the_weights_come_as_close_as_they_can(desk, count, expected):
    outputs = open_capped(desk, percentages(rest=count - 1, A=40))

    assert weights(desk) == pytest.approx(expected)
    outputs.one("announcement", kind="discontinuation")
    assert statuses(outputs) == statuses(close(desk)) == ["breached"]


@pytest.mark.parametrize(
    ("day", "end"), [("2024-03-28", "2024-05-31"), ("2024-04-01", "2024-08-30")]
)
def test_an_index_ends_with_its_children_at_a_review_at_least_two_months_on(day, end):
    desk = Desk(shadow=False)
    open_capped(
        desk,
        percentages(rest=14, A=40),
        index("CHILD", "capped", parent="CAP", rule="20/35"),
        day=day,
    )
    desk.close(f"{end[:8]}28", jump=True)
    outputs = close_through(desk, "2024-09-03")

    assert [
        notice["subject"] for notice in outputs.of("announcement", kind="retired", date=end)
    ] == ["CAP", "CHILD"]
    assert latest(desk, "CAP")["date"] == latest(desk, "CHILD")["date"] == end
    assert desk.engine.status().open_alerts == {}


def test_a_parent_that_recovers_saves_the_index_and_the_additions_leave(desk):
    open_listed(desk)
    on_time(desk, "deletion", security="s00")
    desk.send(message("ipo", security="N", shares=9, country="US", price=9, indexes=["LIST"]))
    outputs = close(desk)

    outputs.one("announcement", kind="discontinuation_withdrawn")
    rebalance = outputs.one("rebalance", index="CAP")
    assert (rebalance["added"], rebalance["deleted"]) == (["N"], ["large"])
