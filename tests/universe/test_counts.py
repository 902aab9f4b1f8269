"""The size references, and the number of companies (Tables 4 to 6)."""

import pytest

from closebell.methodology.universe.counts import Count, TargetArea, bounded, initial_count
from closebell.methodology.universe.parameters import Band
from tests.universe.plain import EMERGING, frontier, ranking, references, run, stock


def final(values, initial, reference=100):
    """Adjust a Standard segment, which is to cover 80% to 90% and end between 50 and 115."""
    return TargetArea(ranking(*values), "standard", reference).final_count(initial)


def market(country, scale=1):
    return [stock(f"{country}{rank}", (100 - rank) * scale, country) for rank in range(100)]


@pytest.mark.parametrize(
    ("previous", "rank"), [(None, 70), (71, 71), (60, 70), (90, 72), (500, 72)]
)
def test_a_rank_is_kept_inside_its_band_and_else_moves_to_the_nearer_edge(previous, rank):
    assert ranking(*[1] * 100).kept_rank(previous, Band(0.70, 0.72)) == rank


def test_the_minimum_size_is_the_company_at_99_percent_and_its_rank_is_remembered():
    first = run(market("US"))
    assert first.markets["US"].minimum_size == 10

    # 99% is reached a rank earlier, but the noted rank covers under 99.25%.
    later = [stock("US0", 600), *market("US")[1:]]
    second = run(later, "semi_annual", first.standings(), held=first.references)
    assert run(later).markets["US"].minimum_size == 11
    assert second.markets["US"].minimum_size == 10


def test_emerging_markets_take_half_the_developed_references_and_frontier_their_own():
    terms = {"BR": EMERGING, "KE": frontier()}
    result = run([*market("US"), *market("BR"), *market("KE", 0.01)], terms=terms).markets
    for tier, developed in result["US"].cutoffs.items():
        assert result["BR"].cutoffs[tier].reference == developed.reference / 2
        assert result["KE"].cutoffs[tier].reference == pytest.approx(developed.reference / 100)
    assert result["BR"].minimum_size == result["US"].minimum_size


@pytest.mark.parametrize(("reference", "companies"), [(40, 62), (20, 77), (120, 41)])
def test_a_first_construction_goes_to_the_coverage_target_within_the_size_range(
    reference, companies
):
    result = run(market("US"), supplied=references(200, reference, 1))
    assert result.markets["US"].tallies["standard"].companies == companies


def test_a_cutoff_is_bounded_by_the_size_range():
    assert [bounded(cutoff, 100) for cutoff in (10, 80, 500)] == pytest.approx([50, 80, 115])


def test_the_initial_number_leaves_out_non_constituents_below_the_size_range():
    ranked = ranking(90, 60, 45, 40, 30)
    members = {ranked.companies[0], ranked.companies[3]}
    assert initial_count(ranked, ranked.companies[3], members, reference=100) == 3


def test_a_number_inside_the_target_area_stands():
    assert final([80] * 100, 84) == Count(84)


@pytest.mark.parametrize("size", [50, 57.5, 100, 115])
@pytest.mark.parametrize("initial", [40, 99])
def test_a_number_in_a_proximity_area_stands_whatever_its_coverage(size, initial):
    assert final([size] * 100, initial) == Count(initial)


def test_a_cutoff_above_the_range_stands_if_no_company_lies_between():
    assert final([200] * 10 + [100] * 90, 10) == Count(10)


def test_all_companies_above_the_size_range_are_added():
    assert final([200] * 10 + [116] * 5 + [115] * 5, 8) == Count(15, "above_size_range")


def test_companies_are_added_until_the_coverage_is_reached():
    assert final([80] * 100, 60) == Count(80, "below_coverage")


def test_no_company_in_the_lower_proximity_area_is_added_for_coverage():
    assert final([80] * 65 + [57] * 100, 60) == Count(65, "below_coverage")


def test_companies_below_the_size_range_are_deleted():
    assert final([80] * 96 + [40] * 44, 100) == Count(96, "below_size_range")


def test_deletions_stop_at_5_percent_once_half_the_value_below_the_range_is_gone():
    assert final([80] * 92 + [40] * 48, 100) == Count(95, "below_size_range", limited=True)


def test_deletions_go_on_to_half_the_value_below_the_range():
    assert final([80] * 76 + [40] * 64, 100) == Count(88, "below_size_range", limited=True)


def test_deletions_never_pass_20_percent():
    assert final([80] * 40 + [40] * 100, 100) == Count(80, "below_size_range", limited=True)


def test_a_segment_that_covers_too_much_loses_at_most_5_percent():
    assert final([80] * 100, 93) == Count(90, "above_coverage")
    assert final([80] * 100, 100) == Count(95, "above_coverage", limited=True)


def test_no_company_in_the_upper_proximity_area_is_deleted_for_coverage():
    assert final([100] * 98 + [99] * 2, 100) == Count(98, "above_coverage")


def test_a_segment_of_20_or_fewer_may_always_lose_two():
    assert final([80] * 18 + [40] * 10, 20) == Count(18, "below_size_range")
    assert final([80] * 19 + [40] * 10, 21) == Count(20, "below_size_range", limited=True)
