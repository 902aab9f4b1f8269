"""Runs a service's workers on threads, and starts each one over after a failure."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field

from prometheus_client.registry import Collector

from closebell.settings import SetupError
from closebell.streaming.hosting.worker import RestartError, Worker
from closebell.streaming.kafka.errors import UnreachableError

_log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 5.0
_STOP_SECONDS = 20
# A worker has got over its failures once it has run for this long.
_RECOVERED_SECONDS = 10


@dataclass(frozen=True)
class Timer:
    """Fires only in the leader, which is the process that has slot 0."""

    seconds: float
    #: It is called off Faust's event loop, and not again until it has returned.
    fire: Callable[[], None]


@dataclass(frozen=True)
class Service:
    name: str
    slots_topic: str
    #: For the slots that a process has: its jobs, each with a name and a way to start it. A job
    #: whose name is the same after a rebalance goes on undisturbed.
    jobs: Callable[[frozenset[int]], Mapping[str, Callable[[], Worker]]]
    #: What it adds to `/metrics`.
    metrics: tuple[Collector, ...] = ()
    timers: tuple[Timer, ...] = ()
    #: The jobs of a process that has none of those.
    standby: Mapping[str, Callable[[], Worker]] = field(default_factory=dict)


class StalledError(Exception):
    """A job has made no progress for too long."""


class _Job(threading.Thread):
    def __init__(self, name: str, start: Callable[[], Worker]) -> None:
        super().__init__(name=name, daemon=True)
        self._start = start
        self.stopping = threading.Event()
        self.is_working = False
        self.restarts = 0
        self.stepped_at = time.monotonic()
        self.failing_since: float | None = None
        self.fatal: BaseException | None = None

    def run(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not self.stopping.is_set():
            try:
                self._work()
            except RestartError as reason:
                _log.info("%s starts over: %s.", self.name, reason)
            except BaseException as error:  # asyncio's CancelledError is no Exception.
                if isinstance(error, SetupError) and not isinstance(error, UnreachableError):
                    self.fatal = error
                    return
                if self.failing_since is None:
                    self.failing_since, pause = time.monotonic(), _FIRST_PAUSE_SECONDS
                self.restarts += 1
                _log.warning("%s failed, and starts over: %r", self.name, error, exc_info=error)
                self.stopping.wait(pause)
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _work(self) -> None:
        with closing(self._start()) as worker:
            _log.info("%s has started.", self.name)
            started = time.monotonic()
            try:
                while not self.stopping.is_set():
                    worker.step()
                    self.is_working, self.stepped_at = True, time.monotonic()
                    if self.stepped_at - started > _RECOVERED_SECONDS:
                        self.failing_since = None
            finally:
                self.is_working = False
            worker.finish()


class Supervisor:
    """The jobs of one process. It gives up when one has failed or hung for `patience` seconds."""

    def __init__(self, service: Service, patience: float) -> None:
        self.service = service
        self._patience = patience
        self._jobs: dict[str, _Job] = {}
        self._leaving: list[_Job] = []
        self._began_at = time.monotonic()
        self.slots: frozenset[int] | None = None

    @property
    def is_ready(self) -> bool:
        """Whether every job is running. A process that has none is ready once in its group."""
        return self.slots is not None and all(job.is_working for job in self._jobs.values())

    @property
    def restarts(self) -> dict[str, int]:
        return {name: job.restarts for name, job in self._jobs.items()}

    def assign(self, slots: frozenset[int]) -> None:
        _log.info("Has the slots %s.", sorted(slots))
        wanted = (self.service.jobs(slots) if slots else {}) or self.service.standby
        self._dismiss([job for name, job in self._jobs.items() if name not in wanted])
        jobs = {name: self._jobs.get(name) or _Job(name, start) for name, start in wanted.items()}
        for job in jobs.values():
            if job.ident is None:
                job.start()
        self._jobs, self.slots = jobs, slots

    def supervise(self) -> None:
        """Raise if a job cannot go on."""
        now = time.monotonic()
        if self.slots is None and now - self._began_at > self._patience:
            raise StalledError(f"The {self.service.name} service could not join its group.")
        for job in self._jobs.values():
            if job.fatal:
                raise job.fatal
            if now - min(job.stepped_at, job.failing_since or now) > self._patience:
                raise StalledError(
                    f"{job.name} has made no progress for {self._patience:g} seconds. "
                    "The log above says why."
                )

    def stop(self) -> None:
        self._dismiss(list(self._jobs.values()))
        deadline = time.monotonic() + _STOP_SECONDS
        for job in self._leaving:
            job.join(max(0.0, deadline - time.monotonic()))
            if job.is_alive():
                _log.warning(
                    "%s did not finish in time, and will resume as after a crash.", job.name
                )

    def _dismiss(self, jobs: list[_Job]) -> None:
        for job in jobs:
            job.stopping.set()
        self._leaving = [job for job in self._leaving + jobs if job.is_alive()]
