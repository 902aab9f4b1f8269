"""Makes a plain table of a sheet whose headings take two rows, or which is cut into sections."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import chain, islice, pairwise, zip_longest

from closebell.readers.rates.pairs import MAJORS, pair_named
from closebell.readers.reading import FileReading
from closebell.readers.tables.dates import date_readings, is_date
from closebell.readers.tables.headings import CURRENCY, DATE, parse_heading
from closebell.readers.tables.numbers import is_number
from closebell.readers.tables.rows import Sheet, TableRow
from closebell.readers.vocabulary.names import known_keys
from closebell.readers.vocabulary.places import currency_named

_ROWS_SEARCHED = 40
# A wide table has thousands, and taking each apart as a heading would take seconds.
_PLAIN_NUMBER = re.compile(r"[-+.,\d]+")


def reshaped(sheet: Sheet) -> Sheet:
    sheet = positions_section(sheet)
    first = [] if sheet.is_live else list(islice(sheet.rows(), _ROWS_SEARCHED))
    if any(_day_in_parts(row.cells[:3]) for row in first):
        return replace(sheet, rows=lambda: _with_whole_days(sheet.rows()))
    if turned := _days_down(sheet, first):
        return replace(sheet, rows=lambda: iter(turned))
    if named := _over_rates(first) or _over_series(first):
        return with_first_rows(sheet, named, len(named))
    for at, (upper, lower) in enumerate(pairwise(first)):
        if joined := _joined(upper, lower):
            rows = [*first[:at], TableRow(upper.line, []), joined]
            return with_first_rows(sheet, rows, len(rows))
        if _known(upper.cells) > 2:
            break
    return sheet


def with_first_rows(sheet: Sheet, rows: list[TableRow], count: int) -> Sheet:
    """Return the sheet with `rows` in place of its first `count`."""
    return replace(sheet, rows=lambda: chain(rows, islice(sheet.rows(), count, None)))


def with_roles(
    sheet: Sheet,
    reading: FileReading,
    rows: list[TableRow],
    roles: dict[int, str],
    has_headings: bool,
) -> Sheet:
    """Head some columns with their roles. `rows` are the sheet's, down to its first of data."""
    *above, first = rows
    own = above.pop().cells if has_headings else []
    cells = [
        roles.get(at) or "".join(own[at : at + 1]) or f"#{at + 1}" for at in range(len(first.cells))
    ]
    told = ", ".join(f"#{at + 1} the {role}" for at, role in sorted(roles.items()))
    reading.note(f"its figures show what its columns hold: {told}.")
    return with_first_rows(sheet, [*above, TableRow(first.line - 1, cells)], len(rows) - 1)


def positions_section(sheet: Sheet) -> Sheet:
    """Of an Interactive Brokers statement, in either of its forms, keep only the positions."""
    first = [] if sheet.is_live else next(sheet.rows(), TableRow(0, [])).cells
    if first[:2] == ["Statement", "Header"]:
        return replace(sheet, rows=lambda: _open_positions(sheet))
    if first[:1] == ["BOF"] and len(first) > 4:
        return replace(sheet, rows=lambda: _between_marks(sheet))
    return sheet


def _between_marks(sheet: Sheet) -> Iterator[TableRow]:
    is_within = False
    for row in sheet.rows():
        if row.cells[0] in ("BOS", "EOS"):
            is_within = row.cells[:2] == ["BOS", "POST"]
        elif is_within and "LOT" not in row.cells[20:]:
            yield row


def _open_positions(sheet: Sheet) -> Iterator[TableRow]:
    """Each row starts with its section and its kind."""
    for row in sheet.rows():
        if row.cells[:3] == ["Account Information", "Data", "Base Currency"]:
            yield replace(row, cells=row.cells[2:])
        elif row.cells[:3] == ["Statement", "Data", "Period"]:
            yield replace(row, cells=["As of", row.cells[-1].rpartition(" - ")[2]])
        elif row.cells[0] == "Open Positions" and {"Summary", "Header"} & {*row.cells[1:3]}:
            yield replace(row, cells=row.cells[3:])


def _days_down(sheet: Sheet, first: list[TableRow]) -> list[TableRow] | None:
    """Turn a table that has a currency in each row and a day in each column."""
    top = next((at for at, row in enumerate(first) if sum(map(is_date, row.cells[:9])) > 2), None)
    if top is None or any(map(is_date, first[top].cells[:1])):
        return None
    days = {at: cell for at, cell in enumerate(first[top].cells) if is_date(cell)}
    rows = [row for row in first[top + 1 :] if any(map(is_number, row.cells[min(days) :]))]

    def name(row: TableRow) -> str | None:
        labels = [cell for cell in row.cells[: min(days)] if cell]
        # Where a currency's name is misspelt, its country's may not be.
        words = [*labels, *(f"{one} {labels[-1].split()[-1]}" for one in labels[:-1])]
        return next((text for text in words if currency_named(text)), None)

    codes = [found[0] for row in rows if (found := currency_named(name(row) or ""))]
    if len({*codes}) < max(3, 0.7 * len(rows)) or not MAJORS & {*codes}:
        return None
    below = islice(sheet.rows(), top + 1, None)
    rows = [row for row in below if any(map(is_number, row.cells[min(days) :]))]
    line = first[top].line
    header = TableRow(line, ["Date", *(name(row) or row.filled()[0] for row in rows)])
    turned = ([day, *((row.cells[at:] or [""])[0] for row in rows)] for at, day in days.items())
    return [*first[:top], header, *(TableRow(line + 1, cells) for cells in turned)]


def _over_rates(rows: list[TableRow]) -> list[TableRow] | None:
    """Head dated series with whichever row above them best names their currencies."""
    start = next((at for at, row in enumerate(rows) if row.cells[2:] and is_date(row.cells[0])), 0)

    def named(row: TableRow) -> float:
        cells = [cell for cell in row.cells[1:] if 2 < len(cell) < 60]
        return sum(1.5 if pair_named(cell) else bool(currency_named(cell)) for cell in cells)

    best = max(rows[:start], key=named, default=None)
    labels = {
        parse_heading(0, cell).key
        for row in rows[:start]
        for cell in row.cells[:1]
        if row.filled()[2:]
    }
    if (
        not best
        or named(best) < max(2, len(rows[start].filled()) / 2)
        or not labels.isdisjoint(DATE + CURRENCY)
    ):
        return None
    above = [row if len(row.filled()) < 3 else replace(row, cells=[]) for row in rows[: start - 1]]
    return [*above, TableRow(rows[start].line - 1, ["Date", *best.cells[1:]])]


def _over_series(rows: list[TableRow]) -> list[TableRow] | None:
    """Head dated series with the last row above them, if only that tells them all apart."""
    start = next((at for at, row in enumerate(rows) if row.cells[2:] and is_date(row.cells[0])), 0)
    top = next((at for at, row in enumerate(rows[:start]) if _is_date_heading(row)), start)
    if start - top < 2 or rows[start - 1].cells[0] or _known(rows[top].cells) > 2:
        return None
    upper, lower = rows[top].filled()[1:], rows[start - 1].filled()
    if len({*upper}) == len(upper) or not len({*lower}) == len(lower) == len(upper):
        return None
    above = [*rows[:top], *(replace(row, cells=[]) for row in rows[top : start - 1])]
    return [*above, replace(rows[start - 1], cells=["Date", *rows[start - 1].cells[1:]])]


def _is_date_heading(row: TableRow) -> bool:
    return bool(row.cells[2:]) and parse_heading(0, row.cells[0]).key in DATE


def _day_in_parts(parts: list[str]) -> date | None:
    """Read a year, a month's name and a day, each in a cell of its own."""
    is_such = len(parts) == 3 and len(parts[0]) == 4 and parts[1].isalpha() and len(parts[2]) < 3
    return date_readings(" ".join(reversed(parts))).get("dmy") if is_such else None


def _with_whole_days(rows: Iterator[TableRow]) -> Iterator[TableRow]:
    """Join the first three columns. A year or a month may be given only when it changes."""
    parts = ["", "", ""]
    for row in rows:
        own = [cell or last for cell, last in zip(row.cells, [*parts[:2], ""], strict=False)]
        day = _day_in_parts(own)
        parts = own if day else parts
        first = str(day) if day else "Date" if row.filled()[3:] and not parts[0] else None
        yield replace(row, cells=[first, *row.cells[3:]]) if first else row


def _joined(upper: TableRow, lower: TableRow) -> TableRow | None:
    """Return two rows as one, if more headings are then known than in either."""
    cells, fewest = upper.filled() + lower.filled(), min(len(upper.filled()), len(lower.filled()))
    if fewest < 2 or len(cells) < 6 or upper.fault or lower.fault:
        return None
    if any(is_date(cell) or (is_number(cell) and not cell[0].isalpha()) for cell in cells):
        return None
    if [*map(bool, upper.cells)] == [*map(bool, lower.cells)] and _known(lower.cells) > 3:
        # The same headings in two languages
        pairs = zip(upper.cells, lower.cells, strict=False)
        return replace(lower, cells=[max(reversed(pair), key=_certainty) for pair in pairs])
    joined, spread = [], ""
    for above, below in zip_longest(upper.cells, lower.cells, fillvalue=""):
        spread = above or (spread if below else "")  # A merged cell has its text in the first.
        choices = [f"{spread} {below}".strip(), *([] if above else [below])]
        joined.append(next((one for one in choices if _known([one])), f"{above} {below}".strip()))
    # Where the second row only finishes some headings, as many as before are enough.
    finishes = not lower.cells[0] and "" in upper.cells[: len(lower.cells)]
    before = max(_known(upper.cells) - finishes, _known(lower.cells), 2)
    return TableRow(lower.line, joined) if _known(joined) > before else None


def _certainty(heading: str) -> int:
    column = parse_heading(0, heading)
    return 2 if column.key in known_keys() else int(column.is_known)


def _known(cells: list[str]) -> int:
    texts = (cell for cell in cells if 0 < len(cell) < 60 and not _PLAIN_NUMBER.fullmatch(cell))
    return sum(parse_heading(0, cell).is_known for cell in texts)
