"""Sorts more rows than fit in memory."""

import marshal
import sqlite3
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from types import TracebackType
from typing import Any, Self

from closebell.readers.reading import UnreadableError


class Sorter:
    """Holds tuples of plain values in a temporary file, and gives them back grouped by key."""

    def __init__(self) -> None:
        self._store = sqlite3.connect("", check_same_thread=False)
        self._store.execute("CREATE TABLE entries (key TEXT, entry BLOB)")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, _kind: object, error: BaseException | None, _traceback: TracebackType | None
    ) -> None:
        self._store.close()
        if isinstance(error, sqlite3.Error):
            raise UnreadableError(
                f"file: it cannot be sorted ({error}). Make room in the temporary folder."
            )

    def add(self, key: str, entry: tuple[Any, ...]) -> None:
        self._store.execute("INSERT INTO entries VALUES (?, ?)", (key, marshal.dumps(entry)))

    def groups(self) -> Iterator[tuple[str, Iterator[tuple[Any, ...]]]]:
        """Yield each key in rising order, with its entries in the order that they were added."""
        stored = self._store.execute("SELECT key, entry FROM entries ORDER BY key, rowid")
        for key, entries in groupby(stored, itemgetter(0)):
            yield key, (marshal.loads(entry) for _, entry in entries)
