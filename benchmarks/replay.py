"""Replays a real year, beside the least that any program must do to read and write as much."""

import gzip
from collections.abc import Iterator

import orjson
import pytest

from benchmarks.harness import Row, best_of
from closebell.cli.replaying import Replay
from closebell.messages.catalog import Record
from closebell.readers.files import ReadSettings, read_file
from closebell.settings import RuleSettings
from tests.support.real_data import real_data

_WORK = "Replaying us-2024.jsonl.gz"


def rows() -> Iterator[Row]:
    try:
        path = real_data("us-2024.jsonl.gz")
    except pytest.skip.Exception as absence:
        yield Row(_WORK, 0, unit="runs", note=str(absence))
        return
    rules, reading = RuleSettings(), ReadSettings()

    def replayed() -> Iterator[Record]:
        return Replay(rules).run(read_file(str(path), reading))

    def ours() -> int:
        return sum(len(orjson.dumps(record)) for record in replayed())

    def baseline() -> int:
        with gzip.open(path) as lines:
            for line in lines:
                orjson.loads(line)
        return sum(len(orjson.dumps(record)) for record in outputs)

    outputs = list(replayed())
    assert not [record for record in outputs if record["type"] == "dead_letter"]
    assert ours() == baseline()
    timed, least = best_of(7, ours, baseline)
    yield Row(_WORK, timed, baseline=least, at_most=5, note=f"{len(outputs):,} outputs")
