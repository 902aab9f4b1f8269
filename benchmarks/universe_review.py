"""How the time of one semi-annual review grows with the number of securities."""

import random
import statistics
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from benchmarks.harness import Row, cpu_seconds, new_process, send, taking_turns
from closebell.messages.catalog import Record
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState

_COUNTRIES = ["US"] * 8 + ["JP"] * 3 + ["CN", "CN", "IN", "GB", "DE", "CA", "BR", "KR", "VN"]
_BATCH = 10_000
_BEFORE_REVIEW = [date(2024, 2, 29), date(2024, 3, 29), date(2024, 4, 30)]
_ANNOUNCEMENT = date(2024, 5, 17)


def rows() -> Iterator[Row]:
    review, small = _prepared(100_000), []
    with (
        new_process() as other,
        taking_turns(lambda: small.append(other.submit(_measure, 10_000).result())),
    ):
        large = cpu_seconds(review)
    yield Row(
        "A review of 100,000 securities, against 10,000",
        large,
        baseline=statistics.mean(small),
        at_most=12,
    )


def _measure(securities: int) -> float:
    return cpu_seconds(_prepared(securities))


def _prepared(securities: int) -> Callable[[], None]:
    """Return the close that runs and publishes a review, on seeded data."""
    engine, draw = Engine(EngineState()), random.Random(7)
    shares = {f"S{number}": draw.lognormvariate(16.5, 1.8) for number in range(securities)}
    for name, count in shares.items():
        terms = {"country": draw.choice(_COUNTRIES), "free_float": draw.uniform(0.1, 1)}
        _send(engine, "security", security=name, shares=count, **terms)
    index = {"method": "size_segment", "countries": sorted(set(_COUNTRIES))}
    _send(engine, "index", index="ALL", segment="investable", **index)

    prices = dict.fromkeys(shares, 50.0)
    for day in _BEFORE_REVIEW:
        prices = {name: price * draw.lognormvariate(0, 0.15) for name, price in prices.items()}
        names = list(prices)
        for start in range(0, securities, _BATCH):
            batch = {name: prices[name] for name in names[start : start + _BATCH]}
            volumes = {name: shares[name] * draw.lognormvariate(-5.5, 1) for name in batch}
            _send(engine, "prices", date=day, prices=batch, volumes=volumes)
        _send(engine, "close", date=day)

    outputs: list[Record] = []  # Kept, so that freeing them is not timed.

    def review() -> None:
        outputs.extend(_send(engine, "close", date=_ANNOUNCEMENT))
        reviews = [output for output in outputs if output["type"] == "universe_review"]
        assert sum(len(each["securities"]) for each in reviews) == securities

    return review


def _send(engine: Engine, message_type: str, **fields: Any) -> list[Record]:
    return send(engine, {"type": message_type, **fields})
