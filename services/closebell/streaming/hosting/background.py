"""Slow work beside a worker's loop: in a fork if it reads the engine, and otherwise on a thread."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from closebell.streaming.hosting.forking import Fork, ForkError

_log = logging.getLogger(__name__)

_COPY_SECONDS = 1_800

_Result = TypeVar("_Result")


class Background:
    """It does one thing at a time. Its methods, and each `then`, run on the worker's thread."""

    def __init__(self) -> None:
        self._task: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._fork: Fork | None = None
        self._can_fork = True
        #: The processor time that the last copy took.
        self.copy_seconds = 0.0

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def run(
        self, work: Callable[[], _Result], then: Callable[[_Result], None] = lambda _: None
    ) -> None:
        """It must not be busy. `collect` raises what the work does."""
        assert self._task is None
        future: Future[_Result] = Future()

        def attempt() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        self._task = future, then
        threading.Thread(target=attempt, name="background", daemon=True).start()

    def copy(self, dump: Callable[[], bytes], then: Callable[[bytes], None]) -> None:
        """This is a `Copier`. It does nothing while it is busy.

        Once a fork has failed, as it does for want of memory, the worker itself makes the copies.
        """
        if self.is_busy:
            return
        if not self._can_fork:
            started = time.thread_time()
            copied = dump()
            self.copy_seconds = time.thread_time() - started
            then(copied)
            return
        try:
            self._fork = fork = Fork(dump, _COPY_SECONDS)
        except OSError as error:
            self._stop_forking(error)
        else:
            self.run(fork.result, then)

    def collect(self) -> None:
        """Pass on the result of the work, if it has finished."""
        if self._task is None or not self._task[0].done():
            return
        (future, then), fork = self._task, self._fork
        self._task = self._fork = None
        if fork and isinstance(error := future.exception(), ForkError | TimeoutError):
            self._stop_forking(error)
            return
        if fork:
            self.copy_seconds = fork.processor_seconds
        then(future.result())

    def wait(self) -> None:
        """Finish the work, and whatever work follows from it."""
        while self._task:
            self._task[0].exception()
            self.collect()

    def abandon(self) -> None:
        """End the work, or wait for it, and drop its result."""
        if self._fork:
            self._fork.kill()
        if self._task:
            self._task[0].exception()
        self._task = self._fork = None

    def _stop_forking(self, error: Exception) -> None:
        self._can_fork = False
        _log.warning(
            "A child process could not copy the state (%s). Until the next start, inputs wait "
            "while it is copied. Check that there is memory for twice the engine's size.",
            error,
        )
