"""The files that a command is given."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from closebell.cli.terminal import progress
from closebell.readers.files import Item, ReadSettings, read_file
from closebell.settings import SetupError

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files to read; - is standard input.")
]


def read_files(names: list[str], settings: ReadSettings) -> Iterator[Item]:
    """Yield the messages of each file in turn, with a progress bar. All must exist."""
    for name in names:
        if name != "-" and (not Path(name).exists() or Path(name).is_dir()):
            raise SetupError(f"{name}: there is no such file.")
    return _read(names, settings)


def _read(names: list[str], settings: ReadSettings) -> Iterator[Item]:
    for name in names:
        with progress(name, None if name == "-" else Path(name).stat().st_size) as advance:
            yield from read_file(name, settings, advance)
