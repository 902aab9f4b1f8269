"""Runs the `closebell` command in a process of its own."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import orjson

import closebell
from closebell.local.processes import Child
from tests.support.desk import Outputs
from tests.support.forking import ForkServer

COMMAND = [sys.executable, "-m", "closebell"]
SOURCE_URLS = ("SEC_URL", "SEC_DATA_URL", "WORLD_BANK_URL", "ECB_URL")

# A port that refuses every connection, so that no test can reach the feeds' real sources.
_closed = socket.socket()
_closed.bind(("127.0.0.1", 0))
NOWHERE = f"http://127.0.0.1:{_closed.getsockname()[1]}"


def environment(**variables):
    """Return an environment that finds the code under test and has only the settings given."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("CLOSEBELL_") or name == "CLOSEBELL_CACHE_DIR"
    }
    folders = (Path(closebell.__file__).parents[1], Path(__file__).parents[2])
    inherited |= {f"CLOSEBELL_{name}": NOWHERE for name in SOURCE_URLS}
    inherited["CLOSEBELL_FOLLOWER_NICENESS"] = "0"  # The other tests keep every core busy.
    return inherited | {"PYTHONPATH": os.pathsep.join(map(str, folders))} | variables


_forks = ForkServer(environment())


class ForkedChild(Child):
    """A service that is forked where it can be."""

    def _spawn(self, command, variables, output):
        if not _forks.can_run(command, variables):
            return super()._spawn(command, variables, output)
        with Path(os.devnull).open() as nothing:
            return _forks.start(command, variables, nothing, output, output)


def run(*arguments, stdin="", env=None, timeout=240):
    command, variables = [*COMMAND, *map(str, arguments)], environment(**(env or {}))
    if _forks.can_run(command, variables):
        return _forks.run(command, variables, stdin, timeout)
    return subprocess.run(
        command, input=stdin, capture_output=True, text=True, env=variables, timeout=timeout
    )


def json_lines(text):
    return Outputs(orjson.loads(line) for line in text.splitlines())
