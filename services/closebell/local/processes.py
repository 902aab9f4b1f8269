"""Child processes that never outlive their parent."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from closebell.local.forks import ForkedProcess, can_fork, fork_module, prepare_child, signals_held
from closebell.settings import SetupError

_START_SECONDS = 180
_STOP_SECONDS = 30
_LOG_BYTES = 10 * 2**20
_PYTHON = (sys.executable, "-P", "-m")


class Child:
    """A server or a service, with its output in a log file. Start it from the main thread."""

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        log: Path,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.name, self.log = name, log
        self._command = command
        #: What it gets at each start, beside this process's own environment.
        self.environment = dict(environment or {})
        self.start()

    def start(self) -> None:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        self.rotate_log()
        variables = os.environ | self.environment
        with self.log.open("ab") as output, signals_held():
            self.process = self._spawn(self._command, variables, output)

    def _spawn(
        self, command: Sequence[str | Path], variables: Mapping[str, str], output: BinaryIO
    ) -> subprocess.Popen[bytes] | ForkedProcess:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=variables,
            # Ctrl-C goes to the parent alone, which stops its children in order.
            start_new_session=True,
            preexec_fn=prepare_child,
        )

    @property
    def is_running(self) -> bool:
        return self.process.poll() is None

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            if not self.is_running:
                raise self.failure()
            if time.monotonic() > deadline:
                raise SetupError(f"{self.name} did not start in time. Its log is {self.log}.")
            time.sleep(0.02)

    def failure(self) -> SetupError:
        """Describe the end of a child that was meant to run, with the last line that it wrote."""
        lines = self.log.read_bytes()[-4000:].decode(errors="replace").splitlines()
        last = next((line for line in reversed(lines) if line and not line[0].isspace()), "")
        return SetupError(f"{self.name} stopped: {last[:400]} (its log is {self.log})")

    def rotate_log(self) -> None:
        """Keep the log and one older file. The child appends, so it goes on at the new end."""
        if self.log.exists() and self.log.stat().st_size > _LOG_BYTES:
            self.log.with_suffix(".log.1").write_bytes(self.log.read_bytes())
            os.truncate(self.log, 0)

    def await_exit(self) -> None:
        """Give a child that was told to stop the time to do so, and then kill it."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_STOP_SECONDS)
        self.kill()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class PythonChild(Child):
    """A run of `python -m`. Where it can be forked, it has all that this process has imported."""

    def __init__(
        self, name: str, arguments: Sequence[str], log: Path, environment: Mapping[str, str]
    ) -> None:
        self._arguments = arguments
        super().__init__(name, [*_PYTHON, *arguments], log, environment)

    def _spawn(
        self, command: Sequence[str | Path], variables: Mapping[str, str], output: BinaryIO
    ) -> subprocess.Popen[bytes] | ForkedProcess:
        if can_fork():
            return fork_module(self._arguments, variables, output.fileno())
        return super()._spawn(command, variables, output)
