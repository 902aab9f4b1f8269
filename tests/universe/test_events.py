"""What happens between reviews."""

import pytest

from tests.support.desk import message
from tests.universe.exchange import close, held, launch, result


def ipo(shares, day="2024-01-04", **fields):
    return message("ipo", security="IPO", country="US", shares=shares, price=10, date=day, **fields)


def test_a_large_ipo_enters_at_the_close_of_its_first_day(desk):
    launch(desk)
    desk.send(ipo(3.4e7))
    desk.close("2024-01-03")
    assert "IPO" not in held(desk, "standard")

    outputs = desk.close("2024-01-04", {"IPO": 10.0})
    assert outputs.one("rebalance", index="standard", reason="addition")["added"] == ["IPO"]
    assert not outputs.of("rebalance", index="small")
    assert list(outputs.one("universe_review", kind="early_entry")["securities"]) == ["IPO"]
    close(desk, "2024-05-31")
    assert "IPO" in held(desk, "standard")


@pytest.mark.parametrize(
    ("event", "rule"),
    [(ipo(3.3e7), "company_not_sizable"), (ipo(4e7, free_float=0.4), "float_not_sizable")],
)
def test_a_smaller_ipo_waits_for_a_semi_annual_review(desk, event, rule):
    launch(desk)
    desk.send(event)
    close(desk, "2024-01-04")
    assert result(desk, "IPO")["rule"] == rule
    close(desk, "2024-02-29")
    assert "IPO" not in held(desk, "investable")
    close(desk, "2024-05-31")
    assert "IPO" in held(desk, "investable")


def test_an_ipo_that_enters_after_an_announcement_stays_when_the_review_takes_effect(desk):
    launch(desk)
    close(desk, "2024-02-15")
    desk.send(ipo(1e8, "2024-02-20"))
    close(desk, "2024-02-20")
    close(desk, "2024-02-29")
    assert "IPO" in held(desk, "large")


def test_a_deleted_security_leaves_at_once_and_leaves_the_announced_review_too(desk):
    launch(desk)
    close(desk, "2024-02-15")
    desk.send(message("deletion", security="S03", date="2024-02-19"))
    desk.close("2024-02-16")
    assert "S03" not in held(desk, "large")
    assert "S03" not in desk.engine.universe.pro_forma("large").factors


def test_a_spin_off_joins_its_parent_s_segment_and_finds_its_own_at_the_next_review(desk):
    launch(desk)
    desk.send(message("spin_off", parent="S00", security="SPUN", price=0.5, date="2024-02-05"))
    close(desk, "2024-02-05")
    assert "SPUN" in held(desk, "large")
    close(desk, "2024-02-29")
    assert "SPUN" in held(desk, "small") - held(desk, "large")


def test_a_merger_across_segments_ends_up_in_the_higher_one_alone(desk):
    launch(desk)
    desk.send(message("merger", security="M", terms={"S00": 1, "S25": 1}, date="2024-01-04"))
    desk.close("2024-01-03")
    assert "M" in held(desk, "large") - held(desk, "small")


@pytest.mark.parametrize(("raised", "restored"), [("2024-07-30", 1), ("2024-08-01", 0.5)])
def test_a_higher_foreign_limit_ends_the_wait_if_it_came_before_the_last_price_cutoff(
    desk, raised, restored
):
    desk.send(message("security", security="S01", shares=1, country="US", foreign_limit=0.8))
    launch(desk, "2024-03-04")
    desk.send(message("security", security="S01", foreign_room=0.1))
    close(desk, "2024-05-31")
    assert desk.outputs.last("rebalance", index="large")["factors"]["S01"] == pytest.approx(0.5)

    desk.send(message("security", security="S01", foreign_limit=0.9, foreign_room=0.3, date=raised))
    close(desk, "2024-08-30")
    close(desk, "2024-11-29")
    assert result(desk, "S01")["factor"] == restored


def test_a_security_s_segment_is_known_once_its_market_is_constructed(desk):
    universe = desk.engine.universe
    assert universe.size_segment("S00") is None
    launch(desk)
    found = [universe.size_segment(name) for name in ("S00", "S12", "S25", "S39")]
    assert found == ["standard", "standard", "small", "outside"]


def test_a_member_that_moves_country_leaves_at_the_next_review_which_says_why(desk):
    launch(desk)
    desk.send(message("reclassification", security="S03", country="CA"))
    desk.close("2024-01-03")
    assert "S03" in held(desk, "large")
    close(desk, "2024-02-29")
    assert "S03" not in held(desk, "large")
    assert result(desk, "S03")["rule"] == "left_market"
