"""Kills all of `closebell up` while its engine commits, and starts it again on the same folder."""

from contextlib import contextmanager
from functools import partial

import psutil
from kafka.admin import TransactionState

from closebell.local.ports import free_port
from tests.faults.audit import Audit
from tests.faults.run import SETTINGS, Run, flowing
from tests.support.command import COMMAND, ForkedChild, environment
from tests.support.deployment import Deployment, answers
from tests.support.servers import until

_READY = "Closebell is ready"
_MOST_DAYS_BEFORE_A_KILL = 8


class Up(Run):
    """`closebell up`, with its own Kafka and Redis."""

    def __init__(self, deployment, seed, up, dashboard):
        super().__init__(deployment, seed)
        self.up, self.dashboard = up, dashboard
        self._audit = Audit()

    def faults(self):
        return {"kill all of closebell up": self._kill_all}

    def await_recovery(self):
        """Also check that the service is ready, and that all its outputs so far are right."""
        self.feed.await_a_whole_day()
        with self.feed.held():
            self._await_processing()
            self.with_kafka(partial(self._audit.check, sent=self.feed.sent))
        assert answers(f"{self.dashboard}/readyz"), "the service is not ready"

    def _kill_all(self):
        family = psutil.Process(self.up.process.pid).children(recursive=True)
        days = self.rng.randint(2, _MOST_DAYS_BEFORE_A_KILL)
        with self.feed.at_full_speed():
            self.with_kafka(partial(self._kill_in_a_commit, family, days))
        until(lambda: not any(map(is_alive, family)), what="the children to die with their parent")
        starts = self.up.log.read_text().count(_READY)
        self.up.start()
        self.up.wait_until(lambda: self.up.log.read_text().count(_READY) > starts)

    def _kill_in_a_commit(self, family, days, cluster):
        """Let some days go by, and kill as soon as the broker says that a transaction is open."""
        engine, last_day = cluster.name("engine-0"), self.feed.days_begun + days

        def is_committing():
            state = cluster.admin.describe_transactions([engine])[engine].state
            return self.feed.days_begun >= last_day and state is TransactionState.ONGOING

        until(is_committing, what="the engine to be in a transaction")
        # The children die only once their parent has gone, by when the commit could be over.
        for process in family:
            process.suspend()
        self.up.kill()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def up(folder, seed):
    kafka_port, port = free_port(), free_port()
    with Deployment(f"127.0.0.1:{kafka_port}", "", folder, **SETTINGS) as deployment:
        variables = deployment.variables(
            kafka="", data_dir=folder, kafka_port=kafka_port, redis_port=free_port(), port=port
        )
        child = ForkedChild("up", [*COMMAND, "up"], folder / "up.log", environment(**variables))
        deployment.children.append(child)
        child.wait_until(lambda: _READY in child.log.read_text())
        with flowing(Up(deployment, seed, child, f"http://127.0.0.1:{port}")) as run:
            yield run
