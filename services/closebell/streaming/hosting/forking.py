"""Works on a copy of this process's memory. The system copies only the pages that change."""

import gc
import os
import signal
import stat
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_FAILED = 1
_LAST_STANDARD_STREAM = 2
#: Against a busy process a child gets about a tenth of a core: little, but enough to finish.
_NICENESS = 10

# A child must not inherit the writing end of another's pipe, which would then stay open.
_forking = threading.Lock()


class ForkError(Exception):
    """The work raised, or its process was killed."""


class Fork:
    """A child process that does one piece of work. Nothing that the work changes is seen here.

    The child has no other thread, so the work must need no lock and no connection. No thread may
    change what the work reads until the constructor has returned. It gives way to other processes.
    """

    def __init__(self, work: Callable[[], bytes], seconds: int) -> None:
        """The child is killed after `seconds`, even if this process has gone."""
        self._seconds, self._has_ended = seconds, False
        #: What the child used, once `result` has returned.
        self.processor_seconds = 0.0
        with _forking:
            self._pipe, writing = os.pipe()
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", DeprecationWarning)  # Of threads: see above.
                    self._pid = os.fork()
                if self._pid == 0:
                    _run_child(work, seconds, self._pipe, writing)
            except OSError:
                os.close(self._pipe)
                raise
            finally:
                os.close(writing)

    def kill(self) -> None:
        if not self._has_ended:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def result(self) -> bytes:
        """Wait for what the work returns. Raises `TimeoutError` or `ForkError`."""
        with os.fdopen(self._pipe, "rb") as pipe:
            written = pipe.read()
        self._has_ended = True
        _, ending, usage = os.wait4(self._pid, 0)
        self.processor_seconds = usage.ru_utime + usage.ru_stime
        status = os.waitstatus_to_exitcode(ending)
        if status == -signal.SIGALRM:
            raise TimeoutError(f"it took over {self._seconds} seconds")
        if status:
            raise ForkError(
                written.decode() if status == _FAILED else f"killed by signal {-status}"
            )
        return written


def _run_child(work: Callable[[], bytes], seconds: int, reading: int, writing: int) -> NoReturn:
    status = _FAILED
    try:
        # A search for cycles would copy every page, and finalize objects of the parent's threads.
        gc.disable()
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(seconds)
        os.close(reading)
        _close_sockets()
        with suppress(OSError):
            os.setsid()
        give_way()
        try:
            result, outcome = work(), 0
        except Exception:
            result, outcome = traceback.format_exc().encode(), _FAILED
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(result)
        status = outcome
    finally:
        os._exit(status)


def give_way(niceness: int = _NICENESS) -> None:
    """Lower the priority of this thread and of those that it starts, unless it is lower already."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, max(niceness, os.getpriority(os.PRIO_PROCESS, 0)))
        # Outside a container, Linux shares the cores between sessions before it looks at that.
        if niceness and os.getsid(0) == os.getpid():
            Path("/proc/self/autogroup").write_text(str(niceness))


def _close_sockets() -> None:
    """A copy of a socket would keep its connection or its port open after the parent's end."""
    for descriptor in map(int, os.listdir("/dev/fd")):  # noqa: PTH208
        with suppress(OSError):
            if descriptor > _LAST_STANDARD_STREAM and stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                os.close(descriptor)
