"""The backup file: a ZIP archive, in which every member has a checksum."""

import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import orjson
from pydantic import TypeAdapter

from closebell.history.store import Stored
from closebell.messages.catalog import Record
from closebell.settings import SetupError
from closebell.streaming.formats import BACKUP_FORMAT, FORMAT, require_readable

_MANIFEST, _SNAPSHOT, _OUTPUTS = "manifest.json", "snapshot", "outputs.jsonl"


@dataclass(frozen=True)
class Manifest:
    #: It has every input that Kafka had acknowledged by then.
    complete_until: datetime
    last_close: date | None
    outputs: int
    history_parts: int
    format: int = BACKUP_FORMAT
    snapshot_format: int = FORMAT


class ArchiveWriter:
    """As a history's store, it takes the parts that its snapshot will refer to."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._outputs = self._parts = 0

    def write_outputs(self, outputs: Iterable[Record]) -> None:
        with self._archive.open(_OUTPUTS, "w", force_zip64=True) as member:
            for output in outputs:
                member.write(orjson.dumps(output, option=orjson.OPT_APPEND_NEWLINE))
                self._outputs += 1

    def put(self, value: bytes) -> tuple[int, ...]:
        self._archive.writestr(_part(self._parts), value)
        self._parts += 1
        return (self._parts - 1,)

    def get(self, places: tuple[int, ...]) -> bytes:
        return self._archive.read(_part(places[0]))

    def finish(
        self, snapshot: bytes, complete_until: datetime, last_close: date | None
    ) -> Manifest:
        manifest = Manifest(complete_until, last_close, self._outputs, self._parts)
        self._archive.writestr(_SNAPSHOT, snapshot)
        self._archive.writestr(_MANIFEST, orjson.dumps(manifest))
        return manifest


@contextmanager
def writing(path: Path) -> Iterator[ArchiveWriter]:
    """An older file of that name is replaced only by a whole backup that is on the disk."""
    unfinished = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with unfinished.open("wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                yield ArchiveWriter(archive)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise SetupError(f"{path} cannot be written: {error.strerror or error}.") from None
    finally:
        if unfinished.exists():
            unfinished.unlink()


class Archive:
    """A backup that has been read through, and found whole."""

    def __init__(self, path: Path) -> None:
        try:
            self._archive = archive = ZipFile(path)
            fields = orjson.loads(archive.read(_MANIFEST))
            require_readable(fields["format"], "backup", BACKUP_FORMAT)
            self.manifest = manifest = TypeAdapter(Manifest).validate_python(fields)
            require_readable(manifest.snapshot_format, "backup's snapshot")
            wanted = {_SNAPSHOT, _OUTPUTS, *map(_part, range(manifest.history_parts))}
            if not wanted.issubset(archive.namelist()) or archive.testzip():
                raise BadZipFile
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise SetupError(f"{path} cannot be read: {error.strerror}.") from None
        except (
            BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            TypeError,
            ValueError,
        ):
            raise SetupError(
                f"{path} is damaged, or is no backup of Closebell. Nothing has been changed."
            ) from None

    def snapshot(self) -> bytes:
        return self._archive.read(_SNAPSHOT)

    def part(self, stored: Stored) -> bytes:
        return self._archive.read(_part(stored.places[0]))

    def outputs(self) -> Iterator[Record]:
        with self._archive.open(_OUTPUTS) as lines:
            yield from map(orjson.loads, lines)

    def close(self) -> None:
        self._archive.close()


def _part(number: int) -> str:
    return f"history/{number}"
