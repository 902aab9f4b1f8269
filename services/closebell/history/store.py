"""Where the history is kept: outside the engine's state, so that memory does not grow with it."""

import sqlite3
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol


class StoreError(Exception):
    """The store cannot be reached. Nothing is wrong with the input in hand."""


class HistoryLostError(Exception):
    """A part of the history is gone from its store, or damaged."""


@dataclass(frozen=True, slots=True)
class Stored:
    """Finds one value in a store."""

    places: tuple[int, ...]
    checksum: int


class HistoryStore(Protocol):
    """A value never changes. What is put again after a crash gets new places."""

    def put(self, value: bytes) -> tuple[int, ...]:
        """Return once the value is as safe as a snapshot that refers to it will be."""

    def get(self, places: tuple[int, ...]) -> bytes:
        """Return whatever is still there."""


def save(store: HistoryStore, value: bytes) -> Stored:
    packed = zlib.compress(value, level=1)
    return Stored(store.put(packed), zlib.crc32(packed))


def _load_packed(store: HistoryStore, stored: Stored) -> bytes:
    packed = store.get(stored.places)
    if not packed or zlib.crc32(packed) != stored.checksum:
        raise HistoryLostError
    return packed


def load(store: HistoryStore, stored: Stored) -> bytes:
    return zlib.decompress(_load_packed(store, stored))


def copy(source: HistoryStore, target: HistoryStore, stored: Stored) -> Stored:
    """A part that is lost stays lost, and is reported when a restatement needs it."""
    return Stored(target.put(source.get(stored.places) or b"lost"), stored.checksum)


class TemporaryStore:
    """A file that is deleted when the store is."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = OFF;"
            "CREATE TABLE history (place INTEGER PRIMARY KEY AUTOINCREMENT, value BLOB)"
        )

    def put(self, value: bytes) -> tuple[int, ...]:
        row = self._database.execute("INSERT INTO history (value) VALUES (?)", (value,))
        return (row.lastrowid or 0,)

    def get(self, places: tuple[int, ...]) -> bytes:
        row = self._database.execute("SELECT value FROM history WHERE place = ?", places).fetchone()
        return bytes(row[0]) if row else b""

    def keep_only(self, kept: Collection[Stored]) -> None:
        wanted = {stored.places for stored in kept}
        unwanted = [
            row for row in self._database.execute("SELECT place FROM history") if row not in wanted
        ]
        self._database.executemany("DELETE FROM history WHERE place = ?", unwanted)

    def size(self) -> int:
        [size] = self._database.execute("SELECT total(length(value)) FROM history").fetchone()
        return int(size)
