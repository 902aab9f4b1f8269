"""Ten years of SEC figures, through the prices and corporate events of 2024."""

import gzip
import math
import tarfile
from datetime import date, timedelta

import orjson
import pytest

from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState
from tests.fundamentals.inputs import report
from tests.support.desk import Outputs
from tests.support.real_data import real_data

FIRST_CLOSE = date(2023, 12, 29)
TIME_TO_FILE = timedelta(days=45)


def annual_reports(shares):
    """Yield amounts in dollars. The source mixes split bases, so the shares are the stream's."""
    with tarfile.open(real_data("fundamentals/sec_fundamentals_sp500.tar.gz")) as archive:
        members = (one for one in archive if one.isfile() and "/fundamentals/" in one.name)
        files = [archive.extractfile(member).read() for member in members]
    for company in map(orjson.loads, files):
        if (name := company["symbol"]) not in shares:
            continue
        series = {
            "sales": company["annual"]["revenue"],
            "earnings": company["annual"]["netIncome"],
            "book_value": company["balances"]["equity"],
        }
        by_end = {item: {one["end"]: one["v"] for one in series[item]} for item in series}
        for end in by_end["earnings"]:
            filed = date.fromisoformat(end) + TIME_TO_FILE
            if filed.year <= 2024:
                yield report(
                    name,
                    end,
                    shares[name],
                    shares_date=str(FIRST_CLOSE),
                    date=str(max(filed, FIRST_CLOSE)),
                    **{item: values.get(end) for item, values in by_end.items()},
                )


@pytest.fixture(scope="module")
def published():
    """The ratios and dead letters as the engine built them, where a NaN would still show."""
    lines = gzip.decompress(real_data("us-2024.jsonl.gz").read_bytes()).splitlines()
    listed = (orjson.loads(line) for line in lines if line.startswith(b'{"type":"security"'))
    shares = {one["security"]: one["shares"] for one in listed}
    first_close = next(at for at, line in enumerate(lines) if b'"type":"close"' in line)
    lines[first_close:first_close] = map(orjson.dumps, annual_reports(shares))
    engine = Engine(EngineState())
    return Outputs(
        record
        for number, line in enumerate(lines)
        for record in engine.process(check(line), FileSource("2024", number))
        if record["type"] in ("security_ratios", "index_ratios", "dead_letter")
    )


def test_every_report_is_taken_and_no_figure_is_nan(published):
    figures = [value for one in published for value in one.values() if isinstance(value, float)]

    assert not published.of("dead_letter")
    assert len(figures) > 50_000
    assert all(map(math.isfinite, figures))


@pytest.mark.parametrize("day", ["2024-06-07", "2024-06-10"])
def test_nvidia_trades_near_a_hundred_times_earnings_either_side_of_its_split(published, day):
    nvidia = published.one("security_ratios", security="NVDA", date=day)

    assert nvidia["eps"] == pytest.approx(29_760 / 24_700)
    assert nvidia["pe"] == pytest.approx(100, abs=1.5)


def test_the_broad_index_has_plausible_ratios_at_every_close(published):
    closes = published.of("index_ratios", index="US-500")

    assert len(closes) == 253
    assert all(20 < one["pe"] < 35 and one["coverage"]["pe"] > 0.9 for one in closes)
