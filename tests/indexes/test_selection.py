import pytest

from closebell.methodology.selection import fixed_number, ranked, rounded_up, selected

RANKS = {f"c{rank:02}": rank for rank in range(1, 21)}


def ranks_of(chosen):
    return sorted(int(company[1:]) for company in chosen)


def test_equal_exposures_share_a_rank():
    exposures = {"a": 0.5, "b": 0.9, "c": 0.5 + 1e-10, "d": 0.1}
    ranks = ranked(exposures, {"a": 2, "b": 1, "c": 1, "d": 1})

    assert list(ranks.items()) == [("b", 1), ("a", 2), ("c", 2), ("d", 4)]


@pytest.mark.parametrize(
    ("count", "rounded"),
    [(1, 5), (25, 25), (26, 30), (100, 100), (101, 125), (299, 300), (300, 300), (301, 350)],
)
def test_the_number_is_rounded_up_in_steps_that_grow_with_it(count, rounded):
    assert rounded_up(count) == rounded


@pytest.mark.parametrize(
    ("exposures", "values", "number"),
    [
        pytest.param([0.5] * 100, [1] * 100, 40, id="all three criteria are met"),
        pytest.param([0.5] * 22 + [0.2] * 78, [1] * 100, 25, id="exposure binds"),
        pytest.param([0.5] * 12 + [0.2] * 88, [1] * 100, 15, id="coverage is out of reach"),
        pytest.param([0.5] * 100, [8] * 10 + [1] * 90, 10, id="coverage binds"),
        pytest.param([0.5] * 100, [1] * 60 + [9] * 40, 70, id="coverage outranks the count"),
        pytest.param([0.5] * 100, [500] + [1] * 99, 5, id="the first covers too much"),
        pytest.param([0.2 - n / 1000 for n in range(100)], [1] * 100, 5, id="none has 25%"),
        pytest.param([0.5] * 3 + [0] * 97, [1] * 100, 3, id="few have any"),
    ],
)
def test_the_fixed_number_follows_each_criterion_in_turn(exposures, values, number):
    assert fixed_number(exposures, values) == number


def test_members_inside_the_buffer_keep_their_place():
    assert ranks_of(selected(RANKS, {"c11", "c12", "c13"}, 10)) == [*range(1, 9), 11, 12]
    assert ranks_of(selected(RANKS, {"c12", "c13"}, 10)) == [*range(1, 10), 12]
    assert ranks_of(selected(RANKS, set(RANKS), 10)) == [*range(1, 11)]


@pytest.mark.parametrize("members", [set(), {"c11"}])
def test_all_that_share_the_last_rank_are_taken(members):
    assert ranks_of(selected(RANKS | {"c11": 10, "c12": 10}, members, 10)) == [*range(1, 13)]
