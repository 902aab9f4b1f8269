import pytest

from tests.indexes.markets import (
    close,
    close_through,
    index,
    latest,
    on_time,
    open_market,
    rebalances,
)
from tests.support.desk import Desk

SIZES = {f"S{rank:02}": 1e6 * 0.95**rank for rank in range(60)}


@pytest.fixture
def desk():
    desk = Desk(shadow=False)
    standard = index("STANDARD", "size_segment", countries=["US"], segment="standard")
    open_market(desk, SIZES, standard, index("CAP", "capped", parent="STANDARD"), day="2024-04-26")
    return desk


def test_a_size_segment_launches_with_the_universe_s_members_and_follows_events(desk):
    members = set(latest(desk, "STANDARD")["weights"])
    assert "S00" in members
    assert "S59" not in members

    on_time(desk, "conversion", security="S00", into="N", ratio=2)
    assert set(latest(desk, "STANDARD")["weights"]) == members - {"S00"} | {"N"}
    assert close(desk, N=50).one("index_close", index="STANDARD")["level"] == pytest.approx(1000)


def test_a_child_is_reviewed_on_the_pro_forma_members_of_a_size_segment(desk):
    close(desk, S59=1500)
    outputs = close_through(desk, "2024-06-03")

    assert rebalances(outputs, "STANDARD") == [
        ("2024-05-17", "pro_forma", "review"),
        ("2024-05-31", "effective", "review"),
    ]
    assert rebalances(outputs) == [
        ("2024-05-24", "pro_forma", "review"),
        ("2024-05-31", "effective", "review"),
    ]
    assert outputs.one("rebalance", index="CAP", status="pro_forma")["added"] == ["S59"]
    assert set(latest(desk, "CAP")["weights"]) == set(latest(desk, "STANDARD")["weights"])
