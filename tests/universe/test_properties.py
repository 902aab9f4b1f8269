import random
from dataclasses import replace

import pytest

from closebell.methodology.universe.inputs import DepositaryReceipt
from tests.universe.plain import EMERGING, frontier, members, run, stock, traded

TERMS = {"BR": EMERGING, "KE": frontier(smaller=True)}


def random_world(draw):
    candidates = []
    for country, scale in (("US", 8), ("NZ", 6), ("BR", 7), ("KE", 4)):
        for number in range(draw.choice([3, 12, 40, 120])):
            name = f"{country}{number}"
            value = draw.lognormvariate(scale, 1.7)
            candidate = stock(
                name,
                round(value, -2) + 100 if draw.random() < 0.2 else value,
                country,
                company=f"{country}{number - 1}" if draw.random() < 0.1 else name,
                inclusion_factor=draw.choice([1, 1, 1, 0.8, 0.5, 0.3, 0.15, 0.1]),
            )
            candidates.append(candidate)
            if draw.random() < 0.1:
                receipt = {"receipt": DepositaryReceipt(name, level=2), "listing_country": "US"}
                candidates.append(stock(f"{name}.DR", value, country, **receipt))
    return shaken(candidates, draw, 0)


def shaken(candidates, draw, volatility):
    return [
        replace(
            candidate,
            price=candidate.price * draw.lognormvariate(0, volatility),
            foreign_room=draw.random() * 0.4 if draw.random() < 0.1 else None,
            **traded(*[draw.random() * 0.25 if draw.random() < 0.15 else 1.0] * 2),
        )
        for candidate in candidates
    ]


def reviewed(candidates, kind, before):
    return run(candidates, kind, before.standings(), TERMS, held=before.references)


@pytest.mark.parametrize("seed", range(60))
def test_a_second_review_of_the_same_kind_on_unchanged_data_changes_no_member(seed):
    draw = random.Random(seed)
    candidates = random_world(draw)
    result = run(candidates, terms=TERMS)
    assert members(reviewed(candidates, "semi_annual", result)) == members(result)

    for kind in ("quarterly", "semi_annual", "quarterly", "semi_annual"):
        candidates = shaken(candidates, draw, draw.choice([0.05, 0.3, 0.8]))
        result = reviewed(candidates, kind, result)
        second = reviewed(candidates, kind, result)

        held_back = [country for country, market in result.markets.items() if market.is_limited]
        if not {"US", "NZ"}.isdisjoint(held_back):
            held_back += ["US", "NZ", "BR"]  # They share the references that this moves.
        moved = {name for name, _ in members(second).items() ^ members(result).items()}
        assert {name for name in moved if name[:2] not in held_back} == set()
        assert result.standings().keys() == {candidate.security for candidate in candidates}
