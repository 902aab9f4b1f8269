"""Everything on one machine: the servers, and each service as a process that is kept running."""

import fcntl
import signal
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Self

from closebell.local.class_archive import ClassArchive
from closebell.local.ports import LOOPBACK, is_listening
from closebell.local.processes import Child, PythonChild
from closebell.local.servers import start_kafka, start_redis
from closebell.local.toolchain import Report
from closebell.settings import PREFIX, SetupError

#: Set for a service that need not check the topics, since that has only just been done.
TOPICS_CHECKED = "_CLOSEBELL_TOPICS_CHECKED"

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_WRONG_SETUP = 2
_MOST_RESTARTS = 5
_RESTART_WINDOW_SECONDS = 60


@contextmanager
def until_interrupted() -> Iterator[None]:
    """End the block on Ctrl-C, SIGTERM or a hang-up. Further signals cannot cut its exit short."""

    def interrupt(*_: object) -> None:
        _ignore_stop_signals()
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)
    with suppress(KeyboardInterrupt):
        yield


def _ignore_stop_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _repeat_interruption() -> None:
    """Python drops an exception that a handler raises inside a finalizer, and carries on."""
    if signal.getsignal(signal.SIGTERM) is signal.SIG_IGN:
        raise KeyboardInterrupt


class Stack:
    """Owns a data folder and the processes started on it, and stops them all on leaving."""

    def __init__(self, folder: Path, report: Report) -> None:
        self._folder = folder.absolute()
        self._report = report
        self._servers: list[Child] = []
        self._services: list[Child] = []
        self._archive: ClassArchive | None = None
        self._restarts: dict[str, list[float]] = {}
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            lock = self._resources.enter_context((self._folder / "lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._resources.close()
            raise SetupError(
                f"Another `closebell up` is using {self._folder}. Stop it, or give another "
                "--data-dir."
            ) from None
        except OSError as error:
            raise SetupError(
                f"--data-dir: {self._folder} cannot be written ({error.strerror})."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        _ignore_stop_signals()
        with self._resources:
            # The services go first, while Kafka is there to take the engine's last snapshot.
            for children in (self._services, self._servers):
                for child in children:
                    child.process.terminate()
                for child in children:
                    child.await_exit()

    @contextmanager
    def starting_kafka(self, port: int) -> Iterator[None]:
        """Run the block while the broker starts, and then wait until the broker listens."""
        self._archive = ClassArchive(self._folder, self._report)
        self._resources.callback(self._archive.close)
        self._servers.append(kafka := start_kafka(self._folder, port, self._report))
        yield
        kafka.wait_until(lambda: is_listening(port))

    def start_redis(self, port: int) -> None:
        self._servers.append(start_redis(self._folder, port))

    def start_services(
        self, probes: Mapping[str, int], web: tuple[str, int], environment: Mapping[str, str]
    ) -> None:
        """Start `web` and the services that have probe ports, and wait until all are ready.

        The caller has checked the topics. A service that is started again checks them itself.
        """
        addresses = {name: (LOOPBACK, port) for name, port in probes.items()} | {"web": web}
        for name, (_, port) in addresses.items():
            probe = {f"{PREFIX}PROBE_PORT": str(port)} if name in probes else {}
            arguments = ["closebell", "run", name]
            log = self._folder / "logs" / f"{name}.log"
            variables = {**environment, **probe, TOPICS_CHECKED: "1"}
            self._services.append(PythonChild(name, arguments, log, variables))
            del self._services[-1].environment[TOPICS_CHECKED]
        for service in self._services:
            service.wait_until(partial(self._is_ready, *addresses[service.name]))

    def watch(self) -> None:
        """Start again whatever stops, for ever. Raises if that does not help."""
        while True:
            _repeat_interruption()
            for child in self._servers + self._services:
                if not child.is_running:
                    self._restart(child)
                child.rotate_log()
            if self._archive:
                self._archive.build()
            time.sleep(0.2)

    def _is_ready(self, host: str, port: int) -> bool:
        for child in self._servers + self._services:
            if not child.is_running:
                raise child.failure()
        with closing(HTTPConnection(host, port, timeout=5)) as connection:
            try:
                connection.request("GET", "/readyz")
                return connection.getresponse().status == 200
            except (OSError, HTTPException):
                return False

    def _restart(self, child: Child) -> None:
        since = time.monotonic() - _RESTART_WINDOW_SECONDS
        recent = [when for when in self._restarts.get(child.name, []) if when > since]
        is_hopeless = child in self._services and child.process.returncode == _WRONG_SETUP
        if is_hopeless or len(recent) >= _MOST_RESTARTS:
            raise child.failure()
        self._restarts[child.name] = [*recent, time.monotonic()]
        self._report(f"{child.name} stopped, and is starting again. Its log is {child.log}.")
        child.start()
