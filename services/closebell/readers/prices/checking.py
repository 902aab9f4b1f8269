"""Holds the columns that are taken for prices to the table's other figures."""

import re
from itertools import pairwise
from math import log
from statistics import median

from closebell.readers.reading import (
    UnreadableError,
    column_flag,
    listed,
    quoted,
)
from closebell.readers.tables.headings import Column
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES, key_of

_TICKER = re.compile(r"[A-Z0-9.-]{1,8}")
_FEWEST_ROWS = 5
#: An official close may be this far outside the day's trades.
_OUTSIDE = 0.05
#: A volume differs from the last by more than this, on most days. A price does not.
_JUMP = 0.15

_Range = tuple[TableRow, float, float]


def require_within_range(table: Table, price: Column | None) -> None:
    """Refuse a close that is mostly outside the day's low and high, unless it is adjusted."""
    if price is None or price.is_given or price.key in ROLES["adjusted_price"].names:
        return
    share = _share_within(table, _ranges(table), price, _OUTSIDE)
    if share is not None and share < 0.5:
        raise UnreadableError(
            f"price: {quoted(price.label)} is not between the low and the high. Give "
            f"{column_flag('price', (only_close(table) or price).label)} if that is the close.",
            table.line,
        )


def only_close(table: Table) -> Column | None:
    """Return the one column with an unknown heading that stays between the low and the high."""
    unknown = (column for column in table.headings.named[:40] if not column.is_known)
    ranges = _ranges(table)
    found = [one for one in unknown if (_share_within(table, ranges, one, 0.0) or 0) > 0.9]
    return found[0] if len(found) == 1 else None


def require_steady(table: Table, columns: list[Column]) -> None:
    """Refuse a narrow table of daily figures as one of securities, if some are no prices."""

    def is_unlike_a_price(column: Column) -> bool:
        if (
            _TICKER.fullmatch(column.heading)
            and key_of(column.heading) not in ROLES["volume"].names
        ):
            return False
        figures = list(filter(None, (_figure(table, row, column) for row in table.sample)))
        steps = [after - before for before, after in pairwise(figures)]
        moves = [abs(log(after / before)) for before, after in pairwise(figures)]
        is_count = {*steps} == {1} and figures[0] == 1
        return len(moves) > 3 * _FEWEST_ROWS and (is_count or median(moves) > _JUMP)

    if 0 < len(columns) <= 10 * len(odd := list(filter(is_unlike_a_price, columns[:50]))):
        names = listed(quoted(column.label) for column in odd)
        raise UnreadableError(
            f"file: {names} does not move as a price does. If the table is of one security, give "
            "--column price=HEADING and --ticker. If each column is one, give --read-as prices.",
            table.line,
        )


def _ranges(table: Table) -> list[_Range]:
    """Return the first rows that have a low and a higher high, with those."""
    columns = [one for one in table.headings.named if one.key in ROLES["range"].names]
    found = (
        (row, {*filter(None, (_figure(table, row, one) for one in columns))})
        for row in table.sample
    )
    return [(row, min(bounds), max(bounds)) for row, bounds in found if len(bounds) > 1]


def _share_within(table: Table, ranges: list[_Range], column: Column, slack: float) -> float | None:
    found = [
        low * (1 - slack) <= figure <= high * (1 + slack)
        for row, low, high in ranges
        if (figure := _figure(table, row, column))
    ]
    return sum(found) / len(found) if len(found) >= _FEWEST_ROWS else None


def _figure(table: Table, row: TableRow, column: Column) -> float | None:
    return max(table.number_or_none(row, column) or 0.0, 0.0) or None
