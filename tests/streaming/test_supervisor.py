import asyncio
import time

import pytest

from closebell.settings import SetupError
from closebell.streaming.hosting.supervisor import Service, StalledError, Supervisor
from closebell.streaming.hosting.worker import Worker
from tests.support.servers import until


class Scripted(Worker):
    """Raises the next of `faults` at each step, and works once there are none left."""

    def __init__(self, faults, events):
        self._faults, self._events = faults, events
        events.append("started")

    def step(self):
        if fault := next(self._faults, None):
            raise fault
        time.sleep(0.001)

    def finish(self):
        self._events.append("finished")

    def close(self):
        self._events.append("closed")


def supervisor_meeting(faults, patience=300):
    events, faults = [], iter(faults)
    service = Service("test", "slots", lambda slots: {"job": lambda: Scripted(faults, events)})
    supervisor = Supervisor(service, patience)
    supervisor.assign(frozenset({0}))
    return supervisor, events


@pytest.mark.parametrize("fault", [OSError(), asyncio.CancelledError(), SystemExit()], ids=repr)
def test_a_job_starts_over_after_any_exception(fault):
    supervisor, events = supervisor_meeting([fault])

    until(lambda: supervisor.is_ready)
    supervisor.stop()

    assert events == ["started", "closed", "started", "finished", "closed"]
    assert supervisor.restarts == {"job": 1}


def test_a_rebalance_that_keeps_a_job_leaves_it_alone_and_one_that_takes_it_stops_it():
    supervisor, events = supervisor_meeting([])
    until(lambda: supervisor.is_ready)

    supervisor.assign(frozenset({0, 1}))
    supervisor.assign(frozenset())

    until(lambda: "closed" in events)
    assert events == ["started", "finished", "closed"]


@pytest.mark.parametrize(
    ("faults", "patience", "raised"),
    [([SetupError("wrong")], 300, SetupError), (iter(OSError, None), 0.1, StalledError)],
)
def test_a_supervisor_gives_up_on_a_job_that_cannot_go_on(faults, patience, raised):
    supervisor, _ = supervisor_meeting(faults, patience)

    with pytest.raises(raised):
        until(supervisor.supervise)
    supervisor.stop()
