"""No stream of valid messages stops a review, however little sense it makes."""

import random
from datetime import date, timedelta

import pytest

from tests.support.desk import Desk, message
from tests.universe.exchange import SEGMENTS, size_index

NAMES = [f"S{number}" for number in range(8)]
COUNTRIES = ["US", "CA", "BR", "KE", "AR", "AQ"]
AMOUNTS = [1e-12, 0.01, 10, 10, 10, 1e4, 1e7, 1e21]


def terms(draw):
    choices = {
        "company": NAMES[:3],
        "currency": ["USD", "JPY", "GBX"],
        "inclusion_factor": [0, 1e-300, 0.1, 1],
        "foreign_limit": [0, 0.3, 1],
        "foreign_room": [0, 0.05, 0.2, 1],
        "security_type": ["etf", "depositary_receipt", "common"],
        "listed": [False, True],
        "listing_date": ["1900-01-01", "2024-05-01", "2200-12-31"],
        "listing_country": COUNTRIES,
        "suspended": [False, True],
        "underlying": NAMES,
        "receipt_ratio": AMOUNTS,
        "receipt_level": [2],
    }
    given = {name: draw.choice(values) for name, values in choices.items() if draw.random() < 0.15}
    return {"shares": draw.choice(AMOUNTS), "country": draw.choice(COUNTRIES), **given}


def any_message(draw, today):
    one, other = draw.sample(NAMES, 2)
    prices = {name: draw.choice(AMOUNTS) for name in draw.sample(NAMES, 6)}
    volumes = {name: draw.choice([0, *AMOUNTS]) for name in draw.sample(NAMES, 6)}
    settings = {"buffers": draw.random() < 0.8, "full_reviews": draw.random() < 0.3}
    chosen = draw.choice(
        [
            *[message("security", security=one, **terms(draw))] * 5,
            *[message("prices", prices=prices, volumes=volumes)] * 5,
            *[size_index(draw.choice(SEGMENTS), draw.sample(COUNTRIES, 4), **settings)] * 2,
            message("retire", index=draw.choice(SEGMENTS)),
            message("fx", rates={draw.choice(["JPY", "GBP"]): draw.choice(AMOUNTS)}),
            message("country", country=draw.choice(COUNTRIES), market="emerging"),
            message("ipo", security=one, price=10, **terms(draw)),
            message("split", security=one, ratio=draw.choice(AMOUNTS)),
            message("deletion", security=one),
            message("spin_off", parent=one, security=other),
            message("conversion", security=one, into=other),
            message("merger", security=one, terms={one: 1, other: 2}),
        ]
    )
    return chosen | {"date": (today + timedelta(days=draw.randint(-9, 30))).isoformat()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_reviews_go_on_and_restore_whatever_the_securities_are_like(seed):
    desk, draw, today = Desk(), random.Random(seed), date(2024, 1, 2)
    desk.send(*(message("security", security=name, **terms(draw)) for name in NAMES))
    desk.send(size_index("investable", COUNTRIES, "all"))
    for _ in range(16):
        messages = [any_message(draw, today) for _ in range(8)]
        desk.offer(*messages, message("close", date=today.isoformat(), jump=True))
        today += timedelta(days=draw.choice([3, 14, 28, 70]))

    reviews = desk.outputs.of("universe_review")
    assert {"construction", "semi_annual"} <= {review["kind"] for review in reviews}
