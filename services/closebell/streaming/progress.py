"""How far the service has got, as anyone with a connection to Kafka can tell."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from closebell.messages.topics import InputTopic
from closebell.processors.status import Status
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import PROGRESS_GROUP, OwnTopic

_NOTHING_YET = Status(None, None, 0, [], 0, {})


@dataclass(frozen=True)
class ServiceStatus(Status):
    """The engine's status as its slowest shard last stored it, and what is still to do."""

    #: Input records that are not in the journal yet.
    input_lag: int
    #: Journal records, each a batch of inputs, whose outputs are not published yet.
    journal_lag: int
    #: How many inputs were ever rejected.
    dead_letters: int
    close_seconds: float | None


def read_status(cluster: Cluster) -> ServiceStatus:
    inputs = cluster.partitions(*InputTopic)
    ends, journalled = cluster.ends(inputs), _journalled(cluster)
    slowest = _slowest(cluster)
    return ServiceStatus(
        **vars(slowest.status if slowest else _NOTHING_YET),
        input_lag=sum(max(0, end - journalled.get(p, 0)) for p, end in ends.items()),
        journal_lag=_journal_end(cluster) - (slowest.journal_offset if slowest else 0),
        dead_letters=slowest.dead_letters if slowest else 0,
        close_seconds=slowest.close_seconds if slowest else None,
    )


def wait_until_processed(
    cluster: Cluster, patience: float, on_progress: Callable[[int], None] = lambda _lag: None
) -> None:
    """Return once the outputs of every input that Kafka has acknowledged are published.

    Raises `TimeoutError` if the service makes no progress for `patience` seconds.
    """
    ends = cluster.ends(cluster.partitions(*InputTopic))

    def input_lag() -> int:
        journalled = _journalled(cluster)
        return sum(max(0, end - journalled.get(p, 0)) for p, end in ends.items())

    _wait_for_zero(input_lag, patience, on_progress)
    journal_end = _journal_end(cluster)

    def journal_lag() -> int:
        slowest = _slowest(cluster)
        return max(0, journal_end - (slowest.journal_offset if slowest else 0))

    _wait_for_zero(journal_lag, patience, on_progress)


def _wait_for_zero(
    measure: Callable[[], int], patience: float, on_progress: Callable[[int], None]
) -> None:
    last, deadline = None, 0.0
    while lag := measure():
        on_progress(lag)
        if lag != last:
            last, deadline = lag, time.monotonic() + patience
        elif time.monotonic() > deadline:
            raise TimeoutError(
                f"The service has processed nothing for {patience:g} seconds. The messages are "
                "safe in Kafka; check that it is running."
            )
        time.sleep(0.05)


def _journalled(cluster: Cluster) -> dict[object, int]:
    return {p: stored.offset for p, stored in cluster.group_offsets(PROGRESS_GROUP).items()}


def _journal_end(cluster: Cluster) -> int:
    journal = cluster.partition(OwnTopic.JOURNAL)
    return cluster.ends([journal])[journal]


def _slowest(cluster: Cluster) -> Checkpoint | None:
    stored = all_checkpoints(cluster)
    return min(stored, key=lambda each: each.journal_offset if each else -1, default=None)
