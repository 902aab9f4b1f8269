"""What every reader is given, and what it gives back."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import orjson

from closebell.messages.checking import Checked, check, refuse
from closebell.messages.source import FileSource
from closebell.readers.settings import ReadSettings

Item = tuple[Checked, FileSource]

_MOST_LISTED = 8


class UnreadableError(Exception):
    """The rest of a file cannot be read. The text gives the cause and the remedy."""

    def __init__(self, text: str, line: int | None = None) -> None:
        super().__init__(text)
        self.line = line


class BadValueError(ValueError):
    """One row cannot be used. The text gives the cause and the remedy."""


@dataclass(frozen=True)
class FileReading:
    """The reading of one file."""

    name: str
    settings: ReadSettings
    on_note: Callable[[str], None] | None = None
    #: The country of each ticker in the holdings files that the same command has read.
    tickers: dict[str, str] = field(default_factory=dict)
    #: The sheet that `name` ends in, if it names one.
    sheet: str = ""
    _noted: set[str] = field(default_factory=set, init=False)

    def note(self, text: str) -> None:
        """Tell the user, once, of something that was assumed or left out."""
        if self.on_note and text not in self._noted:
            self._noted.add(text)
            self.on_note(f"{self.name}: {text}")

    def of_sheet(self, name: str) -> "FileReading":
        """Return a reading whose notes and errors say which sheet they are about."""
        return replace(self, name=f"{self.name}/{name}", sheet=name)

    @property
    def file_name(self) -> str:
        """The file's own name, without its folder or its sheet."""
        return PurePath(self.name.removesuffix(f"/{self.sheet}")).name

    def message(self, fields: Mapping[str, Any], line: int) -> Item:
        """Check a message as if it had been published. Fields that are None are left out."""
        stated = {name: value for name, value in fields.items() if value is not None}
        return check(orjson.dumps(stated)), FileSource(self.name, line)

    def refusal(self, error: str, line: int, payload: str = "") -> Item:
        return refuse(error, payload.encode(errors="replace")), FileSource(self.name, line)


def listed(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    """Join names for a sentence, cutting a long list short."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def column_flag(role: str, label: str) -> str:
    """Return the flag that gives a column its role, as it is typed in a shell."""
    is_plain = not any(mark in label for mark in '"$`!\\')
    return f"--column {role}=" + (label and (f'"{label}"' if is_plain else shlex.quote(label)))


def guarded(items: Callable[[], Iterator[Item]], reading: FileReading) -> Iterator[Item]:
    """Yield the items, and as a refusal whatever stops their reading."""
    item = None
    try:
        for item in items():
            yield item
    except UnreadableError as error:
        yield reading.refusal(str(error), error.line or (item[1].line + 1 if item else 1))
    else:
        if item is None:
            reading.note("it gives no messages.")
