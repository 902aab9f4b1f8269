"""Tells the columns of a history of prices by their figures, where no heading names the close.

The open and the close lie between the low and the high, and each open is near the close before it.
"""

from collections.abc import Iterator
from itertools import islice, permutations, takewhile

import numpy as np
from numpy.typing import NDArray

from closebell.readers.prices.checking import only_close
from closebell.readers.reading import FileReading
from closebell.readers.settings import DateOrder, DecimalMark
from closebell.readers.tables.dates import date_readings, is_date, time_of_day, unix_time
from closebell.readers.tables.finding import find_table, is_figure
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.reshaping import with_roles
from closebell.readers.tables.rows import Sheet
from closebell.readers.tables.table import headings_of

Floats = NDArray[np.float64]

_MARKS: tuple[DecimalMark, ...] = ("point", "comma")
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
#: The part of the days on which the figures must agree.
_WITHIN = 0.95
_SAME = 0.001
_ROWS, _FEWEST_ROWS, _MOST_COLUMNS = 120, 5, 20


def with_named_bars(sheet: Sheet, reading: FileReading) -> Sheet:
    """Return the sheet under headings that the figures prove, or else as it is."""
    first = list(islice(sheet.rows(), _ROWS))
    data = (
        at for at, row in enumerate(first) if sum(map(is_figure, row.cells[:_MOST_COLUMNS])) > 4
    )
    if (start := next(data, None)) is None:
        return sheet
    above = [headings_of(row, reading) for row in first[:start]]
    rows = [
        row.cells[:_MOST_COLUMNS]
        for row in first[start:]
        if len(row.cells) == len(first[start].cells)
    ]
    if len(rows) < _FEWEST_ROWS or any(one.role("price") for one in above):
        return sheet
    has_headings = bool(above) and len(above[-1].named) > 4
    # Over a few days, four securities may pass for one's open, high, low and close.
    are_tickers = has_headings and all(one.heading.isupper() for one in above[-1].named[1:])
    if are_tickers and len(rows) < _ROWS / 4:
        return sheet
    if not (roles := _roles(list(zip(*rows, strict=True)), has_headings)):
        return sheet
    return with_roles(sheet, reading, first[: start + 1], roles, has_headings)


def with_only_close(sheet: Sheet, reading: FileReading) -> Sheet | None:
    """Head the close of a table whose low and high are known, if only one column can be it."""
    if sheet.is_live or reading.settings.column:
        return None
    table = find_table([sheet], reading, lambda headings: headings.role("range") is not None)
    if not table or table.headings.role("price") or not (close := only_close(table)):
        return None
    rows = list(takewhile(lambda row: row.line <= table.line, table.sheet.rows()))
    return with_roles(
        table.sheet, reading, [*rows, table.sample[0]], {close.position: "close"}, True
    )


def _roles(columns: list[tuple[str, ...]], has_headings: bool) -> dict[int, str]:
    dated = (
        at for at, cells in enumerate(columns[:3]) if all(is_date(c) or unix_time(c) for c in cells)
    )
    if (day := next(dated, None)) is None:
        return {}
    figures = {
        at: each
        for at, cells in enumerate(columns)
        if at != day and (each := _figures(cells)) is not None
    }
    if not (bar := _bar(figures, _is_rising(columns[day]), has_headings)):
        return {}
    roles = {day: "date"} | dict(zip(bar, ("open", "high", "low", "close"), strict=True))
    if day + 1 not in roles and all(map(time_of_day, columns[day + 1])):
        roles[day + 1] = "time"
    if not has_headings:
        names = (at for at in range(min(bar)) if at not in roles and at not in figures)
        roles |= dict.fromkeys(islice(names, 1), "security")
        if (after := max(bar) + 1) in figures and np.median(figures[after] % 1) == 0:
            roles[after] = "volume"
    return roles


def _figures(cells: tuple[str, ...]) -> Floats | None:
    written = [one for one in map(take_apart, cells) if one]
    marks = [mark for mark in _MARKS if all(mark in one.readings for one in written)]
    is_whole = len(written) == len(cells) and marks
    return np.array([one.value(marks[0]) for one in written]) if is_whole else None


def _is_rising(cells: tuple[str, ...]) -> bool:
    orders = [order for order in _ORDERS if all(order in date_readings(c) for c in cells)]
    days = [str(date_readings(cell)[orders[0]] if orders else unix_time(cell)) for cell in cells]
    return days[0] <= days[-1]


def _bar(figures: dict[int, Floats], is_rising: bool, has_headings: bool) -> tuple[int, ...] | None:
    """Return the places of the open, the high, the low and the close."""
    found = []
    for bar in _bars(figures):
        opens, highs, lows, closes = (figures[at][:: 1 if is_rising else -1] for at in bar)
        are_within = np.mean(
            (lows <= np.minimum(opens, closes)) & (highs >= np.maximum(opens, closes))
        )
        are_crossed = (opens < closes).any() and (opens > closes).any()
        if are_within < _WITHIN or not are_crossed or np.median(highs / lows) > 1.25:
            continue
        # Of four securities, each would be nearest to its own last price.
        gap, step = (float(np.mean(abs(opens[1:] / one[:-1] - 1))) for one in (closes, opens))
        if gap < 0.75 * step:
            found.append((gap, bar))
        elif not has_headings and bar == tuple(range(bar[0], bar[0] + 4)):
            found.append((1.0, bar))  # The order of nearly all such files
    if not found:
        return None
    least, best = min(found)
    # A day's average price may be as near to the next open as its close is.
    rivals = (figures[bar[3]] for gap, bar in found if bar[:3] == best[:3] and gap < 1.5 * least)
    is_open = any(np.median(abs(other / figures[best[3]] - 1)) > _SAME for other in rivals)
    return None if is_open else best


def _bars(figures: dict[int, Floats]) -> Iterator[tuple[int, ...]]:
    """The open, the high and the low stand together, with at most two others among them."""
    near = (one for at in figures for one in permutations(range(at, at + 5), 3) if at in one)
    for three in (one for one in near if {*one} <= figures.keys()):
        opens, highs, lows = (figures[at] for at in three)
        if lows.min() > 0 and np.mean((lows <= opens) & (opens <= highs)) >= _WITHIN:
            yield from ((*three, close) for close in figures if close not in three)
