"""The rows of a sheet, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path


class Figure(str):
    """A number that a spreadsheet held as one. Its decimal mark is a point in every locale."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class TableRow:
    line: int
    cells: list[str]
    #: Why it could not be split into cells.
    fault: str | None = None

    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def __str__(self) -> str:
        return ",".join(self.cells)


@dataclass(frozen=True)
class Sheet:
    """Rows that can be read any number of times."""

    rows: Callable[[], Iterator[TableRow]]
    name: str = ""
    #: What separates the cells. None in a workbook.
    delimiter: str | None = None
    is_live: bool = False
    path: Path | None = None


#: "NA" is not here: it is Namibia, and a ticker.
NO_TEXT = frozenset({"", "-", "--", "---", "\u2013", "\u2014", "n/a", "#n/a", "n.a.", "null"})
_NO_FIGURE = NO_TEXT | {"na", "nan", "none", "nil", ".", "..", "...", "no data", "nd", "#n/a n/a"}
_REMARK = re.compile(
    r"[*©]|```|(?:sources?|notes?|disclaimer):|(?:generated|exported|downloaded|copyright) "
    r"|data from |last updated|report (?:generated|created|date)",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\ufeff"))


def clean(cell: str) -> str:
    """Drop what cannot be seen, and make each run of blank space one plain space."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return " ".join(cell.split())


def is_marked_remark(cell: str) -> bool:
    return _REMARK.match(cell) is not None


def is_blank(cell: str) -> bool:
    """Tell whether a cell says that there is no figure."""
    return cell.lower() in _NO_FIGURE or (len(cell) > 3 and not cell.strip("*-/"))
