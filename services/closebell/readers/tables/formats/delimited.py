"""Splits lines of text into cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator

from closebell.readers.tables.rows import TableRow, clean
from closebell.readers.text import BadLine, Line

DELIMITERS = ",;\t|"

_MOST_LINES_IN_A_CELL = 100
_WIDE_MARGIN = 8
# How exports keep Excel from dropping leading zeros.
_TEXT_FORMULA = re.compile(r'="(.*)"')

_Numbered = tuple[int, Line]


def delimited_rows(lines: Iterator[Line], delimiter: str) -> Iterator[TableRow]:
    """Yield each row. A quote that is never closed costs its own line and no other."""
    numbered = enumerate(lines, start=1)
    put_back: deque[_Numbered] = deque()
    while entry := put_back.popleft() if put_back else next(numbered, None):
        number, line = entry
        if isinstance(line, BadLine):
            yield TableRow(number, [line.start], line.error)
        elif delimiter == " " and b'"' not in line:
            yield TableRow(number, _lined_up(line.decode()))
        elif b'"' not in line:
            yield TableRow(number, [clean(cell) for cell in line.decode().split(delimiter)])
        elif cells := _split(line.decode(), delimiter) or _split_on(
            line.decode(), delimiter, numbered, put_back
        ):
            yield TableRow(number, [_unwrapped(clean(cell)) for cell in cells])
        else:
            fault = "row: a quote is not closed, or a cell is far too long. Mend the row."
            yield TableRow(number, [line.decode()], fault)


def _lined_up(line: str) -> list[str]:
    """Cells are two spaces apart, if any are. A wide margin is an empty first cell."""
    text = line.strip()
    cells = re.split("  +" if "  " in text else " ", text)
    return [""] * line.startswith(" " * _WIDE_MARGIN) + [clean(cell) for cell in cells]


def _split(text: str, delimiter: str) -> list[str] | None:
    """Return the cells of a row that ends on its own line."""
    try:
        cells = next(csv.reader([f"{text}\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    return None if cells[-1].endswith("\n") else cells


def _split_on(
    text: str, delimiter: str, numbered: Iterator[_Numbered], put_back: deque[_Numbered]
) -> list[str] | None:
    """Return the cells of a row that goes on below, or put back the lines that were tried."""
    taken: list[_Numbered] = []

    def lines() -> Iterator[str]:
        yield f"{text}\n"
        while len(taken) < _MOST_LINES_IN_A_CELL:
            if (entry := put_back.popleft() if put_back else next(numbered, None)) is None:
                return
            taken.append(entry)
            if isinstance(entry[1], BadLine):
                return
            yield f"{entry[1].decode()}\n"

    try:
        return next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        put_back.extendleft(reversed(taken))
        return None


def _unwrapped(cell: str) -> str:
    formula = _TEXT_FORMULA.fullmatch(cell)
    return formula[1] if formula else cell
