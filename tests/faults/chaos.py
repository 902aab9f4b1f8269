"""Breaks a real deployment in one way after another while a stream flows, then checks its outputs.

The long run is `python -m tests.faults.chaos --faults 200`. All traffic stays on loopback.
"""

import argparse
import itertools
import random
import shutil
import signal
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from urllib.request import urlopen

import orjson
import psutil
import redis

from closebell.cli.connecting import prepare
from closebell.local.processes import Child, free_port, is_listening
from closebell.local.servers import start_redis
from closebell.streaming.progress import wait_until_processed
from tests.faults import crashing
from tests.faults.feed import Feed
from tests.support.command import COMMAND, environment
from tests.support.deployment import Deployment, answers
from tests.support.servers import LocalKafka, until
from tests.support.streams import assert_same_results, replayed

_PARTITIONS = 3
_SETTINGS = {"price_partitions": _PARTITIONS, "failover_seconds": 2}
_MOST_INTAKES = 3


def fetch(url):
    """Return the JSON at a URL, or None while the service cannot give it."""
    try:
        with urlopen(url, timeout=30) as response:
            return orjson.loads(response.read())
    except OSError:
        return None


class Run(ABC):
    """One stream through one deployment."""

    def __init__(self, deployment, seed):
        self.deployment, self.rng = deployment, random.Random(seed)
        self.feed = Feed(deployment.kafka.brokers, deployment.prefix, _PARTITIONS, seed)
        self.injected = Counter()

    def inject(self, name):
        self.faults()[name]()
        self.injected[name] += 1
        self.await_recovery()

    @abstractmethod
    def faults(self):
        """Return each way to break the deployment, by name."""

    def keep_running(self, _lag=None):  # noqa: B027
        """Start again whatever has given up, as a container runtime would."""

    def await_recovery(self):
        """Wait until a day that began after the fault has gone all the way through."""
        closes = self._closes_sent()
        until(lambda: self._closes_sent() > closes or not self.feed.is_alive(), 300)
        self._await_processing()

    def verify(self, dashboard):
        """Stop the stream, and check Kafka's outputs and the cache against a replay."""
        self.feed.finish()
        self._await_processing()
        expected = replayed(self.feed.sent)
        assert_same_results(self.deployment.outputs(), expected)
        exposure = expected.last("exposure", company="S0")
        until(lambda: (fetch(f"{dashboard}/api/v1/exposures/S0") or {}).get("id") == exposure["id"])
        weights = expected.last("index_close", index="CAPPED")["weights"]
        until(lambda: (fetch(f"{dashboard}/api/v1/indexes/CAPPED") or {}).get("weights") == weights)
        return expected

    def _closes_sent(self):
        return sum(sent["type"] == "close" for sent in self.feed.sent)

    def _await_processing(self):
        waiting = partial(wait_until_processed, patience=200, on_progress=self.keep_running)
        prepare(self.deployment.kafka, waiting, 200)


class Services(Run):
    """Each service is a process of its own, and the engine has two shards."""

    def __init__(self, deployment, seed, broker, cache):
        super().__init__(deployment, seed)
        self.broker, self.cache = broker, cache
        self.running = deployment.start("intake", "intake", "engine", "cache", "web")

    @property
    def dashboard(self):
        return self._all("web")[0].url

    def faults(self):
        return {
            **{
                f"kill {name}": partial(self._kill, name)
                for name in ("intake", "engine", "cache", "web")
            },
            **{f"kill once {step}": partial(self._kill_at, step) for step in crashing.STEPS},
            "pause the engine": partial(self._pause, "engine"),
            "pause intake": partial(self._pause, "intake"),
            "kill the broker": partial(self._restart_broker, signal.SIGKILL),
            "stop the broker": partial(self._restart_broker, signal.SIGTERM),
            "kill Redis": self._kill_redis,
            "flush Redis": self._flush_redis,
            "add an intake worker": self._add_intake,
            "remove an intake worker": self._remove_intake,
        }

    def keep_running(self, _lag=None):
        for child in self.running:
            if not child.is_running:
                assert child.process.returncode != 2, child.failure()
                child.start()

    def _all(self, service):
        return [child for child in self.running if child.service == service]

    def _add(self, service):
        self.running.append(child := self.deployment.spawn(service))
        until(lambda: self.keep_running() or answers(f"{child.url}/readyz"))
        return child

    def _remove(self, child, how=signal.SIGKILL):
        self.running.remove(child)
        child.process.send_signal(how)
        child.await_exit()

    def _kill(self, service):
        self.rng.choice(self._all(service)).kill()
        self.keep_running()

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

    def _restart_broker(self, how):
        self.broker.child.process.send_signal(how)
        self.broker.child.await_exit()
        self.broker.child.start()
        self.broker.await_ready()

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


class Up(Run):
    """`closebell up`, with its own Kafka and Redis."""

    def __init__(self, deployment, seed, up, dashboard):
        super().__init__(deployment, seed)
        self.up, self.dashboard = up, dashboard

    def faults(self):
        return {"kill all of closebell up": self._kill_all}

    def _kill_all(self):
        family = psutil.Process(self.up.process.pid).children(recursive=True)
        self.up.kill()
        until(lambda: not any(map(is_alive, family)), what="the children to die with their parent")
        starts = self.up.log.read_text().count("ready")
        self.up.start()
        self.up.wait_until(lambda: self.up.log.read_text().count("ready") > starts)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def flowing(run):
    run.feed.start()
    try:
        run.await_recovery()
        yield run
    finally:
        run.feed.finish()


@contextmanager
def services(folder, seed):
    with ExitStack() as stack:
        broker = stack.enter_context(LocalKafka(folder))
        cache = start_redis(folder, port := free_port())
        stack.callback(cache.kill)
        url = f"redis://127.0.0.1:{port}"
        deployment = Deployment(broker.address, url, folder, shards=2, **_SETTINGS)
        stack.enter_context(deployment)
        yield stack.enter_context(flowing(Services(deployment, seed, broker, cache)))


@contextmanager
def up(folder, seed):
    kafka_port, port = free_port(), free_port()
    with Deployment(f"127.0.0.1:{kafka_port}", "", folder, **_SETTINGS) as deployment:
        variables = deployment.variables(
            kafka="", data_dir=folder, kafka_port=kafka_port, redis_port=free_port(), port=port
        )
        child = Child("up", [*COMMAND, "up"], folder / "up.log", environment(**variables))
        deployment.children.append(child)
        child.wait_until(lambda: "ready" in child.log.read_text())
        with flowing(Up(deployment, seed, child, f"http://127.0.0.1:{port}")) as run:
            yield run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    started, whole = time.monotonic(), max(1, arguments.faults // 25)
    for setting, count in ((services, arguments.faults - whole), (up, whole)):
        folder = Path(tempfile.mkdtemp(prefix="closebell-faults-"))
        print(f"Data and logs: {folder}", flush=True)
        with setting(folder, arguments.seed) as run:
            names = list(itertools.islice(itertools.cycle(run.faults()), count))
            run.rng.shuffle(names)
            for number, name in enumerate(names, start=1):
                print(f"{time.monotonic() - started:6.0f} s  {number:3}  {name}", flush=True)
                run.inject(name)
            outputs = run.verify(run.dashboard)
        kinds = Counter(output["type"] for output in outputs)
        print(
            f"{count} faults, {len(run.feed.sent):,} inputs, {run.feed.aborted} aborted "
            f"transactions. As in a replay, each once: {kinds['index_close']:,} index closes, "
            f"{kinds['rebalance']:,} rebalances, {kinds['exposure']:,} exposures, "
            f"{kinds['dead_letter']:,} dead letters.",
            flush=True,
        )
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
