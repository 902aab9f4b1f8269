"""A command's connection to Kafka."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kafka.errors import KafkaError

from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.errors import UnreachableError, may_pass


@contextmanager
def connected(settings: KafkaSettings) -> Iterator[Cluster]:
    """Connect, and tell any failure of Kafka's, or a service that stands still, in one line."""
    try:
        with Cluster(settings) as cluster:
            yield cluster
    except KafkaError as error:
        cause = " ".join(str(error).split())[:300]
        failure = UnreachableError if may_pass(error) else SetupError
        raise failure(f"Kafka at {settings.brokers} failed: {cause}") from None
    except TimeoutError as error:
        raise SetupError(str(error)) from None


def prepare(settings: KafkaSettings, work: Callable[[Cluster], None], patience: float) -> None:
    """Do some work on a broker that may still be starting, trying for `patience` seconds."""
    deadline = time.monotonic() + patience
    while True:
        try:
            with connected(settings) as cluster:
                return work(cluster)
        except UnreachableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)
