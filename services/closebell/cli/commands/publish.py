"""`closebell publish`."""

from typing import Annotated

import typer

from closebell.cli.files import Files, read_files
from closebell.readers.files import ReadSettings
from closebell.settings import KafkaSettings

Wait = Annotated[
    bool,
    typer.Option(
        "--wait",
        envvar="CLOSEBELL_WAIT",
        help="Return once they are processed, and say what was rejected or is waiting.",
    ),
]


def command(files: Files, kafka: KafkaSettings, reading: ReadSettings, wait: Wait = False) -> None:
    """Check the messages in files, and publish them in order."""
    from closebell.cli.service.connecting import connected
    from closebell.cli.service.publishing import publish

    items = read_files(files, reading)
    with connected(kafka) as cluster:
        rejected = publish(cluster, items, wait=wait)
    raise typer.Exit(1 if rejected else 0)
