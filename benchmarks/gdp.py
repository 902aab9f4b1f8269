"""A GDP update for every company: its arithmetic, and the whole of it with the messages built."""

import itertools
import random
from collections.abc import Iterator

import orjson

from benchmarks.harness import Message, Row, best_of, engine_after, send
from benchmarks.world import World
from closebell.methodology.exposure.bundled_gdp import BUNDLED_GDP
from closebell.processors.companies.exposures import Exposures
from tests.exposure.plain import largest_difference, plain_exposures

_ROUNDS = 5
_TOLERANCE = 1e-11


def rows() -> Iterator[Row]:
    world = World(indexes=0)
    engine = engine_after(each for each in world.opening() if each["type"] != "close")
    exposures = engine.companies.register.exposures
    updates = gdp_updates()

    messages = send(engine, next(updates))
    plain = _by_plain_loop(exposures)
    assert len(messages) == len(plain) == len(world.names)
    assert all(largest_difference(each, plain[each["company"]]) < _TOLERANCE for each in messages)
    del plain

    def write() -> None:
        for message in messages:
            orjson.dumps(message)

    built, written = best_of(_ROUNDS, lambda: send(engine, next(updates)), write)
    # Two sets of weights take turns, so that every round changes every company.
    weights = itertools.cycle([next(updates)["gdp"], next(updates)["gdp"]])
    arrays, loop = best_of(
        _ROUNDS, lambda: exposures.reweigh(next(weights)), lambda: _by_plain_loop(exposures)
    )
    work = f"A GDP update for {len(messages):,} companies"
    yield Row(f"{work}, arithmetic only", arrays, baseline=loop, times_less=50)
    yield Row(f"{work}, with its messages built", built, baseline=written, at_most=3)


def gdp_updates() -> Iterator[Message]:
    """Yield revisions of every country's GDP."""
    draw = random.Random(1)
    while True:
        gdp = {code: figure * draw.uniform(0.95, 1.1) for code, (_, figure) in BUNDLED_GDP.items()}
        yield {"type": "gdp", "year": 2025, "gdp": gdp}


def _by_plain_loop(exposures: Exposures) -> dict[str, dict[str, float]]:
    return plain_exposures(exposures.standings, exposures.gdp, exposures.columns.areas)
