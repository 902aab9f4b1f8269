"""Reads any supported file as checked messages."""

import gzip
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from closebell.messages.checking import Checked, check
from closebell.messages.source import FileSource
from closebell.settings import Settings

Item = tuple[Checked, FileSource]


class ReadSettings(Settings):
    """What a file may leave open."""


def read_file(
    name: str, settings: ReadSettings, on_progress: Callable[[int], None] | None = None
) -> Iterator[Item]:
    """Yield each message of a file, or of standard input for `-`, with where it stands.

    `on_progress` is told how many bytes of the file have been read so far.
    """
    with ExitStack() as stack:
        raw = sys.stdin.buffer if name == "-" else stack.enter_context(Path(name).open("rb"))
        is_gzip = raw.peek(2)[:2] == b"\x1f\x8b"  # type: ignore[union-attr]
        lines = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if is_gzip else raw
        for number, line in enumerate(lines, start=1):
            if line := line.strip():
                yield check(line), FileSource(name, number)
            if on_progress and name != "-":
                on_progress(raw.tell())
