"""A table: its headings, the rows of data under them, and the remarks around them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from itertools import chain, islice
from typing import TypeVar

from closebell.readers.reading import (
    BadValueError,
    FileReading,
    Item,
    UnreadableError,
    listed,
    quoted,
)
from closebell.readers.tables.conventions import Conventions
from closebell.readers.tables.headings import Column, Headings, parse_heading
from closebell.readers.tables.numbers import SCALES, take_apart
from closebell.readers.tables.rows import Sheet, TableRow

_MOST_TITLE_ROWS = 100
_MOST_FOOTER_ROWS = 200
#: "NA" is not here: it is Namibia, and a ticker.
_NO_TEXT = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "#n/a", "n.a.", "null"})
_NO_FIGURE = _NO_TEXT | {"na", "nan", "none", "..", "...", "no data", "nd"}
_TOTAL = re.compile(
    r"(?:(?:grand|account|portfolio|fund) )?(?:totals?|sum|summe|gesamt)"
    r"(?: (?:holdings|portfolio|fund|net assets|assets|market value))?:?",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(r"sub-? ?total\b.*", re.IGNORECASE)
_REMARK = re.compile(
    r"[*©]|```|(?:sources?|notes?|disclaimer):|(?:generated|exported|downloaded|copyright) "
    r"|data from |last updated|report (?:generated|created|date)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[]?(?:(?:in|us|usd|eur|gbp|jpy|units?|shares|text|date|yyyy-mm-dd|percent|"
    rf"{'|'.join(word for word in SCALES if len(word) > 1)}|[$€£¥%'-]|(?<=[$€£ ])[kmb]) ?)+[)\]]?",
    re.IGNORECASE,
)
_TITLE_SCALE = re.compile(r"\b(thousand|million|billion)s?\b", re.IGNORECASE)

_Result = TypeVar("_Result")


class Table:
    def __init__(
        self,
        sheet: Sheet,
        reading: FileReading,
        titles: list[TableRow],
        header: TableRow,
        rest: Iterator[TableRow],
    ) -> None:
        self.sheet = sheet
        self.reading = reading
        self.titles = titles
        self.line = header.line
        #: Known once the rows have been read.
        self.footers: list[TableRow] = []
        self.conventions = Conventions(sheet, reading)
        self._header = header
        self._rest = rest
        self.headings = headings_of(header)
        self._read_units()

    def first_row(self) -> TableRow | None:
        """Return the first row under the headings, leaving it to be read."""
        row = next((row for row in self._rest if any(row.cells)), None)
        self._rest = chain([row] if row else [], self._rest)
        return row

    def without_remarks(self, columns: list[Column]) -> list[Column]:
        """Leave out of a wide table the columns that hold words and no figures."""
        if self.sheet.is_live:
            return columns
        rows = list(islice(self.sheet.rows(), len(self.titles) + 1, len(self.titles) + 50))

        def holds_words(column: Column) -> bool:
            cells = [self.cell(row, column) for row in rows]
            filled = [cell for cell in cells if cell.lower() not in _NO_FIGURE]
            return len(filled) > 1 and not any(map(take_apart, filled))

        return [column for column in columns if not holds_words(column)]

    def each(
        self, read: Callable[[TableRow], _Result], keeps_total: Column | None = None
    ) -> Iterator[tuple[TableRow, _Result | BadValueError]]:
        """Read each row of data. A "Total" is data only if it stands in `keeps_total`."""
        for row in self._rows(keeps_total):
            try:
                self._require_whole(row)
                yield row, read(row)
            except BadValueError as error:
                yield row, error

    def refusal(self, row: TableRow, error: BadValueError | str) -> Item:
        return self.reading.refusal(str(error), row.line, str(row))

    def cell(self, row: TableRow, column: Column | None) -> str:
        return row.cells[column.position] if column and column.position < len(row.cells) else ""

    def text(self, row: TableRow, column: Column | None) -> str | None:
        cell = self.cell(row, column)
        if column and cell.startswith("#") and cell.endswith(("!", "?")):
            raise BadValueError(f"{column.heading}: {quoted(cell)} is an error. Give a value.")
        return None if cell.lower() in _NO_TEXT else str(cell)

    def number(
        self, row: TableRow, column: Column | None, *, is_share: bool = False
    ) -> float | None:
        cell = self.cell(row, column)
        if column is None or cell.lower() in _NO_FIGURE:
            return None
        try:
            return self.conventions.number(cell, row.line, column.power, is_share=is_share)
        except BadValueError as error:
            raise BadValueError(f"{column.heading}: {error}") from None

    def day(self, row: TableRow, column: Column | None) -> date | None:
        """Return a date. Only an empty cell or a dash is none: a lost date would apply at once."""
        cell = self.cell(row, column)
        if column is None or not cell.strip("-"):
            return None
        try:
            return self.conventions.day(cell, row.line)
        except BadValueError as error:
            raise BadValueError(f"{column.heading or 'date'}: {error}") from None

    def required(
        self,
        row: TableRow,
        column: Column | None,
        read: Callable[[TableRow, Column | None], _Result | None],
    ) -> _Result:
        if (value := read(row, column)) is None:
            raise BadValueError(f"{(column and column.heading) or 'date'}: is missing. Fill it in.")
        return value

    def require_distinct(self, columns: Iterable[Column]) -> None:
        for heading, count in Counter(one.heading for one in columns).items():
            if count > 1:
                raise self._twice(heading)

    def require_ticker(self, field: str) -> str:
        """Return the subject of a table that has no column for it."""
        if self.reading.settings.ticker is None:
            raise UnreadableError(
                f"{field}: the table has no such column. Add one, or give --ticker.", self.line
            )
        return self.reading.settings.ticker

    def require_every_cell(self, row: TableRow) -> None:
        """Refuse a short row, where a lost cell would move figures under other headings."""
        if self.sheet.delimiter and len(row.cells) <= self.headings.named[-1].position:
            raise BadValueError("row: it has fewer cells than the headings. Add the empty ones.")

    def scaled_by_title(self, column: Column) -> Column:
        """Give a column of amounts with no unit the one that a title states, as "in millions"."""
        words = {word.lower() for row in self.titles for word in _TITLE_SCALE.findall(str(row))}
        if column.power or not words:
            return column
        if len(words) > 1:
            raise UnreadableError(
                f"{column.heading}: the title names several units. "
                f'Put the right one in the heading, as in "{column.heading} (millions)".',
                self.line,
            )
        word = words.pop()
        self.reading.note(f"amounts are read in {word}s, as the title says.")
        return replace(column, power=SCALES[word])

    def account_for(self, used: Iterable[Column | None], fields: Iterable[str] = ()) -> None:
        """Refuse a used heading that is there twice, and tell of the columns that are not used."""
        taken = {column.position: column.heading.casefold() for column in used if column}
        headings = set(taken.values())
        unused = []
        for other in self.headings.named:
            if other.heading.casefold() not in headings:
                nearest = get_close_matches(other.key[:60], list(fields), n=1, cutoff=0.8)
                unused.append(quoted(other.heading) + "".join(f' ("{n}"?)' for n in nearest))
            elif other.position not in taken:
                raise self._twice(other.heading)
        if unused and fields:
            self.reading.note(f"these columns are not used: {listed(unused)}.")

    def _twice(self, heading: str) -> UnreadableError:
        return UnreadableError(f"{heading}: two columns have this heading. Remove one.", self.line)

    def _read_units(self) -> None:
        row = self.first_row()
        if row is None or not all(map(_UNIT.fullmatch, row.filled())):
            return
        if len(self.cell(row, self.headings.named[0])) not in (2, 3):  # US and USD are data.
            next(self._rest)
            self.headings = Headings(
                parse_heading(old.position, old.heading, self.cell(row, old))
                for old in self.headings.columns
            )

    def _require_whole(self, row: TableRow) -> None:
        if row.fault:
            raise BadValueError(row.fault)
        width = self.headings.named[-1].position + 1
        if self.sheet.delimiter and any(row.cells[width:]):
            raise BadValueError(
                f"row: it has {len(row.cells)} cells under {width} headings. "
                f"Put quotes round any value that holds a {self.sheet.delimiter!r}."
            )

    def _rows(self, keeps_total: Column | None) -> Iterator[TableRow]:
        """Yield the rows of data. A remark is a footer only if no data follows it."""
        held: list[TableRow] = []
        follows_gap = False
        for row in self._rest:
            if not (filled := row.filled()):
                follows_gap = follows_gap or not held
            elif row.cells == self._header.cells or filled[0].startswith("# "):
                continue
            elif self._is_remark(row, filled, keeps_total) and len(held) < _MOST_FOOTER_ROWS:
                held.append(row)
            elif not (_SUBTOTAL.fullmatch(filled[0]) and keeps_total is None):
                yield from held
                yield row
                held, follows_gap = [], False
        while held and not follows_gap and _is_cut_short(held[0]):
            yield held.pop(0)
        self.footers = held
        if held and (not follows_gap or _is_cut_short(held[0])):
            self.reading.note(
                f"line {held[0].line} on is taken for a footer: {quoted(str(held[0]))}"
            )

    def _is_remark(self, row: TableRow, filled: list[str], keeps_total: Column | None) -> bool:
        if row.fault:
            return False
        if len(filled) == 1 or _REMARK.match(filled[0]):
            return True
        if _TOTAL.fullmatch(filled[0]) and self.cell(row, keeps_total) != filled[0]:
            return all(cell.lower() in _NO_FIGURE or take_apart(cell) for cell in filled[1:])
        return len(filled[0].split()) > 4 and not any(map(take_apart, filled))


def _is_cut_short(row: TableRow) -> bool:
    """Tell a row of data that has only its first cell from a footer."""
    first, *others = row.filled()
    is_marked = _REMARK.match(first) or _TOTAL.fullmatch(first) or ":" in first
    return not others and not is_marked and len(first.split()) < 3


def headings_of(row: TableRow) -> Headings:
    return Headings(parse_heading(position, cell) for position, cell in enumerate(row.cells))


def find_table(
    splittings: list[Sheet],
    reading: FileReading,
    fits: Callable[[Headings], bool],
    is_wanted: Callable[[Table], object] = lambda _table: True,
) -> Table | None:
    """Return the first table whose headings fit, reading no further than it must."""
    readers = [sheet.rows() for sheet in splittings]
    titles: list[list[TableRow]] = [[] for _ in splittings]
    for _ in range(_MOST_TITLE_ROWS):
        for sheet, rows, above in zip(splittings, readers, titles, strict=True):
            for row in islice(rows, 1):
                if len(row.filled()) > 1 and fits(headings_of(row)):
                    below = islice(sheet.rows(), len(above) + 1, None)
                    if is_wanted(table := Table(sheet, reading, above, row, below)):
                        return table
                above.append(row)
    return None
