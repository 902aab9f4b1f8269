"""CSV that a spreadsheet reads as it stands: no cell is JSON, and none runs as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from closebell.messages.catalog import Record
from closebell.reports.cells import not_a_formula

_DEEPEST = 10


def csv_text(columns: Sequence[str], rows: Iterable[Record]) -> str:
    """A column such as `headroom.rise` reaches into an object."""
    text, paths = io.StringIO(), [column.split(".") for column in columns]
    writer = csv.writer(text)
    writer.writerow(_cell(column.replace(".", "_")) for column in columns)
    writer.writerows([_cell(_reach(row, path)) for path in paths] for row in rows)
    return text.getvalue()


def _reach(value: Any, path: list[str]) -> Any:
    for step in path:
        value = value.get(step) if value else None
    return value


def _cell(value: Any) -> Any:
    if isinstance(value, str | dict | list | bool):
        return not_a_formula(_in_words(value))
    return value


def _in_words(value: Any, depth: int = 0) -> str:
    """Write a list as `A, B`, and an object as `US: 0.6, JP: 0.4`."""
    if depth > _DEEPEST:
        return "..."
    if isinstance(value, dict):
        parts = [f"{name}: {_in_words(each, depth + 1)}" for name, each in value.items()]
    elif isinstance(value, list):
        parts = [_in_words(each, depth + 1) for each in value]
    else:
        return (
            str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)
        )
    return f"({', '.join(parts)})" if depth else ", ".join(parts)
