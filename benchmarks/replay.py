"""Replays a real year, beside the least that any program must do to read and write as much."""

import gzip
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import orjson
import pytest

from benchmarks.harness import Row, best_of
from closebell.cli.replaying import Replay
from closebell.messages.catalog import Record
from closebell.readers.files import Item, ReadSettings, read_file
from closebell.settings import RuleSettings
from tests.support.real_data import real_data

_WORK = "Replaying us-2024.jsonl.gz"
_ROUNDS = 7
#: By the type of message. Any other is a definition or a corporate event.
_STAGES = {"prices": "applying prices and watching limits", "close": "the closes"}
_OTHER_STAGE = "applying definitions and corporate events"


def rows() -> Iterator[Row]:
    try:
        path = real_data("us-2024.jsonl.gz")
    except pytest.skip.Exception as absence:
        yield Row(_WORK, 0, unit="runs", note=str(absence))
        return
    rules, reading = RuleSettings(), ReadSettings()

    def read() -> Iterator[Item]:
        return read_file(str(path), reading)

    def ours() -> int:
        return _encode(Replay(rules).run(read()))

    def baseline() -> int:
        with gzip.open(path) as lines:
            for line in lines:
                orjson.loads(line)
        return _encode(outputs)

    def no_method() -> None:
        _exhaust(read())
        _exhaust(dict(zip(names, figures.tolist(), strict=True)) for names, figures in maps)
        _encode(outputs)

    def no_index() -> None:
        kept = (item for item in read() if item[0].message.type != "index")
        _encode(Replay(rules).run(kept))

    outputs = list(Replay(rules).run(read()))
    assert not [record for record in outputs if record["type"] == "dead_letter"]
    assert ours() == baseline()
    maps = list(_maps_of_figures(outputs))
    parts = {
        "Of that, reading and checking the inputs": lambda: _exhaust(read()),
        "Of that, encoding the outputs": lambda: _encode(outputs),
        "A floor with no method: checking, naming ready-made figures, encoding": no_method,
        "The same replay with no index defined": no_index,
    }
    timed, least, *seconds = best_of(_ROUNDS, ours, baseline, *parts.values())
    yield Row(_WORK, timed, baseline=least, at_most=5, note=f"{len(outputs):,} outputs")
    rounds = [_seconds_by_stage(Replay(rules), list(read())) for _ in range(_ROUNDS)]
    for stage in rounds[0]:
        yield Row(f"Of that, {stage}", min(each[stage] for each in rounds), baseline=least)
    for work, figure in zip(parts, seconds, strict=True):
        yield Row(work, figure, baseline=least)


def _encode(records: Iterable[Record]) -> int:
    return sum(len(orjson.dumps(record)) for record in records)


def _exhaust(items: Iterable[object]) -> None:
    for _ in items:
        pass


def _maps_of_figures(value: Any) -> Iterator[tuple[list[str], np.ndarray]]:
    """Yield the names and the figures of each map in `value` that holds only numbers."""
    if isinstance(value, dict) and value and all(type(each) is float for each in value.values()):
        yield list(value), np.array(list(value.values()))
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _maps_of_figures(each)


def _seconds_by_stage(replay: Replay, items: list[Item]) -> Counter[str]:
    seconds: Counter[str] = Counter()
    for checked, source in items:
        started = time.process_time()
        replay.timeline.process(checked, source)
        seconds[_STAGES.get(checked.message.type, _OTHER_STAGE)] += time.process_time() - started
    return seconds
