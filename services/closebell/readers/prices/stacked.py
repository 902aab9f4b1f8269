"""Lays out one price a row where each column has both a security and a field.

yfinance and Bloomberg put the two in rows of their own. Others join them, as in "AAPL.Close".
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from closebell.readers.tables.dates import date_readings, is_date
from closebell.readers.tables.headings import key_of
from closebell.readers.tables.rows import Sheet, TableRow, is_blank
from closebell.readers.vocabulary.names import ROLES, known_keys

_MOST_HEADING_ROWS = 12
_CLOSES = (*ROLES["price"].names, *ROLES["price"].maybe)
_PRICES = frozenset({*_CLOSES, *ROLES["adjusted_price"].names, "adjusted"})
_FIELD = r"(?i:adj[ ._]?close|adjusted|close|open|high|low|volume|dividends|stock[ ._]splits)"
_JOINED = (
    re.compile(rf"\(?'?(?P<field>{_FIELD})(?:', '|[ ._])(?P<name>[^a-z ']+)'?\)?"),
    re.compile(rf"\(?'?(?P<name>[^a-z ']+?)(?:', '|[ ._])(?P<field>{_FIELD})'?\)?"),
)

#: By security: where its date is, and each of its fields.
_Places = dict[str, tuple[int, dict[str, int]]]


def unstacked(sheet: Sheet) -> Sheet:
    """Return the sheet with a column of securities, or as it is if it is not of this shape."""
    if sheet.is_live:
        return sheet
    above: list[TableRow] = []
    for row in islice(sheet.rows(), _MOST_HEADING_ROWS):
        if _is_data(row):
            break
        above.append(row)
    else:
        return sheet
    if not (places := _places(above, row)):
        return sheet
    return replace(
        sheet, rows=lambda: _long(islice(sheet.rows(), len(above), None), row.line, places)
    )


def _is_data(row: TableRow) -> bool:
    return len(filled := row.filled()) > 1 and is_date(filled[0])


def _two_rows(above: list[TableRow], first: TableRow) -> tuple[list[str], list[str]] | None:
    """Return each column's security and field."""
    start = next(at for at, cell in enumerate(first.cells) if cell) + 1
    fields = next((row for row in reversed(above) if _PRICES & _keys(row.cells[start:])), None)
    if fields is None or _keys(fields.cells[start:]) & {*ROLES["security"].names}:
        return None
    prices = sum(key_of(cell) in _CLOSES for cell in fields.cells[start:])
    for row in sorted(above, key=lambda row: abs(row.line - fields.line))[1:4]:
        cells = row.cells + [""] * (len(fields.cells) - len(row.cells))
        is_labelled = key_of(cells[0]) in (*ROLES["security"].names, "symbols")
        is_dated = key_of(cells[0]) in ROLES["date"].names
        names = {cell for cell in cells[start if is_labelled or is_dated else 0 :] if cell}
        if not names or _keys(names) <= known_keys() - {"low", "open"} or any(map(is_date, names)):
            continue
        # A title names one security at most, and stands in the first column.
        if is_labelled or (len(names) == prices and (prices > 1 or not cells[0])):
            return _spread(cells), _spread(fields.cells)
    return None


def _spread(cells: list[str]) -> list[str]:
    """A merged cell has its text only in its first column."""
    spread: list[str] = []
    for cell in cells:
        spread.append(cell or "".join(spread[-1:]))
    return spread


def _joined(above: list[TableRow]) -> tuple[list[str], list[str]] | None:
    cells = above[-1].cells if above else []
    found = [_JOINED[0].fullmatch(cell) or _JOINED[1].fullmatch(cell) for cell in cells]
    if sum(map(bool, found)) < max(1, len(cells) - 2) or any(map(_is_field, cells[1:])):
        return None
    names, fields = ([each[part] if each else "" for each in found] for part in ("name", "field"))
    return (names, fields) if _PRICES & _keys(fields) else None


def _is_field(cell: str) -> bool:
    return key_of(cell) in known_keys()


def _keys(cells: Iterable[str]) -> set[str]:
    return {key_of(cell) for cell in cells if cell}


def _places(above: list[TableRow], first: TableRow) -> _Places:
    names, fields = _two_rows(above, first) or _joined(above) or ([], [])
    places: _Places = {}
    day = next(at for at, cell in enumerate(first.cells) if cell)
    for at, (name, field) in enumerate(zip(names, fields, strict=False)):
        cell = first.cells[at] if at < len(first.cells) else ""
        if at <= day or not field or not name:
            continue
        if key_of(field) in ROLES["date"].names and date_readings(cell):
            day = at  # Each security may have dates of its own.
        else:
            places.setdefault(name, (day, {}))[1].setdefault(field, at)
    return places


def _long(rows: Iterator[TableRow], line: int, places: _Places) -> Iterator[TableRow]:
    """Headings may come again further down, with other securities."""
    headings = list(dict.fromkeys(field for _, own in places.values() for field in own))
    yield TableRow(line - 1, ["date", "security", *headings])
    held: list[TableRow] = []
    for row in chain(rows, [TableRow(0, [])]):
        is_data = _is_data(row)
        if row.line and not is_data and len(held) < _MOST_HEADING_ROWS:
            held.append(row)
            continue
        if is_data and held and (others := _places(held, row)):
            places, held = others, []
        for one in [*held, row]:
            yield from _split(one, places, headings)
        held = []


def _split(row: TableRow, places: _Places, headings: list[str]) -> Iterator[TableRow]:
    if row.fault or len(row.filled()) < 2:
        yield from [row] * (not is_date(row.cells[0]) if row.cells else 0)
        return
    cells = dict(enumerate(row.cells))
    for name, (day, own) in places.items():
        figures = [cells.get(own.get(field, -1), "") for field in headings]
        if not all(map(is_blank, figures)):
            yield TableRow(row.line, [cells.get(day, ""), name, *(f or "-" for f in figures)])
