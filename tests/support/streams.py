"""Seeded input streams with every kind of trouble in them, and what replaying one gives."""

import itertools
import json
import math
import random
from collections import defaultdict
from datetime import date

import orjson

from closebell.messages.catalog import INPUTS, record_key
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.methodology.calendar import Calendar
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState
from tests.support.desk import Outputs, message, security

#: Which of these are sent depends on how prices were batched, or names where an input came from.
_UNREPEATABLE = {"breach_alert", "announcement", "dead_letter"}
_PLACES = ("United States", "Europe", "Japan", "China", "Latin America", "Germany")


def topic_of(sent):
    return str(INPUTS[sent["type"]].topic)


def trading_days(seed, securities=20, ticks=4):
    """Yield the messages of one day after another, for ever. The first day sets the market up."""
    rng = random.Random(seed)
    prices = {f"S{number}": 100.0 for number in range(securities)}
    calendar, day = Calendar(), date(2024, 2, 20)
    messages = [
        *(security(name, shares=10_000 // (rank + 2)) for rank, name in enumerate(prices)),
        message("index", index="ALL", method="market_cap", countries=["US"]),
        message("index", index="CAPPED", method="capped", parent="ALL"),
    ]
    for serial in itertools.count():
        today, tomorrow = day.isoformat(), calendar.shift(day, 1).isoformat()
        messages.append(message("prices", date=today, prices=dict(prices)))
        for tick in range(ticks):
            messages += _happening(rng, prices, f"{serial}-{tick}", today, tomorrow)
        messages.append(message("close", date=today))
        if rng.random() < 0.3:
            # Too late for the close that it follows.
            messages.append(
                message("price", security="S0", price=_move(rng, prices, "S0"), date=today)
            )
        yield messages
        messages, day = [], calendar.shift(day, 1)


def _move(rng, prices, name):
    pull = 0.1 * math.log(100 / prices[name])
    prices[name] = round(prices[name] * math.exp(rng.gauss(pull, 0.08)), 2)
    return prices[name]


def _happening(rng, prices, serial, today, tomorrow):
    name = rng.choice(list(prices)[:6])
    when = rng.choice(({}, {"date": today}))
    match rng.randrange(9):
        case 0:
            ex_date = rng.choice(({}, {"date": today}, {"date": tomorrow}))
            split = message("split", security=name, ratio=rng.choice((0.8, 1.25)), **ex_date)
            return [split] * rng.choice((1, 2))
        case 1:
            places = rng.sample(_PLACES, 3)
            segments = [{"name": place, "revenue": rng.randrange(1, 100)} for place in places]
            return [message("segments", company=name, period_end=today, segments=segments, **when)]
        case 2:
            return [message("gdp", year=2024, gdp={"DE": rng.uniform(3e12, 5e12)}, date=tomorrow)]
        case 3:
            change = message("share_change", id=serial, security=name, date=tomorrow)
            return [change | {"shares": 1}, change | {"shares": rng.randrange(1000, 5000)}]
        case 4:
            return [message("split", security="UNKNOWN", ratio=2), message("fx", rates={"EUR": 0})]
        case 5:
            sent = message(
                "price", id=serial, security=name, price=_move(rng, prices, name), date=today
            )
            return [
                sent,
                message("price", security=name, price=_move(rng, prices, name), date=today),
                sent,
            ]
        case 6:
            return [
                message("prices", prices={name: _move(rng, prices, name), "S7": -1}, date=today)
            ]
        case _:
            names = rng.choices(list(prices)[:6], k=rng.choice((2, 20)))
            return [
                message("price", security=each, price=_move(rng, prices, each), **when)
                for each in names
            ]


def replayed(messages):
    engine = Engine(EngineState())
    return Outputs(
        orjson.loads(orjson.dumps(output))
        for line, sent in enumerate(messages, start=1)
        for output in engine.process(check(json.dumps(sent).encode()), FileSource("stream", line))
    )


def repeatable(outputs):
    """Return what every run of one stream must agree on: each key's outputs, in order."""
    by_key = defaultdict(list)
    for output in outputs:
        if output["type"] not in _UNREPEATABLE:
            by_key[output["type"], record_key(output)].append(output)
    errors = sorted(output["error"] for output in outputs if output["type"] == "dead_letter")
    return {**by_key, "dead letters": errors}


def assert_same_results(outputs, expected):
    ids = [output["id"] for output in outputs]
    assert len(set(ids)) == len(ids), "an output was published twice"
    found, wanted = repeatable(outputs), repeatable(expected)
    assert found.keys() == wanted.keys()
    for key, sequence in wanted.items():
        assert len(found[key]) == len(sequence), key
        for one, other in zip(found[key], sequence, strict=True):
            assert one == other, {
                name: (one[name], other[name]) for name in one if one[name] != other[name]
            }
