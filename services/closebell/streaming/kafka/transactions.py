"""Finds transactions that Kafka has left hanging, and finishes them as their coordinator decided.

A coordinator that finds no leader for a partition takes it for deleted, skips its marker, and
records the transaction as complete. The partition then shows committed readers nothing more, until
the producer's next transaction on it ends both with one outcome, right or wrong.
"""

import logging
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from kafka import TopicPartition
from kafka.admin import TransactionState
from kafka.errors import AuthorizationError, TransactionalIdNotFoundError, UnsupportedVersionError

from closebell.settings import SetupError
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.internals import write_marker
from closebell.streaming.kafka.transaction_log import TRANSACTION_LOG, recorded_decisions

_log = logging.getLogger(__name__)

#: The coordinator has decided, and is writing the markers.
ENDING = (
    TransactionState.PREPARE_COMMIT,
    TransactionState.PREPARE_ABORT,
    TransactionState.PREPARE_EPOCH_FENCE,
)
_OUTCOMES = {TransactionState.COMPLETE_COMMIT: True, TransactionState.COMPLETE_ABORT: False}
# Time for a coordinator that was frozen to learn that it is one no longer.
_SECOND_LOOK_SECONDS = 1.0


@dataclass(frozen=True)
class OpenTransaction:
    """One producer's records on one partition that no marker follows."""

    partition: TopicPartition
    #: kafka-python's `ProducerState`.
    producer: Any
    #: None if it was not looked up, or if this login may not see it.
    transactional_id: str | None = None
    is_hanging: bool = False
    #: Of one that is hanging: whether it was committed, if that can be learnt.
    is_committed: bool | None = None

    def __str__(self) -> str:
        owner = self.transactional_id or f"producer {self.producer.producer_id}"
        return (
            f"transaction of {owner} on {self.partition.topic}, partition "
            f"{self.partition.partition}, offset {self.producer.current_transaction_start_offset}"
        )


class HangingTransactionError(SetupError):
    """A transaction hangs, and this login cannot finish it."""


def open_transactions(
    cluster: Cluster, partitions: Collection[TopicPartition]
) -> list[OpenTransaction]:
    """Ask the partitions' leaders. Finds none on a cluster that cannot describe producers."""
    try:
        found = cluster.ask(lambda admin: admin.describe_producers(partitions))
    except UnsupportedVersionError:
        return []
    return [
        OpenTransaction(partition, producer)
        for partition in sorted(found)
        for producer in found[partition].active_producers
        if producer.current_transaction_start_offset >= 0
    ]


def coordinator_view(cluster: Cluster, transactional_id: str) -> Any:
    """Return kafka-python's `TransactionDescription`, or None if there is none to be had."""
    with suppress(TransactionalIdNotFoundError, UnsupportedVersionError):
        found = cluster.ask(lambda admin: admin.describe_transactions([transactional_id]))
        return found[transactional_id]
    return None


def examine(
    cluster: Cluster, partitions: Collection[TopicPartition], own_id: str | None = None
) -> list[OpenTransaction]:
    """Return the open transactions, or just those of `own_id`, and say which of them hang.

    One hangs if its coordinator has no place for it at a moment between two sightings of it.
    `own_id` is of a writer that never begins a transaction while its last is open anywhere, so the
    coordinator's last outcome is that of the one that hangs.
    """
    seen = open_transactions(cluster, partitions)
    ids = _transactional_ids(cluster, seen, own_id) if seen else {}
    if own_id:
        seen = [each for each in seen if each.producer.producer_id in ids]
    seen = [replace(each, transactional_id=ids.get(each.producer.producer_id)) for each in seen]
    suspects = [each for each in seen if _is_forgotten(cluster, each)]
    if not suspects:
        return seen
    time.sleep(_SECOND_LOOK_SECONDS)
    suspects = [each for each in suspects if _is_forgotten(cluster, each)]
    decisions = {
        name: recorded_decisions(cluster, name, producer_id)
        for producer_id, name in ids.items()
        if any(each.transactional_id == name for each in suspects)
    }
    view = coordinator_view(cluster, own_id) if own_id else None
    last_outcome = _OUTCOMES.get(view.state) if view else None
    still_open = {(t.partition, t.producer) for t in open_transactions(cluster, partitions)}

    def judged(each: OpenTransaction) -> OpenTransaction:
        if each not in suspects or (each.partition, each.producer) not in still_open:
            return each
        decision = decisions[str(each.transactional_id)].get(each.partition, last_outcome)
        return replace(each, is_hanging=True, is_committed=decision)

    return list(map(judged, seen))


def finish_hanging(cluster: Cluster, transactions: Iterable[OpenTransaction]) -> None:
    """Write the missing markers. Raises `HangingTransactionError` if any is left to an operator."""
    hanging = [each for each in transactions if each.is_hanging]
    for each in sorted(hanging, key=lambda each: each.is_committed is None):
        if each.is_committed is None:
            raise _left_to_operator(cluster, each, "this login cannot learn how it was decided")
        try:
            _write_marker(cluster, each)
        except AuthorizationError:
            raise _left_to_operator(cluster, each, "this login may not finish it") from None
        outcome = "Committed" if each.is_committed else "Aborted"
        _log.warning("%s the %s, which Kafka had left hanging.", outcome, each)


def _transactional_ids(
    cluster: Cluster, transactions: list[OpenTransaction], own_id: str | None
) -> dict[int, str]:
    if own_id:
        view = coordinator_view(cluster, own_id)
        return {view.producer_id: own_id} if view else {}
    producers = sorted({each.producer.producer_id for each in transactions})
    listed = cluster.ask(lambda admin: admin.list_transactions(producer_id_filters=producers))
    return {each.producer_id: each.transactional_id for some in listed.values() for each in some}


def _is_forgotten(cluster: Cluster, transaction: OpenTransaction) -> bool:
    name = transaction.transactional_id
    view = coordinator_view(cluster, name) if name else None
    if view is None or view.state in ENDING:
        return False
    is_ongoing = view.state is TransactionState.ONGOING
    return not (is_ongoing and transaction.partition in view.topic_partitions)


def _write_marker(cluster: Cluster, transaction: OpenTransaction) -> None:
    partition, producer = transaction.partition, transaction.producer

    def write(admin: Any) -> None:
        # A second marker could end the producer's next transaction, so look again at each try.
        if producer in admin.describe_producers([partition])[partition].active_producers:
            [topic] = admin.describe_topics([partition.topic])
            leaders = {each["partition_index"]: each["leader_id"] for each in topic["partitions"]}
            commit = bool(transaction.is_committed)
            write_marker(admin, leaders[partition.partition], partition, producer, commit=commit)

    cluster.ask(write)


def _left_to_operator(
    cluster: Cluster, transaction: OpenTransaction, cause: str
) -> HangingTransactionError:
    settings = cluster.settings
    return HangingTransactionError(
        f"Kafka has left the {transaction} hanging, and {cause}. Run `closebell transactions "
        f"--finish --kafka {settings.brokers} --topic-prefix '{settings.topic_prefix}'` with a "
        f"login that may alter the cluster and read {TRANSACTION_LOG}."
    )
