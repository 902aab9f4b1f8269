"""Messages of every type, with hostile values in every field, through the whole engine."""

import json
import math
import random
from datetime import date, timedelta
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel

from closebell.messages import limits
from closebell.messages.catalog import INPUTS
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.state import dump_state, load_state
from tests.support.desk import Desk, message, security

NAMES = [f"S{number}" for number in range(4)] + ["NEW", "OTHER", "ALL", "CAPPED", "FUND"]
TEXTS = {
    "country": ["US", "JP", "GB", "BR", "KE", "AQ"],
    "currency": ["USD", "USD", "EUR", "GBX", "XXX"],
    "label": ["Europe", "United States", "Other", "Total", "Asia ex Japan", "Eliminations", "?"],
    "statement": ["predominantly from Japan", "more than 60% from Europe", "nothing"],
    "target": [*NAMES[:5], "US", "domestic", "Emerging markets"],
}
TEXTS |= {
    "countries": TEXTS["country"],
    "gdp": TEXTS["country"],
    "rates": TEXTS["currency"],
    "name": TEXTS["label"],
}
NUMBERS = [
    0,
    0.04,
    0.5,
    1,
    1,
    2,
    3,
    12,
    90,
    100,
    1e4,
    1e9,
    -5,
    limits.SMALLEST_POSITIVE,
    limits.LARGEST_NUMBER,
]
JUNK = [None, "", "\x00", "NaN", math.nan, -math.inf, 1e308, 10**30, True, [], {}, [[]], {"": None}]


def draw(rng, kind, name, today):
    origin, arguments = get_origin(kind), get_args(kind)
    if rng.random() < 0.01:
        return rng.choice(JUNK)
    if origin is Annotated:
        return draw(rng, arguments[0], name, today)
    if origin in (Union, UnionType):
        return draw(
            rng, rng.choice([each for each in arguments if each is not NoneType]), name, today
        )
    if origin is Literal:
        return rng.choice(arguments)
    if origin in (list, tuple):
        return [draw(rng, arguments[0], name, today) for _ in range(rng.randint(1, 3))]
    if origin is dict:
        pairs = (
            [draw(rng, each, name, today) for each in arguments] for _ in range(rng.randint(1, 3))
        )
        return {str(key): value for key, value in pairs}
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        chance = min(0.5, 2 / len(kind.model_fields))
        return {
            name: draw(rng, field.annotation, name, today)
            for name, field in kind.model_fields.items()
            if field.is_required() or name == "type" or rng.random() < chance
        }
    if kind is date:
        return (today + timedelta(days=rng.choice((-400, -90, -1, 0, 1, 1, 3, 30)))).isoformat()
    if kind is int:
        return rng.choice((0, 1, 3, 6, 12, 12, 2024))
    choices = {bool: [True, False], float: NUMBERS, str: TEXTS.get(name, NAMES)}
    return rng.choice(choices.get(kind, JUNK))


def require_finite(value):
    if isinstance(value, float):
        assert math.isfinite(value)
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            require_finite(item)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_no_message_raises_or_lets_nan_in(seed):
    rng, desk = random.Random(seed), Desk(shadow=False)
    members = [f"S{number}" for number in range(20)]
    desk.send(
        *(security(name, shares=1e9) for name in members),
        message("fx", rates={"EUR": 0.9, "GBP": 0.8}),
        message("index", index="ALL", method="market_cap", countries=["US"]),
        message("index", index="CAPPED", method="capped", parent="ALL"),
        message("index", index="HOME", method="exposure", parent="ALL", target="domestic"),
        message(
            "index", index="STANDARD", method="size_segment", countries=["US"], segment="standard"
        ),
        message("portfolio", portfolio="FUND", holdings=dict.fromkeys(members, 5), benchmark="ALL"),
    )
    desk.close("2024-05-01", dict.fromkeys(members, 100))
    engine, types, accepted = desk.engine, sorted(INPUTS.keys() - {"close"}), 0

    for line in range(400):
        today = engine.state.clock.business_date
        sent = draw(rng, INPUTS[rng.choice(types)], "", today)
        if line % 10 == 9:
            sent = message(
                "close", date=(today + timedelta(days=rng.choice((0, 0, 9)))).isoformat()
            )
        outputs = engine.process(check(json.dumps(sent).encode()), FileSource("fuzz", line))
        require_finite(outputs)
        accepted += not any(output["type"] == "dead_letter" for output in outputs)

    assert accepted > 100
    stored = dump_state(engine.state)
    assert dump_state(load_state(stored)) == stored
    assert all(map(math.isfinite, engine.master.columns.price))
