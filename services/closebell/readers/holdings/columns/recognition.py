"""Tells a table of holdings from others, by its headings or else by its figures."""

from itertools import islice

from closebell.readers.holdings.columns.claims import may_size_holdings
from closebell.readers.holdings.columns.figures import FigureChoice
from closebell.readers.holdings.columns.labels import find_labels, may_name_holdings
from closebell.readers.prices.recognition import is_history
from closebell.readers.reading import FileReading
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import is_date
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import is_number, take_apart
from closebell.readers.tables.rows import Sheet, TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES

_OF_A_LOT = frozenset({"cost", "purchase", "paid", "acquired", "bought"})
_HELD = (*ROLES["quantity"].names, *ROLES["weight"].names, "units", "position", "index_weight")


def fits(headings: Headings) -> bool:
    return may_name_holdings(headings) and may_size_holdings(headings)


def may_prove_holdings(headings: Headings) -> bool:
    """Tell the headings that leave open whether a table is a fund's."""
    is_other = headings.role("shares_outstanding") or not may_size_holdings(headings)
    is_wide_enough = len(headings.named) > 3 and not headings.role("range")
    return (
        may_name_holdings(headings) and is_wide_enough and bool(is_other or headings.role("date"))
    )


def proves_holdings(table: Table) -> bool:
    """Tell by its figures a fund whose headings would pass for those of securities or prices."""
    rows = table.sample
    if len({table.cell(row, table.headings.role("date")) for row in rows}) != 1:
        return False
    return (
        not _has_range(table)
        and FigureChoice(table, rows, find_labels(table, rows)).has_positions()
    )


def _has_range(table: Table) -> bool:
    """Tell a day's open, high and low by their figures. Its volume and turnover are no position."""
    price = table.headings.role("price")

    def is_near(row: TableRow, column: Column) -> bool:
        own, other = table.number_or_none(row, price), table.number_or_none(row, column)
        return bool(own and other and abs(other / own - 1) < 0.1)

    rows = table.sample[:20]
    others = [column for column in table.headings.named if price and column != price]
    return sum(sum(is_near(row, one) for row in rows) > 0.7 * len(rows) for one in others) > 2


def proven_table(sheets: list[Sheet], reading: FileReading) -> Table | None:
    """Return a table whose headings say nothing, if its figures multiply and give its weights."""
    for sheet in [] if reading.settings.column else sheets:
        rows = [] if sheet.is_live else list(islice(sheet.rows(), 30))
        start = next(
            (at for at, row in enumerate(rows) if sum(map(is_number, row.cells)) > 3), None
        )
        if start is None:
            continue
        has_headings = start > 0 and len(rows[start - 1].filled()) > 4
        numbers = [f"#{at + 1}" for at in range(len(rows[start].cells))]
        header = rows[start - 1] if has_headings else TableRow(rows[start].line - 1, numbers)
        table = Table(
            sheet, reading, rows[: start - has_headings], header, islice(sheet.rows(), start, None)
        )
        data = [row for row in islice(sheet.rows(), start, start + 5_000) if row.filled()[3:]]
        labels = find_labels(table, data)
        if (labels.security or labels.name) and FigureChoice(table, data, labels).has_positions(
            proofs=2
        ):
            return table
    return None


def has_figures(table: Table) -> bool:
    """Tell headings from a title that only has some of their words."""
    cells = (cell for row in table.sample for cell in row.cells)
    return table.headings.has(*_HELD, *ROLES["value"].names) or any(map(take_apart, cells))


def _is_one_series(table: Table) -> bool:
    """Tell figures of one thing on many days. A holding's lots have quantities too."""
    if len(rows := table.sample) < 3 or table.headings.has(*_HELD):
        return False
    varying = [
        column
        for column in table.headings.columns[:40]
        if len({table.cell(row, column) for row in rows}) > 1 and not table.holds(column, is_number)
    ]
    return bool(varying) and all(table.holds(column, is_date) for column in varying)


def is_holdings(table: Table) -> bool:
    """Tell holdings from a title, from dividends, and from prices that come with other figures."""
    headings = table.headings
    if not has_figures(table) or _is_one_series(table):
        return False
    if headings.has(*ROLES["weight"].names):
        return True
    has_cost = any(column.words & _OF_A_LOT for column in headings.named)
    if not has_cost and is_history(table):
        return False
    # An "open price" with no high or low is what a position was opened at.
    has_cost |= bool(
        headings.role("value")
        and sum(one.key in ROLES["range"].names for one in headings.named) == 1
    )
    if (headings.role("range") and not has_cost) or (
        (headings.role("ex_date") or headings.role("pay_date")) and not headings.has(*_HELD)
    ):
        return False
    has_days = len({table.cell(row, headings.role("date")) for row in table.sample} - {""}) > 1
    if headings.has(*_HELD):  # An exchange may call its volume a quantity.
        return has_cost or not (has_days and (headings.role("volume") or _has_range(table)))
    if has_days:
        return False
    if not headings.has(*known.PRICE):
        return not headings.has(*known.DATE) or not headings.role("market_cap")
    # With prices and nothing that is surely held, it is a fund only if it has no dates.
    hints = (
        ROLES["quantity"].words | ROLES["value"].words | ROLES["weight"].words - {"percent", "pct"}
    )
    amounts = (*ROLES["quantity"].maybe, *ROLES["value"].maybe, *ROLES["value"].names)
    is_hinted = any(column.words & hints and not column.is_known for column in headings.named)
    # A screener's list has companies' sizes, and is a fund or an index only if a flag says so.
    settings = table.reading.settings
    is_screen = any(column.words & {"change", "chg", "volume"} for column in headings.named)
    is_screen &= not (settings.as_index or settings.fund or settings.regime)
    has_amounts = is_hinted or headings.has(*amounts, *ROLES["market_cap"].names * (not is_screen))
    return has_amounts and not headings.has(*known.DATE) and not _has_range(table)
