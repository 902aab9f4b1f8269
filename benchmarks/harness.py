"""What a benchmark reports, and how it times things."""

import gc
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import orjson

from closebell.cli.app import tune_process
from closebell.messages.catalog import Record
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState

Message = dict[str, Any]

_SOURCE = FileSource("benchmark", 1)
_TURN_SECONDS = 0.7


@dataclass(frozen=True)
class Row:
    """One measurement. With a baseline, it has one of the two kinds of target, or neither."""

    work: str
    ours: float
    #: `s` for seconds, which are shown in whatever unit fits; otherwise shown as given.
    unit: str = "s"
    baseline: float | None = None
    #: Ours may be this many times the baseline.
    at_most: float | None = None
    #: The baseline must be this many times ours.
    times_less: float | None = None
    note: str = ""

    @property
    def holds(self) -> bool | None:
        if self.baseline is not None and self.at_most is not None:
            return self.ours <= self.at_most * self.baseline
        if self.baseline is not None and self.times_less is not None:
            return self.ours * self.times_less <= self.baseline
        return None


def rows_of(name: str) -> list[Row]:
    """Run one benchmark: a module here with a function `rows`."""
    return list(import_module(f"benchmarks.{name}").rows())


def new_process() -> ProcessPoolExecutor:
    """Return one fresh process, tuned as the `closebell` command tunes its own."""
    tune_process()  # The environment must be set before the new process imports NumPy.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=tune_process)


def cpu_seconds(work: Callable[[], object], *, collect: bool = True) -> float:
    if collect:
        gc.collect()
    started = time.process_time()
    work()
    return time.process_time() - started


def median_row(work: str, ours: list[float], baseline: list[float], **fields: Any) -> Row:
    """Return the row of the turn whose ratio is the median, and say how far the others lie."""
    turns = sorted(zip(ours, baseline, strict=True), key=lambda turn: turn[0] / turn[1])
    least, most = (turn[0] / turn[1] for turn in (turns[0], turns[-1]))
    figure, base = turns[len(turns) // 2]
    return Row(work, figure, baseline=base, note=f"{least:.3g} to {most:.3g} times", **fields)


def best_of(rounds: int, *works: Callable[[], object]) -> list[float]:
    """Return the least CPU time of each piece of work. They take turns, so they share any noise."""
    timings = [[cpu_seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*timings, strict=True)]


@contextmanager
def taking_turns(other: Callable[[], object]) -> Iterator[None]:
    """Interrupt long work at even steps of its CPU time, to wait for `other` in another process.

    A shared core's speed drifts by half within seconds. This way both meet the same drift.
    """
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if cores:
        os.sched_setaffinity(0, {min(cores)})  # A process started from now on inherits it.
    handler = signal.signal(signal.SIGPROF, lambda *_: other())
    signal.setitimer(signal.ITIMER_PROF, _TURN_SECONDS, _TURN_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        if cores:
            os.sched_setaffinity(0, cores)


def send(engine: Engine, message: Message) -> list[Record]:
    """Check and apply a message, which must not be rejected."""
    outputs = engine.process(check(orjson.dumps(message)), _SOURCE)
    rejected = [output for output in outputs if output["type"] == "dead_letter"]
    assert not rejected, rejected[0]["error"]
    return outputs


def engine_after(messages: Iterable[Message]) -> Engine:
    engine = Engine(EngineState())
    for message in messages:
        send(engine, message)
    return engine
