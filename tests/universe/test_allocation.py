"""The priority rules (Figure 4), the final requirements (Table 7) and continuity."""

from dataclasses import replace

import pytest

from closebell.methodology.universe.allocation import allocate, hold_migrations
from closebell.methodology.universe.final import FinalRequirements, Placement
from closebell.methodology.universe.inputs import Occasion
from closebell.methodology.universe.rules import Finding, ReviewRule
from closebell.methodology.universe.screens import ScreenResult
from closebell.methodology.universe.standing import OUTSIDE
from tests.universe.plain import (
    DAY,
    DEVELOPED,
    EMERGING,
    frontier,
    member,
    members,
    ranking,
    references,
    run,
    stock,
    traded,
)


def allocation(count, held=(), below=(), new=(), kind="semi_annual", reference=None):
    """Fill a segment whose cutoff is 100, and return each chosen company's rule by its size."""
    companies = ranking(*held, *below, *new).companies
    present = {company for company in companies if company.full_value in held}
    investable = {company for company in companies if company.full_value not in new}
    result = allocate(companies, count, 100, Occasion(kind, DAY).buffer, present, investable)
    if reference:
        hold_migrations(result, present, reference)
    return {company.full_value: finding.rule.code for company, finding in result.chosen.items()}


@pytest.mark.parametrize("count", range(1, 8))
def test_the_five_priorities_fill_the_places_in_their_order(count):
    order = [
        (100, "above_cutoff"),
        (101, "newly_investable"),
        (151, "above_upper_buffer"),
        (99, "lower_buffer"),
        (67, "lower_buffer"),
        (150, "upper_buffer"),
        (120, "upper_buffer"),
    ]
    chosen = allocation(count, held=[100, 99, 67, 66], below=[151, 150, 120, 98], new=[101, 97])
    assert chosen == dict(order[:count])


def test_quarterly_buffers_reach_from_half_the_cutoff_to_1_8_times_it():
    chosen = allocation(2, held=[50, 49], below=[181, 180], kind="quarterly")
    assert chosen == {181: "above_upper_buffer", 50: "lower_buffer"}


def test_a_quarterly_review_moves_no_company_up_that_is_below_the_size_reference():
    assert allocation(1, held=[60], below=[190], kind="quarterly", reference=191) == {}


def test_a_quarterly_review_moves_no_company_down_that_is_above_the_size_range():
    chosen = allocation(1, held=[60], below=[190], kind="quarterly", reference=50)
    assert chosen == {190: "above_upper_buffer", 60: "held_above_range"}


def placed(value, factor, allocated, was=None, kind="semi_annual", terms=DEVELOPED, room=1.0):
    """Return a security's segment, where Standard ends at 1,000 and the whole index at 200."""
    candidate = stock("X", value, inclusion_factor=factor)
    previous = member(was) if isinstance(was, str) else was or OUTSIDE
    company, finding = ranking(value).companies[0], Finding(ReviewRule.ABOVE_CUTOFF)
    admission = ScreenResult(room_factor=room)
    placement = Placement(candidate, company, previous, admission, allocated, allocated, finding)
    cutoffs = {"large": 4000, "standard": 1000, "investable": 200}
    FinalRequirements(terms, Occasion(kind, DAY), 120, cutoffs).apply([placement])
    return placement.segment


@pytest.mark.parametrize(
    ("allocated", "was", "least"),
    [("mid", None, 500), ("mid", "small", 500), ("small", None, 100), ("small", "mid", 100)],
)
def test_a_new_or_migrating_security_needs_over_half_the_cutoff_in_free_float(
    allocated, was, least
):
    assert placed(least * 4 + 1, 0.25, allocated, was) == allocated
    assert placed(least * 4, 0.25, allocated, was) is None


def test_a_low_inclusion_factor_needs_1_8_times_as_much():
    assert placed(9001, 0.1, "large") == "large"
    assert placed(8999, 0.1, "large") is None


@pytest.mark.parametrize(
    ("segment", "terms", "factor", "least"),
    [
        ("mid", DEVELOPED, 0.25, 500 * 2 / 3),
        ("large", EMERGING, 0.1, 900 * 2 / 3),
        ("small", DEVELOPED, 0.25, 100 * 2 / 3),
        ("small", frontier(), 0.25, 120 / 2 * 2 / 3),
        ("small", frontier(smaller=True), 0.25, 120 / 4 * 2 / 3),
    ],
)
def test_a_member_needs_two_thirds_as_much_and_only_twice_a_year(segment, terms, factor, least):
    value = least / factor
    assert placed(value, factor, segment, segment, terms=terms) == segment
    assert placed(value - 1, factor, segment, segment, terms=terms) is None
    assert placed(value - 1, factor, segment, segment, "quarterly", terms) == segment


def test_a_small_cap_member_needs_an_inclusion_factor_of_15_percent_twice_a_year():
    assert placed(900, 0.15, "small", "small") == "small"
    assert placed(900, 0.14, "small", "small") is None
    assert placed(900, 0.14, "small", "small", "quarterly") == "small"


def test_a_standard_member_in_the_lower_buffer_that_fails_moves_to_small_cap():
    assert placed(900, 0.3, "mid", "mid") == "small"
    assert placed(1000, 0.3, "mid", "mid") is None


def test_a_security_that_failed_before_enters_at_a_quarterly_review_only_if_sizable():
    failed = replace(member("mid"), segment=None)
    assert placed(1500, 1, "mid", failed, "quarterly") is None
    assert placed(1801, 1, "mid", failed, "quarterly") == "mid"
    assert placed(1500, 1, "mid", failed) == "mid"


def test_only_a_non_constituent_is_measured_after_its_room_factor():
    assert placed(1000, 0.6, "mid", room=0.5) is None
    assert placed(1000, 0.6, "mid", "small", room=0.5) == "mid"


def small_market(values, standings=None, terms=DEVELOPED, kind="semi_annual"):
    candidates = [stock(name, value) for name, value in values.items()]
    supplied = references(40_000, 10_000, 10)
    return run(candidates, kind, standings, {"US": terms}, supplied)


@pytest.mark.parametrize(("terms", "least"), [(DEVELOPED, 5), (EMERGING, 3)])
def test_standard_is_topped_up_to_its_least_number_of_securities(terms, least):
    result = small_market({f"S{rank}": 100 - rank for rank in range(9)}, terms=terms)
    standard = [name for name, segment in members(result).items() if segment == "mid"]
    assert standard == [f"S{rank}" for rank in range(least)]
    assert result.markets["US"].decisions["S0"].finding.rule.code == "continuity"


def test_a_frontier_market_keeps_one_security_in_standard():
    giants = [stock(f"G{rank}", 1000 - rank, "VN") for rank in range(99)]
    terms = {"VN": frontier(), "US": frontier()}
    result = run([*giants, stock("A", 90), stock("B", 80)], "semi_annual",
                 {"A": member("small"), "B": member("small")}, terms)  # fmt: skip
    assert members(result)["A"] == "mid"
    assert members(result).get("B") != "mid"


@pytest.mark.parametrize(("value", "kept"), [(67, "OLD"), (66, "NEW")])
def test_a_present_member_counts_one_and_a_half_times_for_continuity(value, kept):
    values = {"A": 900, "B": 800, "C": 700, "D": 600, "NEW": 100, "OLD": value}
    result = small_market(values, {"OLD": member("mid", allocated="small")})
    assert [name for name in ("OLD", "NEW") if members(result).get(name) == "mid"] == [kept]


def test_a_market_with_too_few_securities_says_so():
    assert "3 short" in small_market({"A": 900, "B": 800}).markets["US"].notes[0]


def test_a_quarterly_deletion_for_liquidity_lowers_the_number_and_frees_no_place():
    candidates = [stock(f"S{rank:02}", 100 - rank, **traded()) for rank in range(60)]
    first = run(candidates)
    candidates[0] = stock("S00", 100, **traded(ratio_3m=0.01))
    second = run(candidates, "quarterly", first.standings(), held=first.references)
    assert members(second) == {n: segment for n, segment in members(first).items() if n != "S00"}
