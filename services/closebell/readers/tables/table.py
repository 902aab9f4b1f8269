"""A table: its headings, the rows of data under them, and the remarks around them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property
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
from closebell.readers.tables.body import Body
from closebell.readers.tables.conventions import Conventions
from closebell.readers.tables.headings import (
    CURRENCY,
    Column,
    Headings,
    cell_of,
    key_of,
    parse_heading,
)
from closebell.readers.tables.numbers import SCALES, take_apart
from closebell.readers.tables.remarks import descriptions
from closebell.readers.tables.rows import NO_TEXT, Sheet, TableRow, is_blank
from closebell.readers.tables.titles import title_code

_SAMPLE_ROWS = 50
_MOST_TOLD = 40
_UNIT = re.compile(
    r"[(\[]?(?:(?:in|us|usd|eur|gbp|jpy|units?|shares|text|date|yyyy-mm-dd|percent|"
    rf"{'|'.join(word for word in SCALES if len(word) > 1)}|[$€£¥%'-]|(?<=[$€£ ])[kmb]) ?)+[)\]]?",
    re.IGNORECASE,
)
_TITLE_SCALE = re.compile(r"\b(thousand|million|billion)s?\b", re.IGNORECASE)

_Result = TypeVar("_Result")


class NoSubjectError(UnreadableError):
    """A table does not say which security or company it is about."""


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
        #: The first rows of the workbook's sheets that hold no table, if this is its only one.
        self.cover: list[TableRow] = []
        self.line = header.line
        #: Known once the rows have been read.
        self.footers: list[TableRow] = []
        self.conventions = Conventions(sheet, reading)
        self.header = header
        self._last_heading = header.line
        self._rest = rest
        self.headings = headings_of(header, reading)
        self._read_units()

    def first_row(self) -> TableRow | None:
        """Return the first row under the headings, leaving it to be read."""
        row = next((row for row in self._rest if any(row.cells)), None)
        self._rest = chain([row] if row else [], self._rest)
        return row

    @cached_property
    def sample(self) -> list[TableRow]:
        """Return the first rows that may be data. Of a feed, that is one."""
        if self.sheet.is_live:
            return list(filter(None, [self.first_row()]))
        rows = []
        with suppress(UnreadableError):  # The reading proper reports it, in its place.
            below = (row for row in self.sheet.rows() if row.line > self._last_heading)
            for row in islice(below, _SAMPLE_ROWS):
                rows.append(row)
        return [row for row in rows if len(row.filled()) > 1]

    def holds(self, column: Column, is_such: Callable[[str], object], part: float = 0.8) -> bool:
        """Tell whether so large a part of a column's first values are of some kind."""
        cells = [cell for row in self.sample if not is_blank(cell := self.cell(row, column))]
        return bool(cells) and sum(bool(is_such(cell)) for cell in cells) >= part * len(cells)

    def without_remarks(self, columns: list[Column]) -> list[Column]:
        """Leave out of a wide table the columns that hold words and no figures."""

        def holds_words(column: Column) -> bool:
            filled = [cell for row in self.sample if not is_blank(cell := self.cell(row, column))]
            return len(filled) > 1 and not any(map(take_apart, filled))

        return [column for column in columns if not holds_words(column)]

    def each(
        self,
        read: Callable[[TableRow], _Result],
        keeps_total: Column | None = None,
        dated_by: Column | None = None,
    ) -> Iterator[tuple[TableRow, _Result | BadValueError]]:
        """Read each row of data. A "Total" is data only if it stands in `keeps_total`.

        Above and below a history, rows with words and no date in `dated_by` describe its series.
        """
        described = descriptions(self.sample, dated_by.position) if dated_by else []
        if described:
            self.reading.note("the rows above its first date are taken to describe its series.")
        body = Body(self.header, self.reading, self.footers, keeps_total, dated_by)
        for row in body.data(self._rest):
            if described and (row.line < described[-1].line or row in described):
                continue
            try:
                self.require_whole(row)
                yield row, read(row)
            except BadValueError as error:
                yield row, error

    def body(self) -> Iterator[TableRow]:
        """Yield every row under the headings, for a reader that tells data from the rest itself."""
        return self._rest

    def refusal(self, row: TableRow, error: BadValueError | str) -> Item:
        return self.reading.refusal(str(error), row.line, str(row))

    cell = staticmethod(cell_of)

    def text(self, row: TableRow, column: Column | None) -> str | None:
        cell = self.cell(row, column)
        if column and cell.startswith("#") and cell.endswith(("!", "?")):
            raise BadValueError(f"{column.heading}: {quoted(cell)} is an error. Give a value.")
        return None if cell.lower() in NO_TEXT else str(cell)

    def number(
        self, row: TableRow, column: Column | None, *, is_share: bool = False
    ) -> float | None:
        cell = self.cell(row, column)
        if column is None or is_blank(cell):
            return None
        try:
            return self.conventions.number(cell, row.line, column.power, is_share=is_share)
        except BadValueError as error:
            raise BadValueError(f"{column.heading}: {error}") from None

    def number_or_none(
        self, row: TableRow, column: Column | None, *, is_share: bool = False
    ) -> float | None:
        """For a look at the figures. The reading proper reports a bad one, if it is used."""
        with suppress(BadValueError, UnreadableError):
            return self.number(row, column, is_share=is_share)
        return None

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
        if not (ticker := self.reading.settings.ticker or title_code(self.titles, self.sheet.name)):
            raise NoSubjectError(
                f"{field}: the table has no such column. Give --ticker NAME, or "
                f"--column {field}=HEADING.",
                self.line,
            )
        if not self.reading.settings.ticker:
            self.reading.note(f"its title names the {field} {ticker}; see --ticker.")
        return ticker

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

    def account_for(
        self,
        used: Mapping[str, Column | None] | Iterable[Column | None],
        fields: Iterable[str] = (),
        besides: Iterable[Column | None] = (),
    ) -> None:
        """Tell which columns are taken for what, by role, and which are left out.

        Refuses a used heading that is there twice. An unused one is shown with the nearest of
        `fields`. Those `besides` are used too, with no role to tell of.
        """
        if isinstance(used, Mapping):
            renamed = [
                f"{quoted(column.label)} for {role}"
                for role, column in used.items()
                if column and (column.meaning or column.key != key_of(role))
            ]
            if renamed:
                self.reading.note(f"these columns are taken: {', '.join(renamed)}.")
            used = used.values()
        taken = {column.position: column for column in (*used, *besides) if column}
        headings = {column.heading.casefold() for column in taken.values() if not column.is_given}
        unused, fields = [], list(fields)
        for other in (column for column in self.headings.named if column.position not in taken):
            # A bank may put the currency after each of its figures.
            if other.heading.casefold() in headings and not (
                other.key in CURRENCY and self.headings.role("quantity")
            ):
                raise self._twice(other.heading)
            nearest = get_close_matches(other.key[:60], fields, n=1, cutoff=0.8)
            unused.append(quoted(other.label) + "".join(f' ("{n}"?)' for n in nearest))
        if unused:
            self.reading.note(f"these columns are not used: {listed(unused, _MOST_TOLD)}.")

    def _twice(self, heading: str) -> UnreadableError:
        return UnreadableError(
            f"{heading}: two columns have this heading. Remove one, or name one by its number, "
            "as in --column price=#3.",
            self.line,
        )

    def _read_units(self) -> None:
        row = self.first_row()
        if row is None or not all(map(_UNIT.fullmatch, row.filled())):
            return
        if len(self.cell(row, self.headings.named[0])) not in (2, 3):  # US and USD are data.
            self._last_heading = next(self._rest).line
            columns = [
                parse_heading(old.position, old.heading, self.cell(row, old))
                for old in self.headings.columns
            ]
            self.headings = Headings(columns, self.reading.settings.column)

    def require_whole(self, row: TableRow) -> None:
        if row.fault:
            raise BadValueError(row.fault)
        if self.sheet.delimiter == " ":
            self.require_every_cell(row)
        width = self.headings.named[-1].position + 1
        # Under an empty heading, a cell is a remark if the rows are no longer than the headings.
        if self.sheet.delimiter and any(row.cells[width:]) and not self._is_padded(row):
            raise BadValueError(
                f"row: it has {len(row.cells)} cells under {width} headings. "
                f"Put quotes round any value that holds a {self.sheet.delimiter!r}."
            )

    def _is_padded(self, row: TableRow) -> bool:
        width = len(self.header.cells)
        return len(row.cells) == width and all(len(other.cells) == width for other in self.sample)


def headings_of(row: TableRow, reading: FileReading) -> Headings:
    columns = (parse_heading(position, cell) for position, cell in enumerate(row.cells))
    return Headings(columns, reading.settings.column)
