"""Runs the `closebell` command in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import orjson

import closebell
from tests.support.desk import Outputs

COMMAND = [sys.executable, "-m", "closebell"]


def environment(**variables):
    """Return an environment that finds the code under test and has only the settings given."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("CLOSEBELL_") or name == "CLOSEBELL_CACHE_DIR"
    }
    folders = (Path(closebell.__file__).parents[1], Path(__file__).parents[2])
    return inherited | {"PYTHONPATH": os.pathsep.join(map(str, folders))} | variables


def run(*arguments, stdin="", env=None, timeout=240):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        env=environment(**(env or {})),
        timeout=timeout,
    )


def json_lines(text):
    return Outputs(orjson.loads(line) for line in text.splitlines())
