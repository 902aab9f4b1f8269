"""`closebell transactions`."""

import sys
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from closebell.cli.terminal import complain, plain, write_records
from closebell.messages.catalog import Record
from closebell.settings import KafkaSettings, SetupError

if TYPE_CHECKING:
    from closebell.streaming.kafka.transactions import OpenTransaction


class Outcome(StrEnum):
    COMMIT = "commit"
    ABORT = "abort"


def command(
    kafka: KafkaSettings,
    finish: Annotated[
        bool, typer.Option("--finish", help="Finish those that hang, as their coordinator decided.")
    ] = False,
    assume: Annotated[
        Outcome | None, typer.Option(help="The decision to take where Kafka has kept none.")
    ] = None,
) -> None:
    """List the open transactions on the service's topics, and finish those that Kafka forgot."""
    from closebell.cli.service.connecting import connected
    from closebell.streaming.kafka.transaction_log import TRANSACTION_LOG
    from closebell.streaming.kafka.transactions import examine, finish_hanging
    from closebell.streaming.progress import TRANSACTIONAL_TOPICS

    with connected(kafka) as cluster:
        found = examine(cluster, cluster.partitions(*TRANSACTIONAL_TOPICS))
        if assume is not None:
            assumed = assume is Outcome.COMMIT
            found = [replace(t, is_committed=assumed) if _is_undecided(t) else t for t in found]
        _show(found)
        if not finish:
            return
        if undecided := next(filter(_is_undecided, found), None):
            raise SetupError(
                f"This login finds no decision on the {undecided}. Use one that may read "
                f"{TRANSACTION_LOG}. If that finds none either, give one with --assume."
            )
        finish_hanging(cluster, found)
    complain(f"Finished {sum(each.is_hanging for each in found)} of {len(found)}.")


def _is_undecided(transaction: "OpenTransaction") -> bool:
    return transaction.is_hanging and transaction.is_committed is None


def _show(transactions: list["OpenTransaction"]) -> None:
    records = list(map(_as_record, transactions))
    if not sys.stdout.isatty():
        write_records(records)
    elif not records:
        complain("No transaction is open.")
    else:
        for transaction, record in zip(transactions, records, strict=True):
            state = f"hanging; decision: {record['decision']}" if record["hanging"] else "open"
            print(plain(f"The {transaction} is {state}."))


def _as_record(transaction: "OpenTransaction") -> Record:
    decisions = {True: Outcome.COMMIT, False: Outcome.ABORT, None: "unknown"}
    return {
        "topic": transaction.partition.topic,
        "partition": transaction.partition.partition,
        "offset": transaction.producer.current_transaction_start_offset,
        "producer_id": transaction.producer.producer_id,
        "transactional_id": transaction.transactional_id,
        "hanging": transaction.is_hanging,
        "decision": decisions[transaction.is_committed] if transaction.is_hanging else None,
    }
