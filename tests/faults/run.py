"""What every setting of the fault run does: inject a fault, wait it out, and check the outputs."""

import random
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import contextmanager
from functools import partial
from urllib.request import urlopen

import orjson

from closebell.cli.service.connecting import prepare
from closebell.messages.topics import OutputTopic
from closebell.streaming.progress import wait_until_processed
from closebell.streaming.subscription import Subscription
from tests.faults.feed import Feed
from tests.support.servers import until
from tests.support.streams import assert_same_results, replayed

_PARTITIONS = 3
SETTINGS = {"price_partitions": _PARTITIONS, "failover_seconds": 2}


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
        self.feed.await_a_whole_day()
        self._await_processing()

    def verify(self, dashboard):
        """Stop the stream, and check Kafka's outputs and the cache against a replay."""
        self.feed.finish()
        self._await_processing()
        expected = replayed(self.feed.sent)
        assert_same_results(self.with_kafka(_all_outputs), expected)
        exposure = expected.last("exposure", company="S0")
        until(lambda: (fetch(f"{dashboard}/api/v1/exposures/S0") or {}).get("id") == exposure["id"])
        weights = expected.last("index_close", index="CAPPED")["weights"]
        until(lambda: (fetch(f"{dashboard}/api/v1/indexes/CAPPED") or {}).get("weights") == weights)
        return expected

    def with_kafka(self, work):
        """Return the result of some work on a new connection, since the brokers come and go."""
        return prepare(self._kafka(), work, 200)

    def _kafka(self):
        return self.deployment.kafka

    def _await_processing(self):
        self.with_kafka(partial(wait_until_processed, patience=200, on_progress=self.keep_running))


def _all_outputs(cluster):
    return list(Subscription(cluster, list(OutputTopic), from_beginning=True).so_far())


@contextmanager
def flowing(run):
    run.feed.start()
    try:
        run.await_recovery()
        yield run
    finally:
        run.feed.finish()
