"""How far the service has got, as anyone with a connection to Kafka can tell."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from kafka import TopicPartition

from closebell.messages.topics import InputTopic
from closebell.processors.status import Status
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints
from closebell.streaming.intake.stored_progress import ProgressStore
from closebell.streaming.kafka.cluster import Cluster, partitions_of
from closebell.streaming.kafka.topic_plans import ENGINE_TOPICS, OwnTopic
from closebell.streaming.positions import TopicPositions, spans_between

#: Where a transaction can be open.
TRANSACTIONAL_TOPICS = (*InputTopic, *ENGINE_TOPICS)

_NOTHING_YET = Status(None, None, 0, [], 0, {})
# Longer than an ordinary transaction takes.
_HOLD_UP_SECONDS = 1.0
_FIRST_PAUSE_SECONDS = 0.03
_LONGEST_PAUSE_SECONDS = 0.2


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
    #: The topics on which a transaction has been open for a while, and holds up what follows it.
    held_up_by: list[str] = field(default_factory=list, kw_only=True)

    @classmethod
    def of(
        cls, slowest: Checkpoint | None, input_lag: int, journal_lag: int, held_up_by: list[str]
    ) -> "ServiceStatus":
        return cls(
            **vars(slowest.status if slowest else _NOTHING_YET),
            input_lag=input_lag,
            journal_lag=journal_lag,
            dead_letters=slowest.dead_letters if slowest else 0,
            close_seconds=slowest.close_seconds if slowest else None,
            held_up_by=held_up_by,
        )


def read_status(cluster: Cluster) -> ServiceStatus:
    store = ProgressStore(cluster, cluster.topics(*InputTopic))
    input_lag = store.lag(cluster.ends(partitions_of(store.topics)))
    journalled, stored = store.journalled(), all_checkpoints(cluster)
    journal_lag = _journal_lag(stored, journal_end(cluster), journalled)
    return ServiceStatus.of(slowest(stored), input_lag, journal_lag, _held_up_by(cluster))


def wait_until_processed(
    cluster: Cluster, patience: float, on_progress: Callable[[int], None] = lambda _lag: None
) -> None:
    """Return once the outputs of every input that Kafka has acknowledged are published.

    Raises `TimeoutError` if the service makes no progress for `patience` seconds.
    """
    store = ProgressStore(cluster, cluster.topics(*InputTopic))
    ends = cluster.ends(partitions_of(store.topics))

    def wait_for_zero(measure: Callable[[], int]) -> None:
        last, deadline, pause = None, 0.0, _FIRST_PAUSE_SECONDS
        while lag := measure():
            on_progress(lag)
            if lag != last:
                last, deadline = lag, time.monotonic() + patience
            elif time.monotonic() > deadline:
                advice = describe_hold_up(_held_up_by(cluster)) or "Check that it is running."
                raise TimeoutError(
                    f"The service has processed nothing for {patience:g} seconds. The messages are "
                    f"safe in Kafka. {advice}"
                )
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)

    wait_for_zero(lambda: store.lag(ends))
    journalled, end = store.journalled(), journal_end(cluster)
    wait_for_zero(lambda: _journal_lag(all_checkpoints(cluster), end, journalled))


def slowest(checkpoints: Iterable[Checkpoint | None]) -> Checkpoint | None:
    return min(checkpoints, key=lambda each: each.journal_offset if each else -1, default=None)


def _unreadable_from(
    cluster: Cluster, partitions: list[TopicPartition]
) -> set[tuple[TopicPartition, int]]:
    """Return each partition that has an open transaction, with the offset at which that starts."""
    ends, readable = cluster.ends(partitions), cluster.ends(partitions, committed=True)
    return {(partition, at) for partition, at in readable.items() if at < ends[partition]}


def describe_hold_up(topics: list[str]) -> str | None:
    if not topics:
        return None
    return (
        f"An open transaction on {', '.join(topics)} holds up what follows it. "
        "`closebell transactions` says whose it is."
    )


def _held_up_by(cluster: Cluster) -> list[str]:
    partitions = partitions_of(cluster.visible_topics(TRANSACTIONAL_TOPICS))
    deadline = time.monotonic() + _HOLD_UP_SECONDS
    stuck = _unreadable_from(cluster, partitions)
    while stuck and time.monotonic() < deadline:
        time.sleep(0.05)
        stuck &= _unreadable_from(cluster, [partition for partition, _ in stuck])
    return sorted({partition.topic for partition, _ in stuck})


def _journal_lag(
    checkpoints: list[Checkpoint | None], end: int, journalled: list[TopicPositions]
) -> int:
    """Count at least 1 while a shard lacks inputs, which a shortened journal would hide."""
    last = slowest(checkpoints)
    is_behind = any(c and c.inputs and spans_between(c.inputs, journalled) for c in checkpoints)
    return max(end - (last.journal_offset if last else 0), int(is_behind))


def journal_end(cluster: Cluster) -> int:
    journal = cluster.partition(OwnTopic.JOURNAL)
    return cluster.ends([journal])[journal]
