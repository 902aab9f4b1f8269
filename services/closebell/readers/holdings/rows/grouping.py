"""Tells apart the funds, the accounts and the days that one sheet holds."""

import re
from collections import Counter
from itertools import takewhile
from math import fsum

from closebell.readers.holdings.classes import class_in_caption
from closebell.readers.holdings.columns.layout import Layout
from closebell.readers.holdings.positions import HoldingLine, whole_of
from closebell.readers.holdings.rows.kinds import amount_of, are_whole, states_size
from closebell.readers.tables.dates import days_in
from closebell.readers.tables.rows import TableRow

_LABEL = re.compile(r"^[^:]{1,20}: ?(?=\S)")
_FUND = re.compile(
    r"\d{3}|\b(?:account|fund|ETF|IRA|ISA|portfolio|scheme|depot|konto|compte)\b", re.IGNORECASE
)


def fund_names(above: list[list[TableRow]]) -> list[str | None]:
    """Return each table's own title: the nearest above it that has no date and is no other's."""
    titles = [
        [
            " ".join(row.filled())
            for row in takewhile(lambda row: len(row.filled()) < 3, reversed(rows[-12:]))
        ]
        for rows in above
    ]
    counts = Counter(text for own in titles for text in {*own})
    found = (
        (
            t
            for t in own
            if t and counts[t] == 1 and len(t) < 100 and not days_in(t, "dmy") + days_in(t, "mdy")
        )
        for own in titles
    )
    return [_LABEL.sub("", next(own, "")) or None for own in found]


def are_two_funds(layout: Layout, tables: dict[str, list[HoldingLine]]) -> bool:
    """Each is named as a fund or an account is, or each has weights that make a whole."""

    def is_whole(lines: list[HoldingLine]) -> bool:
        total = fsum(line.weight or 0.0 for line in lines)
        return abs(total / whole_of(lines, layout.figures.weight) - 1) < 0.05

    if any(map(class_in_caption, tables)):
        return False
    return all(map(_FUND.search, tables)) or all(map(is_whole, tables.values()))


def by_fund(layout: Layout, rows: list[TableRow]) -> dict[str, list[TableRow]]:
    """Split the rows by their column of funds. Those of a single fund are under ""."""
    if len({layout.table.cell(row, layout.labels.fund) for row in rows} - {""}) < 2:
        return {"": rows}
    funds: dict[str, list[TableRow]] = {"": []}
    name = ""
    for row in rows:
        cell = layout.table.cell(row, layout.labels.fund)
        if cell and states_size(layout, row) and not amount_of(layout, row).may_say_total:
            name = str(cell)
        funds.setdefault(name, []).append(row)
    if len(funds) < 3:
        return {"": rows}
    first = funds.pop("")
    funds[next(iter(funds))][:0] = first
    return funds


def on_last_day(layout: Layout, rows: list[TableRow]) -> list[TableRow]:
    """Of a history of holdings, keep the last day, which its weights show to be a whole fund."""
    days = [layout.day(row) for row in rows]
    if len(known := {day for day in days if day}) < 2:
        return rows
    last = [row for row, day in zip(rows, days, strict=True) if day in (None, max(known))]
    if not are_whole(layout, last, 0.05) or are_whole(layout, rows, 0.05):
        return rows
    layout.table.reading.note(f"it has {len(known)} days of holdings, and only the last is read.")
    return last
