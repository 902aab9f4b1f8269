"""`closebell convert`."""

import sys

import typer

from closebell.cli.files import Files, read_files
from closebell.cli.terminal import complain
from closebell.readers.files import ReadSettings


def command(files: Files, reading: ReadSettings) -> None:
    """Print the messages that files become, as JSON Lines."""
    output = sys.stdout.buffer
    is_refused = False
    for checked, source in read_files(files, reading):
        for refusal in checked.refusals:
            is_refused = True
            complain(f"{source}: {refusal.error}")
        if checked.message is not None:
            output.write(checked.message.encode() + b"\n")
            if source.file == "-":
                output.flush()
    output.flush()
    raise typer.Exit(1 if is_refused else 0)
