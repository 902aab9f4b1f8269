"""From `closebell up` to ready, against the start of its broker alone."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.harness import Row
from closebell.local.processes import free_port
from closebell.sample import SAMPLE
from tests.faults.all_of_up import is_alive
from tests.support import class_archive
from tests.support.command import COMMAND, environment, run
from tests.support.servers import LocalKafka, until

_ROUNDS = 5


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        root, port = Path(scratch), free_port()
        class_archive.build(root / "archive")
        with _up(used := root / "used", port, kill=False):
            played = run("publish", SAMPLE, "--wait", "--kafka", f"127.0.0.1:{port}")
            assert played.returncode == 0, played.stderr

        ours, alone = _medians(lambda: used, port, kill=False)
        yield Row("From `closebell up` to ready, caches warm", ours, "s", alone, at_most=1.5)

        with _up(used, port, kill=True):
            pass
        ours, alone = _medians(lambda: used, port, kill=True)
        yield Row("The same, after a kill", ours, "s", alone)

        ours, alone = _medians(lambda: Path(tempfile.mkdtemp(dir=root)), port, kill=True)
        yield Row("The same, on an empty folder", ours, "s", alone)


def _medians(folder: Callable[[], Path], port: int, *, kill: bool) -> list[float]:
    """Time `up` and the broker alone by turns. Each ends with a kill, or else with a stop."""

    def seconds(start: Callable) -> float:
        place, began = folder(), time.perf_counter()
        with start(place, port, kill=kill):
            return time.perf_counter() - began

    timings = [[seconds(_up), seconds(_broker)] for _ in range(_ROUNDS)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


@contextmanager
def _up(folder: Path, port: int, *, kill: bool) -> Iterator[None]:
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
            yield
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
def _broker(folder: Path, port: int, *, kill: bool) -> Iterator[None]:
    """Yield once it has answered a request for its topics."""
    with LocalKafka(folder, port) as broker:
        yield
        if not kill:
            broker.stop()
