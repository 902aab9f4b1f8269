"""`closebell dead-letters`."""

import sys
from typing import Annotated

import typer

from closebell.cli.terminal import complain, plain, write_records
from closebell.messages.catalog import Record
from closebell.messages.checking import Checked, refuse
from closebell.messages.envelopes import check_record
from closebell.messages.source import TopicSource
from closebell.messages.topics import OutputTopic
from closebell.settings import KafkaSettings, SetupError


def command(
    kafka: KafkaSettings,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Only these dead letters.")
    ] = None,
    matching: Annotated[
        str | None, typer.Option(help="Only those with this text in the error or the payload.")
    ] = None,
    republish: Annotated[
        bool, typer.Option("--republish", help="Publish their payloads again, and wait.")
    ] = False,
) -> None:
    """List rejected inputs, and publish them again once the cause is fixed."""
    from closebell.cli.service.connecting import connected
    from closebell.cli.service.publishing import publish
    from closebell.streaming.subscription import Subscription

    if republish and not (ids or matching):
        raise SetupError(
            "--republish needs ids or --matching: an old rejected event could act a second time "
            "if it was mended and published since."
        )
    with connected(kafka) as cluster:
        letters = [
            letter
            for letter in Subscription(
                cluster, [OutputTopic.DEAD_LETTERS], from_beginning=True
            ).so_far()
            if (not ids or letter["id"] in ids)
            and (not matching or matching in letter["error"] or matching in letter["payload"])
        ]
        if unknown := sorted(set(ids or ()) - {letter["id"] for letter in letters}):
            raise SetupError(f"No dead letter that matches has the id {unknown[0]}.")
        if not republish:
            _show(letters)
            return
        # A payload that was rejected twice is published once.
        distinct = {letter["payload"]: letter for letter in letters}.values()
        items = [
            (checked, TopicSource(**letter["source"]))
            for letter in distinct
            for checked in _checked(letter)
        ]
        raise typer.Exit(1 if publish(cluster, items, wait=True) else 0)


def _checked(letter: Record) -> list[Checked]:
    if letter["truncated"]:
        return [refuse("payload: only its start was kept. Publish it from its own source.", b"")]
    return check_record(letter["payload"].encode())


def _show(letters: list[Record]) -> None:
    if not sys.stdout.isatty():
        write_records(letters)
        return
    for letter in letters:
        source = TopicSource(**letter["source"])
        print(
            plain(f"{letter['id']}  ({source})\n  {letter['error']}\n  {letter['payload'][:200]}")
        )
    if not letters:
        complain("There are no dead letters.")
