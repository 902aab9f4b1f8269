import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebell.methodology.capping import cap


def weights_of(*large, rest):
    """Name the `large` weights A, B and so on, and share what is left among `rest` others."""
    small = (1 - sum(large)) / rest
    return dict(zip("ABCDEFGHI", large, strict=False)) | {f"s{n:02}": small for n in range(rest)}


def area(weights, threshold):
    return sum(weight for weight in weights.values() if weight > threshold + 1e-9)


def test_weights_that_meet_the_targets_stay_as_they_are():
    weights = weights_of(0.09, 0.09, 0.08, rest=30)
    result = cap(weights)

    assert result.weights == pytest.approx(weights)
    assert (result.turnover, result.complied, result.breaches) == (0, True, ())


def test_weights_inside_the_buffer_comply_and_are_still_capped():
    result = cap(weights_of(0.10, rest=30))

    assert result.complied
    assert result.weights["A"] == pytest.approx(0.09)
    assert result.turnover == pytest.approx(0.02)


def test_each_breach_names_its_groups():
    single, combined = cap(weights_of(0.12, 0.11, 0.1, 0.09, 0.05, rest=30)).breaches

    assert (single.limit, single.threshold, list(single.groups)) == ("single", 0.1, ["A", "B"])
    assert (combined.limit, list(combined.groups)) == ("combined", ["A", "B", "C", "D"])
    assert (single.value, combined.value) == pytest.approx((0.12, 0.42))


@pytest.mark.parametrize(("excess", "complied"), [(5e-10, True), (2e-9, False)])
def test_a_breach_is_an_excess_of_more_than_a_billionth(excess, complied):
    assert cap(weights_of(0.1 + excess, rest=30)).complied is complied


def test_the_holdings_of_a_group_are_capped_together_in_proportion():
    result = cap(weights_of(0.08, 0.04, rest=30), groups={"A": "Parent", "B": "Parent"})

    assert result.breaches[0].groups == pytest.approx({"Parent": 0.12})
    assert (result.weights["A"], result.weights["B"]) == pytest.approx((0.06, 0.03))


def test_equal_weights_rank_by_name_whatever_their_order():
    weights = weights_of(*[0.09] * 6, rest=30)
    result = cap(dict(reversed(weights.items())))

    assert result.weights == pytest.approx(cap(weights).weights)
    assert result.weights["A"] > result.weights["F"]


def test_market_values_and_empty_holdings_are_taken():
    values = {name: weight * 3e12 for name, weight in weights_of(0.3, rest=25).items()}
    result = cap(values | {"none": 0})

    assert (result.weights["A"], result.weights["none"]) == pytest.approx((0.09, 0))
    assert sum(result.weights.values()) == pytest.approx(1)


def test_cash_counts_in_total_assets_and_is_not_traded():
    weights = weights_of(0.15, rest=30)

    assert cap(weights, cash=0.6).complied
    result = cap(weights, cash=0.25)
    assert result.breaches[0].value == pytest.approx(0.12)
    assert (result.weights["A"], result.turnover) == pytest.approx((0.09, 0.06))
    assert sum(result.weights.values()) == pytest.approx(0.8)


@pytest.mark.parametrize(("count", "single"), [(19, 0.09), (18, 0.091), (17, 0.096), (16, 0.1)])
def test_the_buffer_shrinks_with_few_groups(count, single):
    result = cap(weights_of(0.5, rest=count - 1))

    assert result.weights["A"] == pytest.approx(single)
    assert area(result.weights, single / 2) <= 4 * single + 1e-9


def test_25_50_aims_for_its_own_targets():
    result = cap(weights_of(0.4, 0.3, 0.1, rest=20), "25/50")

    assert max(result.weights.values()) == pytest.approx(0.225)
    assert area(result.weights, 0.045) == pytest.approx(0.45)


def test_20_35_hands_the_excess_round_in_proportion():
    weights = {"A": 50, "B": 20, "C": 15, "D": 9, "E": 4, "F": 2}
    result = cap(weights, "20/35")

    rest = 1 - 0.315 - 3 * 0.18
    assert list(result.weights.values()) == pytest.approx(
        [0.315, 0.18, 0.18, 0.18, rest * 2 / 3, rest / 3]
    )


def test_under_20_35_a_second_group_above_20_percent_breaches_a_single_limit():
    (breach,) = cap(weights_of(0.3, 0.21, rest=5), "20/35").breaches

    assert (breach.limit, breach.threshold, list(breach.groups)) == ("single", 0.2, ["B"])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"weights": weights_of(rest=15)}, "at least 16 group entities"),
        ({"weights": weights_of(rest=11), "rule": "25/50"}, "at least 12 group entities"),
        ({"weights": weights_of(rest=4), "rule": "20/35"}, "at least 5 group entities"),
        ({"weights": weights_of(rest=30), "rule": "5/10"}, "Use one of 10/40"),
        ({"weights": {"A": 1, "B": -1}}, '"B" is -1'),
        ({"weights": {"A": math.nan}}, '"A" is nan'),
        ({"weights": {"A": "much"}}, "not a number"),
        ({"weights": {}}, "none is above zero"),
        ({"weights": weights_of(rest=30), "cash": -1}, "cash: -1 is out of proportion"),
        ({"weights": weights_of(rest=30), "cash": math.nan}, "cash: nan is out of proportion"),
        ({"weights": {"A": 11, "B": 3}, "cash": 86}, "Sell the excess"),
    ],
)
def test_what_cannot_be_capped_is_refused_with_the_reason(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        cap(**arguments)


LIMITS = {"10/40": (0.1, 0.05, 0.4), "25/50": (0.25, 0.05, 0.5), "20/35": (0.35, 0.2, 0.35)}
VALUES = st.lists(st.floats(-25, 25).map(math.exp), min_size=16, max_size=60)


def breaches(values, rule):
    single, threshold, combined = LIMITS[rule]
    weights = {name: value / sum(values.values()) for name, value in values.items()}
    return max(weights.values()) > single + 1e-9 or area(weights, threshold) > combined + 1e-9


@settings(max_examples=200)
@given(VALUES, st.sampled_from(list(LIMITS)))
def test_any_weights_end_within_the_limits_and_in_their_order(values, rule):
    weights = {f"G{n:02}": value for n, value in enumerate(sorted(values, reverse=True))}
    capped = cap(weights, rule).weights

    assert sum(capped.values()) == pytest.approx(1)
    assert not breaches(capped, rule)
    assert list(capped.values()) == pytest.approx(sorted(capped.values(), reverse=True))


@settings(max_examples=100)
@given(st.lists(st.floats(0.035, 0.068), min_size=1, max_size=8), st.sampled_from(list(LIMITS)))
def test_headroom_is_the_smallest_rise_in_one_price_that_breaches(large, rule):
    weights = weights_of(*large, rest=25)
    result = cap(weights, rule)

    def after_rise(group, rise):
        return weights | {group: weights[group] * (1 + rise)}

    group, rise = result.headroom.group, result.headroom.rise
    assert breaches(after_rise(group, rise + 1e-6), rule)
    for name in list(weights)[: len(large) + 1] if result.complied else ():
        for step in range(1, 11):
            assert not breaches(after_rise(name, rise * step / 10 - 1e-6), rule)
