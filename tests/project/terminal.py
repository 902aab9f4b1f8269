"""Runs the docs' examples as a reader would, but against the tests' own servers."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp

import psutil

from closebell.local.ports import free_port
from closebell.messages.topics import InputTopic, OutputTopic
from tests.support.command import environment
from tests.support.servers import until

_SECONDS = 60
_PROGRAMS = {
    "python": [sys.executable, "-c"],
    "sh": ["bash", "-e", "-o", "pipefail", "-c"],
    "console": ["bash", "-e", "-o", "pipefail", "-c"],
}
_PREFIX = re.compile(rf"\bclosebell\.(?=(?:{'|'.join([*InputTopic, *OutputTopic])})\b)")
_URL_HOST = re.compile(r"\w+://(?:[^\s/@]+@)?([^\s/:'\"]+)")
_NOT_OURS = re.compile(r":(?:6379|8080|9092)\b|\bpip3? install\b")


class Running:
    """An example's process, with its output in files."""

    def __init__(self, process, folder):
        self.process, self._folder = process, folder

    @property
    def stdout(self):
        return (self._folder / "stdout").read_text()

    @property
    def stderr(self):
        return (self._folder / "stderr").read_text()

    def await_output(self, condition):
        """Wait for output that meets a condition, from an example that must still be running."""
        until(lambda: self.process.poll() is not None or condition(self.stdout), 2 * _SECONDS)
        assert self.process.poll() is None, self.stderr

    def stop(self):
        if self.process.poll() is None:
            family = [shell := psutil.Process(self.process.pid), *shell.children(recursive=True)]
            os.killpg(self.process.pid, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_SECONDS)
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            self.process.wait()


class Terminal:
    """A shell in a scratch folder. With no deployment, nobody serves its addresses."""

    def __init__(self, folder, deployment=None):
        self.folder = folder
        (folder / ".venv").symlink_to(sys.prefix)
        nowhere = {
            "CLOSEBELL_KAFKA": f"127.0.0.1:{free_port()}",
            "CLOSEBELL_REDIS": f"redis://127.0.0.1:{free_port()}",
            "CLOSEBELL_PORT": str(free_port()),
            "CLOSEBELL_TOPIC_PREFIX": "nowhere.",
        }
        self._variables = environment(
            **nowhere | (deployment.variables() if deployment else {}),
            CLOSEBELL_KAFKA_PORT=str(free_port()),
            CLOSEBELL_DATA_DIR=str(folder / "data"),
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            PYTHONUNBUFFERED="1",
            no_proxy="*",
        )

    def script(self, example):
        """Return an example's code with the tests' addresses. Refuses any that would go beyond."""
        variables = self._variables
        script = (
            _PREFIX.sub(variables["CLOSEBELL_TOPIC_PREFIX"], example.script())
            .replace("127.0.0.1:9092", variables["CLOSEBELL_KAFKA"])
            .replace("127.0.0.1:8080", f"127.0.0.1:{variables['CLOSEBELL_PORT']}")
        )
        is_ours = set(_URL_HOST.findall(script)) <= {"127.0.0.1"} and not _NOT_OURS.search(script)
        assert is_ours, f"{example} would reach beyond the tests' servers. Substitute or list it."
        return script

    @contextmanager
    def start(self, example):
        command = [*_PROGRAMS[example.language], self.script(example)]
        output = Path(mkdtemp(prefix="output-", dir=self.folder))
        with (output / "stdout").open("w") as stdout, (output / "stderr").open("w") as stderr:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=self.folder,
                env=self._variables,
                start_new_session=True,
            )
        running = Running(process, output)
        try:
            yield running
        finally:
            running.stop()

    def run(self, example):
        """Run an example, which must exit with 0 and print any output that it shows."""
        with self.start(example) as running:
            with suppress(subprocess.TimeoutExpired):
                running.process.wait(_SECONDS)
            status = running.process.returncode
        stdout, stderr = running.stdout, running.stderr
        assert status is not None, f"{example} did not exit. It printed:\n{stdout}{stderr}"
        assert status == 0, f"{example} exited with {status}:\n{stderr}"
        for line in example.shown_output():
            assert line in stdout + stderr, f"{example} did not print {line!r}"
        return running
