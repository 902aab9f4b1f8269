"""Size segments on real US data: their counts, their coverage, and what the buffers save.

    python benchmarks/size_segments.py FOLDER

FOLDER holds `us-2024.jsonl.gz`, and Nasdaq's screener files as `universe/*.json.gz`.
"""

import gzip
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import orjson

from closebell.messages.catalog import Record
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState

Message = dict[str, Any]

SEGMENTS = ("large", "mid", "small", "standard", "investable")
_LISTINGS_DAY = "2025-12-31"
_NOT_COMMON = re.compile(
    r"\b(warrants?|rights?|units?|preferred|depositary|notes?|debentures?|bonds?|fund|etf|zones)\b|%",
    re.IGNORECASE,
)
_SHARE_CLASS = re.compile(
    r"\s+(\(|class |series |common |capital stock|ordinary ).*", re.IGNORECASE
)


def segment_indexes(**settings: Any) -> list[Message]:
    terms = {"type": "index", "method": "size_segment", "countries": ["US"], **settings}
    return [{**terms, "index": segment, "segment": segment} for segment in SEGMENTS]


def listings(folder: Path) -> list[Message]:
    """Return US common stocks, and one day's close. A company's classes share its value evenly."""
    rows = [
        row
        for path in sorted((folder / "universe").glob("*.json.gz"))
        for row in orjson.loads(gzip.decompress(path.read_bytes()))
        if row["country"] == "United States"
        and float(row["marketCap"] or 0) > 0
        and not _NOT_COMMON.search(row["name"])
    ]
    companies = {row["symbol"]: _SHARE_CLASS.sub("", row["name"]) for row in rows}
    classes = Counter(companies.values())
    prices = {row["symbol"]: float(row["lastsale"].lstrip("$")) for row in rows}
    volumes = {row["symbol"]: float(row["volume"]) for row in rows}
    securities = [
        {
            "type": "security",
            "security": (symbol := row["symbol"]),
            "company": companies[symbol],
            "country": "US",
            "shares": float(row["marketCap"]) / prices[symbol] / classes[companies[symbol]],
        }
        for row in rows
    ]
    quotes = {"type": "prices", "date": _LISTINGS_DAY, "prices": prices, "volumes": volumes}
    return [*securities, *segment_indexes(), quotes, {"type": "close", "date": _LISTINGS_DAY}]


def year(folder: Path, **settings: Any) -> Iterator[Message]:
    """Yield 2024, with size segments and a 10/40 child of Large Cap in place of its indexes."""
    yield from segment_indexes(**settings)
    yield {"type": "index", "index": "large 10/40", "method": "capped", "parent": "large"}
    with gzip.open(folder / "us-2024.jsonl.gz") as lines:
        yield from (message for message in map(orjson.loads, lines) if message["type"] != "index")


def turnover(outputs: Iterable[Record], index: str) -> float:
    """Return the sum of the absolute changes in weight that an index's reviews made."""
    return sum(
        float(output["turnover"])
        for output in outputs
        if output["type"] == "rebalance"
        and (output["index"], output["status"], output["reason"]) == (index, "effective", "review")
    )


def _replay(messages: Iterable[Message]) -> list[Record]:
    engine = Engine(EngineState())
    return [
        output
        for line, message in enumerate(messages, 1)
        for output in engine.process(check(orjson.dumps(message)), FileSource("data", line))
        if output["type"] in ("universe_review", "rebalance")
    ]


def _print_reviews(outputs: Iterable[Record]) -> None:
    for review in (output for output in outputs if output["type"] == "universe_review"):
        print(f"{review['effective']} {review['kind']}, {len(review['securities'])} securities")
        for tier, each in review["cutoffs"].items():
            print(
                f"  {tier:<11}{each['companies']:>5} companies{each['securities']:>6} securities"
                f"  cutoff {each['cutoff'] / 1e9:6.2f} bn  coverage {each['coverage']:.1%}"
            )


if __name__ == "__main__":
    data = Path(sys.argv[1])
    _print_reviews(_replay(listings(data)))
    buffered, unbuffered = _replay(year(data)), _replay(year(data, buffers=False))
    _print_reviews(buffered)
    print("Turnover of the year's reviews, with buffers and without")
    for name in SEGMENTS:
        print(f"  {name:<11}{turnover(buffered, name):7.1%}{turnover(unbuffered, name):7.1%}")
