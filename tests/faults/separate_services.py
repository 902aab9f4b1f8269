"""The faults of services that run apart, and of the one broker and the Redis under them."""

import signal
import sys
from contextlib import ExitStack, contextmanager
from functools import partial

import redis

from closebell.local.ports import free_port, is_listening
from closebell.local.servers import start_redis
from tests.faults import crashing
from tests.faults.run import SETTINGS, Run, flowing
from tests.support.deployment import Deployment, answers
from tests.support.servers import LocalKafka, until

_MOST_INTAKES = 3


class Services(Run):
    """Each service is a process of its own, and the engine has two shards."""

    def __init__(self, deployment, seed):
        super().__init__(deployment, seed)
        self.running = deployment.start("intake", "intake", "engine", "cache", "web")

    @property
    def dashboard(self):
        return self._all("web")[0].url

    def faults(self):
        names = ("intake", "engine", "cache", "web")
        return {f"kill {name}": partial(self._kill, name) for name in names}

    def keep_running(self, _lag=None):
        for child in self.running:
            if not child.is_running:
                assert child.process.returncode != 2, child.failure()
                child.start()

    def _all(self, service):
        return [child for child in self.running if child.service == service]

    def _kill(self, service):
        self.rng.choice(self._all(service)).kill()
        self.keep_running()


class OneBroker(Services):
    """Every fault of a service, and those of the servers."""

    def __init__(self, deployment, seed, broker, cache):
        super().__init__(deployment, seed)
        self.broker, self.cache = broker, cache

    def faults(self):
        return {
            **super().faults(),
            **{f"kill once {step}": partial(self._kill_at, step) for step in crashing.STEPS},
            "pause the engine": partial(self._pause, "engine"),
            "pause intake": partial(self._pause, "intake"),
            "kill the broker": partial(self._restart_broker, self.broker.kill),
            "stop the broker": partial(self._restart_broker, self.broker.stop),
            "kill Redis": self._kill_redis,
            "flush Redis": self._flush_redis,
            "add an intake worker": self._add_intake,
            "remove an intake worker": self._remove_intake,
        }

    def _add(self, service):
        self.running.append(child := self.deployment.spawn(service))
        until(lambda: self.keep_running() or answers(f"{child.url}/readyz"))
        return child

    def _remove(self, child, how=signal.SIGKILL):
        self.running.remove(child)
        child.process.send_signal(how)
        child.await_exit()

    def _kill_at(self, step):
        service = crashing.STEPS[step][0]
        others = self._all(service)
        for child in others:
            self._remove(child)
        program = [sys.executable, "-m", "tests.faults.crashing", step]
        victim = self.deployment.spawn(service, program)
        until(lambda: not victim.is_running, what=f"the crash once {step}")
        assert victim.process.returncode == -signal.SIGKILL, victim.failure()
        self.running += [self.deployment.spawn(service) for _ in others]

    def _pause(self, service):
        standby = self._add(service)
        paused = self.rng.choice([child for child in self._all(service) if child is not standby])
        until(lambda: answers(f"{paused.url}/readyz"))
        paused.process.send_signal(signal.SIGSTOP)
        self.await_recovery()
        paused.process.send_signal(signal.SIGCONT)
        self.await_recovery()
        self._remove(standby, signal.SIGTERM)

    def _restart_broker(self, end):
        end()
        self.broker.restart()

    def _kill_redis(self):
        self.cache.kill()
        self.cache.start()
        port = int(self.deployment.settings["redis"].rpartition(":")[2])
        self.cache.wait_until(lambda: is_listening(port))

    def _flush_redis(self):
        with redis.Redis.from_url(self.deployment.settings["redis"]) as client:
            client.flushall()

    def _add_intake(self):
        if len(self._all("intake")) == _MOST_INTAKES:
            self._remove(self._all("intake")[0])
        self._add("intake")

    def _remove_intake(self):
        if len(self._all("intake")) == 1:
            self._add("intake")
        how = self.rng.choice((signal.SIGTERM, signal.SIGKILL))
        self._remove(self.rng.choice(self._all("intake")), how)


@contextmanager
def deployed(kafka, folder, **settings):
    """Yield a deployment with two shards, and its Redis."""
    with ExitStack() as stack:
        cache = start_redis(folder, port := free_port())
        stack.callback(cache.kill)
        url = f"redis://127.0.0.1:{port}"
        deployment = Deployment(kafka.address, url, folder, shards=2, **SETTINGS, **settings)
        yield stack.enter_context(deployment), cache


@contextmanager
def services(folder, seed):
    with (
        LocalKafka(folder) as broker,
        deployed(broker, folder) as (deployment, cache),
        flowing(OneBroker(deployment, seed, broker, cache)) as run,
    ):
        yield run
