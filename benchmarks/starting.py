"""From `closebell up` to ready, against the start of its broker alone."""

import compileall
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import psutil

import closebell
from benchmarks.harness import Row, median_row
from benchmarks.rig import cpu_of, peer
from closebell.local.ports import LOOPBACK, free_port
from closebell.local.toolchain import cache_folder, kafka_jars
from closebell.sample import SAMPLE
from tests.faults.all_of_up import is_alive
from tests.support import class_archive
from tests.support.command import COMMAND, environment, run
from tests.support.servers import LocalKafka, until

_ROUNDS = 5


class _Cost(NamedTuple):
    seconds: float
    #: Processor time: of the broker, of the first process, and of that one's other children.
    broker: float
    first: float
    services: float


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        root, port = Path(scratch), free_port()
        compileall.compile_dir(Path(closebell.__file__).parent, quiet=2)
        class_archive.build(root / "archive")
        with _up(used := root / "used", port, kill=False):
            played = run("publish", SAMPLE, "--wait", "--kafka", f"127.0.0.1:{port}")
            assert played.returncode == 0, played.stderr

        ours, alone, bare = _by_turns(lambda: used, port, _up, _broker, _bare_client, kill=False)
        yield _row("From `closebell up` to ready, caches warm", ours, alone, at_most=1.5)
        yield _row("A bare client in place of `up`", bare, alone)
        for work, pick in (
            ("Processor time of `up`'s start", lambda cost: sum(cost[1:])),
            ("Of that, the broker", lambda cost: cost.broker),
            ("Of that, `up` itself, which imports the code", lambda cost: cost.first),
            ("Of that, the services and Redis", lambda cost: cost.services),
        ):
            yield median_row(work, list(map(pick, ours)), [cost.broker for cost in alone])

        with _no_archive(root / "cache"):
            costs = _by_turns(lambda: used, port, _up, _broker, kill=False)
        yield _row("The start with no archive of Kafka's classes", *costs)

        with _up(used, port, kill=True):
            pass
        costs = _by_turns(lambda: used, port, _up, _broker, kill=True)
        yield _row("The start after a kill", *costs)

        costs = _by_turns(lambda: Path(tempfile.mkdtemp(dir=root)), port, _up, _broker, kill=True)
        yield _row("The start on an empty folder", *costs)


def _by_turns(
    folder: Callable[[], Path], port: int, *starts: Callable, kill: bool
) -> list[Sequence[_Cost]]:
    """Return the costs of each way to start. Each run ends with a kill, or else with a stop."""

    def cost(start: Callable) -> _Cost:
        place, began = folder(), time.perf_counter()
        with start(place, port, kill=kill) as pid:
            seconds, first = time.perf_counter() - began, psutil.Process(pid)
            family = [first, *first.children()]
            broker = cpu_of(each.pid for each in family if each.name() == "java")
            rest = cpu_of(each.pid for each in family[1:] if each.name() != "java")
            return _Cost(seconds, broker, cpu_of([pid]), rest)

    return list(zip(*[list(map(cost, starts)) for _ in range(_ROUNDS)], strict=True))


def _row(work: str, ours: Sequence[_Cost], alone: Sequence[_Cost], **fields: float) -> Row:
    return median_row(work, *([cost.seconds for cost in each] for each in (ours, alone)), **fields)


@contextmanager
def _no_archive(cache: Path) -> Iterator[None]:
    """Use a cache with only the downloads. No `up` here runs long enough to build an archive."""
    cache.mkdir()
    for download in (kafka_jars(print), cache_folder() / "java"):
        if download.exists():
            (cache / download.name).symlink_to(download)
    with patch.dict(os.environ, CLOSEBELL_CACHE_DIR=str(cache)):
        yield


@contextmanager
def _up(folder: Path, port: int, *, kill: bool) -> Iterator[int]:
    flags = {"data-dir": folder, "kafka-port": port, "redis-port": free_port(), "port": free_port()}
    command = [*COMMAND, "up", *(f"--{name}={value}" for name, value in flags.items())]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment()
    ) as up:
        try:
            said = ""
            while "Closebell is ready" not in said:
                said += (line := up.stdout.readline())
                assert line, said
            yield up.pid
        finally:
            family = psutil.Process(up.pid).children()
            if kill:
                up.kill()
                for process in family:  # Only on Linux do they die with their parent.
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            else:
                up.terminate()
            until(lambda: not any(map(is_alive, family)))


@contextmanager
def _broker(folder: Path, port: int, *, kill: bool) -> Iterator[int]:
    """Yield once it has answered a request for its topics."""
    with LocalKafka(folder, port) as broker:
        yield broker.child.process.pid
        if not kill:
            broker.stop()


@contextmanager
def _bare_client(folder: Path, port: int, *, kill: bool) -> Iterator[int]:
    """Start the broker and, beside it, a client that does the least that `up` must."""
    broker = LocalKafka(folder, port)
    try:
        with peer("bare_client", LOOPBACK, port) as client:
            yield client.pid
    finally:
        broker.kill() if kill else broker.stop()
