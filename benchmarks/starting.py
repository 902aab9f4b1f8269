"""From `closebell up` to ready, against the start of its broker alone."""

import compileall
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import psutil

import closebell
from benchmarks.harness import Row
from benchmarks.rig import cpu_of
from closebell.local.processes import free_port
from closebell.local.toolchain import cache_folder, kafka_jars
from closebell.sample import SAMPLE
from tests.faults.all_of_up import is_alive
from tests.support import class_archive
from tests.support.command import COMMAND, environment, run
from tests.support.servers import LocalKafka, until

_ROUNDS = 5


class _Cost(NamedTuple):
    seconds: float
    cpu: float


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        root, port = Path(scratch), free_port()
        compileall.compile_dir(Path(closebell.__file__).parent, quiet=2)
        class_archive.build(root / "archive")
        with _up(used := root / "used", port, kill=False):
            played = run("publish", SAMPLE, "--wait", "--kafka", f"127.0.0.1:{port}")
            assert played.returncode == 0, played.stderr

        ours, alone = _medians(lambda: used, port, kill=False)
        yield Row(
            "From `closebell up` to ready, caches warm", ours.seconds, "s", alone.seconds, 1.5
        )
        yield Row("Processor time of that start", ours.cpu, "s", alone.cpu)

        with _no_archive(root / "cache"):
            ours, alone = _medians(lambda: used, port, kill=False)
        yield Row("The start with no archive of Kafka's classes", ours.seconds, "s", alone.seconds)

        with _up(used, port, kill=True):
            pass
        ours, alone = _medians(lambda: used, port, kill=True)
        yield Row("The start after a kill", ours.seconds, "s", alone.seconds)

        ours, alone = _medians(lambda: Path(tempfile.mkdtemp(dir=root)), port, kill=True)
        yield Row("The start on an empty folder", ours.seconds, "s", alone.seconds)


def _medians(folder: Callable[[], Path], port: int, *, kill: bool) -> list[_Cost]:
    """Time `up` and the broker alone by turns. Each ends with a kill, or else with a stop."""

    def cost(start: Callable) -> _Cost:
        place, began = folder(), time.perf_counter()
        with start(place, port, kill=kill) as pid:
            seconds = time.perf_counter() - began
            return _Cost(seconds, cpu_of([pid, *(c.pid for c in psutil.Process(pid).children())]))

    ours, alone = zip(*[(cost(_up), cost(_broker)) for _ in range(_ROUNDS)], strict=True)
    return [_Cost(*map(statistics.median, zip(*runs, strict=True))) for runs in (ours, alone)]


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
