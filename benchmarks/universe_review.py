"""How the time of one semi-annual review grows with the number of securities.

python benchmarks/universe_review.py
"""

import gc
import random
import statistics
import time
from datetime import date
from typing import Any

import orjson

from closebell.messages.catalog import Record
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState

_COUNTRIES = ["US"] * 8 + ["JP"] * 3 + ["CN", "CN", "IN", "GB", "DE", "CA", "BR", "KR", "VN"]
_BATCH = 10_000
_BEFORE_REVIEW = [date(2024, 2, 29), date(2024, 3, 29), date(2024, 4, 30)]
_ANNOUNCEMENT = date(2024, 5, 17)


def measure(securities: int) -> float:
    """Return the CPU seconds of the close that runs and publishes a review, on seeded data."""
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

    gc.collect()
    started = time.process_time()
    outputs = _send(engine, "close", date=_ANNOUNCEMENT)
    seconds = time.process_time() - started
    reviews = [output for output in outputs if output["type"] == "universe_review"]
    assert sum(len(review["securities"]) for review in reviews) == securities
    return seconds


def _send(engine: Engine, message_type: str, **fields: Any) -> list[Record]:
    checked = check(orjson.dumps({"type": message_type, **fields}))
    outputs = engine.process(checked, FileSource("benchmark", 1))
    assert not any(output["type"] == "dead_letter" for output in outputs), outputs
    return outputs


if __name__ == "__main__":
    # Small runs on both sides of the large one meet the same load on the machine.
    before = [measure(10_000) for _ in range(3)]
    large = measure(100_000)
    small = statistics.mean(before + [measure(10_000) for _ in range(3)])
    print(f"10,000 securities: {small:.2f} s. 100,000: {large:.2f} s. Ratio: {large / small:.1f}")
