"""Passes over the rows of a plain table that are no data: headings, captions and footers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from closebell.readers.reading import FileReading, UnreadableError, quoted
from closebell.readers.tables.headings import Column, cell_of
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.remarks import is_cut_short, is_remark
from closebell.readers.tables.rows import TableRow

_MOST_FOOTER_ROWS = 200
_SUBTOTAL = re.compile(r"sub-? ?total\b.*", re.IGNORECASE)
_LABEL = re.compile(r"[^\W\d]{3}\D{2,}(?::.*)?")


@dataclass(frozen=True)
class Body:
    header: TableRow
    reading: FileReading
    #: Filled in once the rows have been read.
    footers: list[TableRow]
    #: The column in which "Total" is data.
    keeps_total: Column | None
    #: The column of a history's days.
    day: Column | None

    def data(self, rows: Iterator[TableRow]) -> Iterator[TableRow]:
        """Yield the rows of data. A remark is a footer only if no data follows it."""
        held: list[TableRow] = []
        follows_gap = False
        for row in rows:
            if not (filled := row.filled()):
                follows_gap = follows_gap or not held
            elif self._is_header(row) or filled[0].startswith("# "):
                continue
            elif self._may_be_footer(row) and len(held) < _MOST_FOOTER_ROWS:
                held.append(row)
            elif not (_SUBTOTAL.fullmatch(filled[0]) and self.keeps_total is None):
                yield from (one for one in held if not self._is_caption(one))
                yield row
                held, follows_gap = [], False
        while held and not follows_gap and is_cut_short(held[0]):
            yield held.pop(0)
        self.footers[:] = held
        has_figures = any(take_apart(cell) for row in held for cell in row.cells[1:])
        if held and (not follows_gap or has_figures or is_cut_short(held[0])):
            self.reading.note(
                f"line {held[0].line} on is taken for a footer: {quoted(str(held[0]))}"
            )

    def _is_header(self, row: TableRow) -> bool:
        """Refuse other headings, below which figures would be taken for the wrong series."""
        if not (self.day and self.day.heading and cell_of(row, self.day) == self.day.heading):
            return row.cells == self.header.cells
        again = dict(enumerate(row.cells))
        if any(cell and cell != again.get(at) for at, cell in enumerate(self.header.cells)):
            raise UnreadableError(
                "row: other headings start here. Give each table in a file of its own.", row.line
            )
        return True

    def _may_be_footer(self, row: TableRow) -> bool:
        is_label = _LABEL.fullmatch(cell_of(row, self.day)) is not None
        return is_label or is_remark(row, cell_of(row, self.keeps_total))

    def _is_caption(self, row: TableRow) -> bool:
        """Between the rows of a history, a lone word such as a month's name has lost no figure."""
        if not self.day or row.filled()[1:] or any(map(str.isdecimal, str(row))):
            return False
        self.reading.note("captions between the rows are left out.")
        return True
