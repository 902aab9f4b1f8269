"""Tables 1, 2, 3 and 8, in a market whose minimum size is 100 and Standard cutoff 1,000."""

from dataclasses import replace
from datetime import date

import pytest

from closebell.methodology.universe.inclusion import inclusion_factor
from closebell.methodology.universe.inputs import DepositaryReceipt
from closebell.methodology.universe.standing import SegmentAssignment
from tests.universe.plain import (
    DEVELOPED,
    EMERGING,
    frontier,
    member,
    references,
    run,
    stock,
    traded,
)

OTHERS = {"A": 5000, "B": 4000, "C": 3000, "D": 2000, "E": 1000, "F": 400, "G": 100}
SEGMENTS = dict(zip(OTHERS, ["large"] * 2 + ["mid"] * 3 + ["small"] * 2, strict=True))
SEMI_ANNUAL, QUARTERLY = "semi_annual", "quarterly"


def review_with(*candidates, standing=None, terms=DEVELOPED, kind=SEMI_ANNUAL, **standings):
    """Return the decisions when `candidates` join the market. `standing` is that of X."""
    standings |= {name: member(segment) for name, segment in SEGMENTS.items()}
    standings |= {"X": standing} if standing else {}
    others = [stock(name, value) for name, value in OTHERS.items()]
    scale = 2 if terms is EMERGING else 1
    supplied = references(4000 * scale, 1000 * scale, 100 * scale, minimum_size=100)
    held = {"frontier": references(4000, 1000, 100)}
    result = run([*others, *candidates], kind, standings, {"US": terms}, supplied, held)
    return result.markets["US"].decisions


def failure(candidate, **occasion):
    """Return the rule that keeps X out of the investable universe, or None."""
    decision = review_with(candidate, **occasion)["X"]
    return None if decision.standing.investable else decision.finding.rule.code


@pytest.mark.parametrize(
    ("security_type", "rule"),
    [
        *[(kind, None) for kind in ("common", "preferred", "reit", "depositary_receipt")],
        *[
            (kind, "security_type")
            for kind in ("mutual_fund", "etf", "derivative", "limited_partnership", "other")
        ],
        ("investment_trust", "security_type"),
        ("income_trust", "security_type"),
    ],
)
def test_only_equities_are_eligible(security_type, rule):
    assert failure(stock("X", 500, security_type=security_type)) == rule


def test_an_income_trust_is_eligible_in_canada():
    result = run([stock("X", 500, "CA", security_type="income_trust")])
    assert result.standings()["X"].segment


def test_a_company_is_in_the_country_of_its_largest_listed_class():
    result = run([stock("X", 500, "GB"), stock("X2", 400, "AU", company="X")])
    assert list(result.markets) == ["GB"]
    assert result.markets["GB"].decisions["X2"].full_value == 900


def test_an_unlisted_class_adds_to_its_company_at_the_listed_price_and_is_no_member():
    unlisted = replace(stock("U", 30, company="X", listed=False), price=0.0)
    decisions = review_with(stock("X", 60, price=2), unlisted)
    assert decisions["X"].full_value == 120
    assert decisions["X"].standing.investable
    assert decisions["U"].finding.rule.code == "unlisted"


@pytest.mark.parametrize(
    ("free_float", "foreign_limit", "factor"),
    [
        (0.57, None, 0.6),
        (0.55, None, 0.55),
        (0.151, None, 0.2),
        (0.15, None, 0.15),
        (0.124, None, 0.12),
        (0.126, None, 0.13),
        (0.9, 0.333, 0.33),
        (0.22, 0.49, 0.25),
        (0.104, 0.49, 0.1),
    ],
)
def test_the_inclusion_factor_is_the_rounded_float_open_to_foreigners(
    free_float, foreign_limit, factor
):
    assert inclusion_factor(free_float, foreign_limit) == pytest.approx(factor)


def test_the_minimum_size_holds_for_newcomers_alone():
    assert failure(stock("X", 100)) is None
    assert failure(stock("X", 99)) == "minimum_size"
    assert failure(stock("X", 99), standing=member("small")) is None


def test_a_newcomer_needs_half_the_minimum_size_in_free_float():
    assert failure(stock("X", 200, inclusion_factor=0.25)) is None
    assert failure(stock("X", 200, inclusion_factor=0.2)) == "minimum_float"
    assert failure(stock("X", 200, inclusion_factor=0.2), standing=member("small")) is None


def test_a_smaller_frontier_market_needs_a_quarter_of_the_minimum_size_in_free_float():
    thin = stock("X", 400, inclusion_factor=0.2)  # The market's own minimum size is 400.
    assert failure(thin, terms=frontier(smaller=True)) == "minimum_float"
    assert failure(replace(thin, inclusion_factor=0.25), terms=frontier(smaller=True)) is None
    assert failure(replace(thin, inclusion_factor=0.45), terms=frontier()) == "minimum_float"


LIQUIDITY = [
    # The market, the measure, its rule, and the least for a newcomer and for a member.
    (DEVELOPED, "ratio_12m", "traded_value_12m", 0.20, 0.20 * 2 / 3),
    (EMERGING, "ratio_12m", "traded_value_12m", 0.15, 0.10),
    (frontier("average"), "ratio_12m", "traded_value_12m", 0.15, 0.10),
    (frontier("low"), "ratio_12m", "traded_value_12m", 0.05, 0.05 * 2 / 3),
    (frontier("very_low"), "ratio_12m", "traded_value_12m", 0.025, 0.01),
    (DEVELOPED, "ratio_3m", "traded_value_3m", 0.20, 0.05),
    (EMERGING, "ratio_3m", "traded_value_3m", 0.15, 0.05),
    (DEVELOPED, "frequency_3m", "frequency_3m", 0.90, 0.80),
    (EMERGING, "frequency_3m", "frequency_3m", 0.80, 0.70),
    (frontier(), "frequency_12m", "frequency_12m", 0.50, 0.10),
]


@pytest.mark.parametrize(("terms", "measure", "rule", "newcomer", "existing"), LIQUIDITY)
def test_each_liquidity_threshold_passes_at_its_figure_and_fails_below(
    terms, measure, rule, newcomer, existing
):
    for standing, least in ((None, newcomer), (member("small"), existing)):
        at, below = (stock("X", 600, **traded(**{measure: least * k})) for k in (1, 0.999))
        assert failure(at, terms=terms, standing=standing) is None
        assert failure(below, terms=terms, standing=standing) == rule


@pytest.mark.parametrize("measure", ["lowest_ratio_3m", "lowest_frequency_3m"])
def test_a_newcomer_answers_for_four_quarters_and_a_member_for_the_latest(measure):
    candidate = stock("X", 600, **traded(**{measure: 0.01}))
    assert failure(candidate) in ("traded_value_3m", "frequency_3m")
    assert failure(candidate, standing=member("small")) is None


def test_frontier_markets_have_no_three_month_tests_and_others_no_yearly_frequency():
    quiet_quarter = stock("X", 600, **traded(ratio_3m=0, frequency_3m=0))
    assert failure(quiet_quarter, terms=frontier()) is None
    assert failure(stock("X", 600, **traded(frequency_12m=0.05))) is None


def test_a_quarterly_review_tests_a_member_on_three_months_alone():
    occasion = {"standing": member("small"), "kind": QUARTERLY}
    assert failure(stock("X", 600, **traded(ratio_12m=0.01)), **occasion) is None
    assert failure(stock("X", 600, **traded(ratio_3m=0.04)), **occasion) == "traded_value_3m"
    assert failure(stock("X", 600, **traded(frequency_3m=0.79)), **occasion) == "frequency_3m"


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        (traded(ratio_12m=0.19), "traded_value_12m"),
        ({"price": 10_001}, "maximum_price"),
        ({"foreign_room": 0.1}, "foreign_room"),
    ],
)
def test_a_quarterly_review_screens_a_sizable_newcomer(fields, rule):
    assert failure(stock("X", 3000, **fields), kind=QUARTERLY) == rule


def test_a_quarterly_review_adds_only_sizable_companies():
    assert review_with(stock("X", 1801), kind=QUARTERLY)["X"].standing.segment == "mid"
    assert failure(stock("X", 1799), kind=QUARTERLY) == "company_not_sizable"
    assert failure(stock("X", 2000, inclusion_factor=0.4), kind=QUARTERLY) == "float_not_sizable"


def test_the_price_limit_holds_for_newcomers_alone():
    assert failure(stock("X", 600, price=10_000)) is None
    assert failure(stock("X", 600, price=10_001)) == "maximum_price"
    assert failure(stock("X", 600, price=10_001), standing=member("small")) is None


def test_a_low_inclusion_factor_needs_nine_tenths_of_the_standard_cutoff_in_free_float():
    assert failure(stock("X", 600, inclusion_factor=0.15)) is None
    assert failure(stock("X", 8900, inclusion_factor=0.1)) == "inclusion_factor"
    assert failure(stock("X", 9100, inclusion_factor=0.1)) is None


@pytest.mark.parametrize("smaller", [False, True])
def test_a_low_inclusion_factor_in_a_frontier_market_is_held_against_the_minimum_size(smaller):
    terms = frontier(smaller=smaller)  # The market's own minimum size is 400.
    assert failure(stock("X", 3500, inclusion_factor=0.1), terms=terms) == "inclusion_factor"
    assert failure(stock("X", 3700, inclusion_factor=0.1), terms=terms) is None


def test_a_newcomer_must_have_traded_for_three_months_unless_it_is_sizable():
    assert failure(stock("X", 600, listed_on=date(2024, 2, 29))) is None
    assert failure(stock("X", 600, listed_on=date(2024, 3, 1))) == "length_of_trading"
    assert failure(stock("X", 1800, listed_on=date(2024, 3, 1))) is None
    assert failure(stock("X", 600, listed_on=date(2024, 3, 1)), standing=member("small")) is None


@pytest.mark.parametrize(("room", "factor"), [(0.149, None), (0.15, 0.5), (0.25, 0.5), (0.26, 1)])
def test_a_newcomer_with_little_foreign_room_is_halved_or_kept_out(room, factor):
    standing = review_with(stock("X", 600, foreign_room=room))["X"].standing
    assert (standing.factor if standing.segment else None) == factor


@pytest.mark.parametrize(
    ("present", "factors"),
    [(1, [1, 1, 0.5, 0.25, 0]), (0.5, [1, 0.5, 0.5, 0.25, 0]), (0.25, [1, 0.5, 0.25, 0.25, 0])],
)
@pytest.mark.parametrize("kind", [SEMI_ANNUAL, QUARTERLY])
def test_a_member_s_factor_follows_its_foreign_room(present, factors, kind):
    columns = [(0.25, 1), (0.15, 0.249), (0.075, 0.149), (0.0375, 0.0749), (0, 0.0374)]
    for rooms, factor in zip(columns, factors, strict=True):
        for room in rooms:
            before = member("small", factor=present, room_factor=present)
            after = review_with(stock("X", 600, foreign_room=room), standing=before, kind=kind)
            assert (after["X"].standing.segment and after["X"].standing.factor) == (factor or None)


@pytest.mark.parametrize(("reduced", "factor"), [(date(2023, 8, 31), 0.5), (date(2023, 5, 31), 1)])
def test_a_reduced_factor_rises_only_after_twelve_months(reduced, factor):
    before = member("small", factor=0.5, room_factor=0.5, room_reduced_on=reduced)
    after = review_with(stock("X", 600, foreign_room=0.9), standing=before)
    assert after["X"].standing.factor == factor


@pytest.mark.parametrize(
    ("deleted", "rule"), [(date(2023, 8, 31), "foreign_room_wait"), (date(2023, 5, 31), None)]
)
def test_a_security_deleted_for_foreign_room_returns_only_after_twelve_months(deleted, rule):
    before = SegmentAssignment("US", room_factor=0, room_reduced_on=deleted)
    assert failure(stock("X", 600, foreign_room=0.9), standing=before) == rule


def test_the_minimum_float_of_a_newcomer_is_checked_after_its_room_factor():
    assert failure(stock("X", 200, inclusion_factor=0.4, foreign_room=0.2)) == "minimum_float"


@pytest.mark.parametrize(
    ("level", "venue", "ratio", "stays"),
    [(2, "US", 0.21, True), (3, "GB", 0.21, True), (1, "US", 1, False), (2, "DE", 1, False),
     (2, "US", 0.2, False)],
)  # fmt: skip
def test_a_liquid_listed_receipt_keeps_a_member_that_has_no_foreign_room(
    level, venue, ratio, stays
):
    terms = {"receipt": DepositaryReceipt("X", level=level), "listing_country": venue}
    receipt = stock("R", 600, **terms, **traded(ratio_12m=ratio))
    decisions = review_with(stock("X", 600, foreign_room=0.01), receipt, standing=member("small"))
    assert decisions["X"].standing.segment is None
    held = decisions["R"].standing
    assert (held.segment and held.factor) == (0.25 if stays else None)


@pytest.mark.parametrize(("venue", "segment"), [("CA", "small"), ("GB", None)])
def test_a_liquid_receipt_of_the_same_region_stands_in_at_the_same_weight(venue, segment):
    terms = {"receipt": DepositaryReceipt("X", ratio=2), "listing_country": venue}
    receipt = stock("R", 200, price=2, **terms, **traded())
    decisions = review_with(stock("X", 600, **traded(ratio_12m=0.01)), receipt)
    assert decisions["X"].standing.segment is None
    assert decisions["X"].full_value == 600
    assert decisions["R"].standing.segment == segment
    if segment:
        assert decisions["R"].standing.factor * 200 == pytest.approx(600)


def test_a_receipt_stays_out_while_the_security_behind_it_is_liquid():
    receipt = stock("R", 200, company="X", receipt=DepositaryReceipt(), **traded())
    decisions = review_with(stock("X", 600, **traded()), receipt)
    assert decisions["X"].standing.segment == "small"
    assert decisions["R"].finding.rule.code == "receipt_not_needed"


@pytest.mark.parametrize(
    ("terms", "value", "factor"),
    [(EMERGING, 1700, 0.5), (EMERGING, 1600, None), (DEVELOPED, 1700, None)],
)
def test_an_illiquid_emerging_member_above_a_tenth_of_its_index_stays_at_half_weight(
    terms, value, factor
):
    illiquid = stock("X", value, **traded(ratio_3m=0.01))
    standing = review_with(illiquid, standing=member("mid"), terms=terms)["X"].standing
    assert (standing.segment and standing.factor) == factor


def test_a_suspended_security_cannot_enter_but_may_stay():
    assert failure(stock("X", 600, suspended=True)) == "suspended"
    assert failure(stock("X", 600, suspended=True), standing=member("small")) is None


def test_a_foreign_limit_with_no_room_excludes_only_where_rooms_are_given():
    limited = stock("X", 600, foreign_limit=0.49)
    assert failure(limited) is None
    decisions = review_with(limited, stock("Y", 600, foreign_room=0.5))
    assert decisions["X"].finding.rule.code == "no_foreign_room"
