"""Where the history is kept: outside the engine's state, so that memory does not grow with it."""

import os
import tempfile
import weakref
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count
from typing import Protocol

_MEMORY_BYTES = 2 * 2**20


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
    return save_packed(store, zlib.compress(value, level=1))


def save_packed(store: HistoryStore, packed: bytes) -> Stored:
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


class _File:
    """It has no name, only grows, and is deleted when nothing refers to it any more."""

    def __init__(self) -> None:
        with tempfile.TemporaryFile() as file:
            self.descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.descriptor)
        self.writer, self.size = os.getpid(), 0

    def append(self, value: bytes) -> "_Extent":
        start, rest = self.size, memoryview(value)
        while rest:
            written = os.pwrite(self.descriptor, rest, self.size)
            self.size, rest = self.size + written, rest[written:]
        return _Extent(self, start, len(value))


@dataclass(frozen=True, slots=True)
class _Extent:
    file: _File
    start: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __bytes__(self) -> bytes:
        return os.pread(self.file.descriptor, self.length, self.start)


class TemporaryStore:
    """A file that is deleted when the store is. The first values, up to `room`, stay in memory.

    After `os.fork`, each process has the store as it was, and neither sees the other's changes.
    """

    def __init__(self, room: float = _MEMORY_BYTES) -> None:
        self._values: dict[int, bytes | _Extent] = {}
        # Below zero, so that none can be taken for an offset in a topic.
        self._places = count(-1, -1)
        self._room = room
        self._file: _File | None = None

    def put(self, value: bytes) -> tuple[int, ...]:
        place = next(self._places)
        self._room -= len(value)
        self._values[place] = value if self._room >= 0 else self._write(value)
        return (place,)

    def get(self, places: tuple[int, ...]) -> bytes:
        return bytes(self._values.get(places[0], b""))

    def keep_only(self, kept: Collection[Stored]) -> None:
        wanted = {stored.places for stored in kept}
        self._values = {at: value for at, value in self._values.items() if (at,) in wanted}
        if self._file and self._file.size > 2 * self.size():
            self._file = None
            self._values = {at: self._write(bytes(value)) for at, value in self._values.items()}

    def size(self) -> int:
        return sum(map(len, self._values.values()))

    def _write(self, value: bytes) -> _Extent:
        try:
            if self._file is None or self._file.writer != os.getpid():
                self._file = _File()
            return self._file.append(value)
        except OSError as error:
            raise StoreError(f"writing to {tempfile.gettempdir()}: {error!r}") from error
