"""Finds the row of headings in a sheet, or says which flags would."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice

from closebell.readers.reading import FileReading, UnreadableError, column_flag, listed, quoted
from closebell.readers.tables.dates import is_date
from closebell.readers.tables.headings import Headings
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.reshaping import reshaped
from closebell.readers.tables.rows import Sheet, TableRow, is_blank
from closebell.readers.tables.table import Table, headings_of
from closebell.readers.tables.trades import NO_TRADES, is_list_of_trades

_MOST_TITLE_ROWS = 100
#: A summary above the table proper has no more rows than this.
_MOST_SUMMARY_ROWS = 12


def find_table(
    splittings: list[Sheet],
    reading: FileReading,
    fits: Callable[[Headings], bool],
    is_wanted: Callable[[Table], object] = lambda _table: True,
) -> Table | None:
    """Return the first table whose headings fit, unless it only sums up a wider one below it."""
    splittings = [reshaped(sheet) for sheet in splittings]
    table = next(filter(is_wanted, _tables(splittings, reading, fits, _MOST_TITLE_ROWS)), None)
    if table is None:
        return None
    is_list = table.headings.security() and table.headings.role("quantity")
    if not (is_list or table.sheet.is_live) and any(_is_wider(row, table) for row in table.sample):
        below = _tables([table.sheet], reading, fits, len(table.titles) + _MOST_SUMMARY_ROWS)
        with suppress(UnreadableError):
            if wider := next(
                (t for t in below if _is_wider(t.header, table) and is_wanted(t)), None
            ):
                if any(
                    take_apart(c) for row in wider.titles[len(table.titles) :] for c in row.cells
                ):
                    reading.note(f"the summary above line {wider.line} is left out.")
                table = wider
    _require_given(table)
    _require_first(table)
    return table


def _require_first(table: Table) -> None:
    """A table that is shorter than the figures above it is only a note to those."""
    above = [row for row in table.titles if sum(map(is_figure, row.filled())) > 1]
    if len(above) > max(2 * _MOST_SUMMARY_ROWS, len(table.sample)):
        raise UnreadableError(
            f"file: the table that ends above line {table.line} has no known headings. Say what "
            "its columns hold, as in --column security=HEADING --column value=HEADING.",
            above[0].line,
        )


def _tables(
    splittings: list[Sheet], reading: FileReading, fits: Callable[[Headings], bool], depth: int
) -> Iterator[Table]:
    readers = [sheet.rows() for sheet in splittings]
    titles: list[list[TableRow]] = [[] for _ in splittings]
    for _ in range(depth):
        for sheet, rows, above in zip(splittings, readers, titles, strict=True):
            for row in islice(rows, 1):
                is_title = len(row.filled()) < 2 + "".join(row.filled()[:1]).endswith(":")
                if not is_title and fits(headings := headings_of(row, reading)):
                    # Columns that are given by number may have no headings at all.
                    is_data = any(c.is_given and is_figure(c.heading) for c in headings.named)
                    header = TableRow(row.line - 1, [""] * len(row.cells)) if is_data else row
                    below = islice(sheet.rows(), len(above) + (not is_data), None)
                    if headings_of(header, reading).named:
                        yield Table(sheet, reading, above.copy(), header, below)
                above.append(row)


def is_figure(cell: str) -> bool:
    return take_apart(cell) is not None or is_date(cell)


def _is_wider(row: TableRow, table: Table) -> bool:
    """Tell a row of more headings, and more known ones, than the table has."""
    if len(row.filled()) <= len(table.headings.named) or row.line <= table.line:
        return False
    own, other = table.headings.named, headings_of(row, table.reading).named
    return sum(column.is_known for column in other) > sum(column.is_known for column in own)


def _require_given(table: Table) -> None:
    """A flag holds for every file of a command, so only a near miss is taken for a mistake."""
    for role, label in table.headings.missing.items():
        headings = {column.heading.casefold(): column.heading for column in table.headings.named}
        if nearest := get_close_matches(label.casefold(), headings, n=1, cutoff=0.8):
            raise UnreadableError(
                f"--column: no heading is {quoted(label)}. "
                f"Give {column_flag(role, headings[nearest[0]])}.",
                table.line,
            )
        table.reading.note(f"it has no heading {quoted(label)}, so --column {role} is not used.")


def no_table(splittings: list[Sheet], reading: FileReading, remedy: str) -> UnreadableError:
    """Say that no row has known headings, showing the one that looks most like them."""
    rows = [(sheet, row) for sheet in splittings for row in islice(sheet.rows(), 30)]
    if faults := [row for _, row in rows if row.fault and "--encoding" in row.fault]:
        return UnreadableError(str(faults[0].fault), faults[0].line)
    width = max((len(row.filled()) for _, row in rows), default=0)
    if width < 2:
        return UnreadableError(f"file: it holds no table and no JSON. {remedy}", 1)
    sheet, header = next(pair for pair in rows if len(pair[1].filled()) > max(1, 0.7 * width))
    if sum(map(is_figure, header.filled())) >= len(header.filled()) / 3:
        cause = "it has no headings"
        header = TableRow(header.line - 1, [""] * len(header.cells))
    else:
        cause = f"the headings {listed(map(quoted, header.filled()), 20)} are not enough"
    below = [row for one, row in rows if one is sheet and row.line > header.line]
    if header.filled() and is_list_of_trades(Table(sheet, reading, [], header, iter(below))):
        return UnreadableError(NO_TRADES, header.line)
    flags = _likely_flags(headings_of(header, reading), below)
    return UnreadableError(f"file: {cause}. {remedy}{flags}", max(header.line, 1))


def _likely_flags(headings: Headings, rows: list[TableRow]) -> str:
    """Suggest `--column` flags from what the cells look like, but guess at no figure."""
    rows = [row for row in rows if len(row.cells) >= len(headings.columns)]
    found: dict[str, dict[str, int]] = {"date": {}, "figure": {}, "security": {}}
    for column in headings.columns:
        cells = [cell for row in rows if not is_blank(cell := row.cells[column.position])]
        kind = "figure" if cells and take_apart(cells[0]) else "security"
        if cells and not any(cell.startswith("-") or "%" in cell for cell in cells):
            found["date" if is_date(cells[0]) else kind][column.label] = len({*cells})
    if not (figures := list(found.pop("figure"))):
        return ""
    flags = [column_flag(role, max(own, key=own.__getitem__)) for role, own in found.items() if own]
    role = "price" if found["date"] else "value"
    flags.append(f"--column {role}=HEADING" if figures[1:] else column_flag(role, figures[0]))
    others = f" Its figures are under {listed(map(quoted, figures), 20)}." if figures[1:] else ""
    return f" Or say what its columns hold, as in {' '.join(flags)}.{others}"
