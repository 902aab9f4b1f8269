"""A fund's positions and cash, read whole from a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from math import fsum
from pathlib import PurePath

from closebell.readers.holdings.columns.layout import Layout
from closebell.readers.holdings.currencies import settle_currencies
from closebell.readers.holdings.issuers.joining import join_issuers
from closebell.readers.holdings.issuers.namesakes import mark_namesakes
from closebell.readers.holdings.positions import HoldingLine, whole_of, worth
from closebell.readers.holdings.reconciling import ROUNDING_IN_WEIGHTS, reconciled, unlisted
from closebell.readers.holdings.rows.sections import FundRows, read_funds
from closebell.readers.holdings.sec_forms import PARTIAL
from closebell.readers.holdings.tickers import name_securities
from closebell.readers.reading import Item, UnreadableError, listed, quoted
from closebell.readers.tables.dates import days_in
from closebell.readers.tables.headings import key_of
from closebell.readers.tables.table import Table
from closebell.readers.tables.titles import stated_day, title_day

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|xlsx?|jsonl?|xml|parquet|gz|zip))+$", re.IGNORECASE)
_FUND_TITLE = re.compile(r"\b(ETF|fund|trust|UCITS)\b[^:]*$", re.IGNORECASE)
#: Percentages that add up to more than this count something twice.
_TWICE = 1.9


@dataclass(frozen=True)
class Holdings:
    fund: str
    name: str | None
    positions: list[HoldingLine]
    cash: list[HoldingLine]
    #: What the weights leave for assets or debts that have no line.
    unlisted: HoldingLine | None
    refusals: list[Item]
    #: The currency of the values, if the file or a flag shows just one.
    value_currency: str | None
    #: What its weights should add up to: 1 or 100.
    whole: float
    #: The day of the holdings, if the file says.
    day: date | None
    #: Why the file cannot be all of a fund, if it says so.
    partial: str | None
    #: The first line of a list of derivatives that is not read.
    unread_contracts: int | None
    layout: Layout

    @property
    def balances(self) -> list[HoldingLine]:
        return [*self.cash, *filter(None, [self.unlisted])]


def holdings_in(table: Table) -> Iterator[Holdings]:
    """Yield each fund of a table or, if it has several, the one that `--fund` names."""
    layout, funds = read_funds(table)
    if len(funds) > 1 and (asked := table.reading.settings.fund):
        names = [name for name in funds if name.casefold() == asked.casefold()]
        if not names:
            raise UnreadableError(
                f"--fund: the table has {listed(map(quoted, funds))}. Name one or, to add them up, "
                "give --column fund=.",
                table.line,
            )
        funds = {name: funds[name] for name in names}
    return (_holdings(layout, rows, name) for name, rows in funds.items())


def _holdings(layout: Layout, rows: FundRows, own_name: str) -> Holdings:
    table, reading = layout.table, layout.table.reading
    last = max(filter(None, (line.day for line in rows.lines)), default=None)
    day = title_day(table.titles, reading, is_marked=True) or last
    day = day or stated_day(table.titles, reading)
    if day is None and any(table.cell(row, layout.labels.date) for row in table.sample[:1]):
        reading.note("its date is unclear, so the holdings are undated; see --date-order.")
    currency = settle_currencies(rows.lines, layout)
    whole = whole_of(rows.lines, layout.figures.weight)
    lines = reconciled(rows, layout, whole)
    rest = None if reading.settings.as_index else unlisted(lines, rows.total, layout, whole)
    cash = [line for line in lines if line.is_cash]
    held = [line for line in lines if not line.is_cash]
    if worthless := [line.security for line in held if _is_worthless(line)]:
        reading.note(f"holdings with no value are left out: {listed(worthless)}.")
    if reading.settings.regime is None:
        if counted := [line.name or line.security for line in cash if worth(line) or line.weight]:
            reading.note(f"counted as cash: {listed(counted)}.")
        stated = fsum(line.weight or 0.0 for line in lines) / whole
        weight = layout.figures.weight
        # Alone, weights may be in any unit.
        if stated > _TWICE and weight and (weight.power or (layout.figures.value and stated < 3)):
            error = (
                f"file: its weights add up to {stated:.1%}, so it has totals or several funds. "
                "Remove the totals, or name the column of funds with --column fund=HEADING."
            )
            rows.refusals.append(reading.refusal(error, table.line))
            held, cash = [], []  # Every weight would be wrong.
        elif rest:
            size = f"{rest.weight / whole:.2%}" if rest.weight else f"{rest.value:,.2f}"
            reading.note(f"{size} of the fund has no line, and is counted as cash.")
        elif stated and abs(stated - 1) > ROUNDING_IN_WEIGHTS:
            reading.note(f"the weights add up to {stated:.1%}, and are scaled.")
    positions = name_securities([line for line in held if not _is_worthless(line)], reading)
    join_issuers([*positions, *cash], reading)
    if reading.settings.regime:
        mark_namesakes([*positions, *cash])
    fund, name = (own_name, None) if own_name else _names(table)
    partial = next(
        (str(row.filled()[1]) for row in table.titles if row.filled()[:1] == [PARTIAL]), None
    )
    if unread := rows.unread_contracts:
        reading.note(f"the derivatives from line {unread} on are not read.")
    return Holdings(
        fund,
        name,
        positions,
        cash,
        rest,
        rows.refusals,
        currency,
        whole,
        day,
        partial,
        unread,
        layout,
    )


def _is_worthless(position: HoldingLine) -> bool:
    if position.shares == 0:
        return True
    value = worth(position)
    return (position.weight if value is None else value) == 0 and not position.weight


def _stem(table: Table) -> str:
    return _EXTENSIONS.sub("", PurePath(table.reading.name).name)


def _names(table: Table) -> tuple[str, str | None]:
    """Return the fund's short name, and its full one if a title gives it."""
    titles = [row.filled() for row in table.titles]
    labelled = {key_of(cells[0]): str(cells[1]) for cells in titles if len(cells) == 2}
    alone = [str(cells[0]) for cells in titles[:1] if len(cells) == 1]
    name = labelled.get("fundname") or next(filter(_FUND_TITLE.search, alone), None)
    stem = _stem(table)
    from_file = re.sub(r"(?<=.)[_ -]holdings.*", "", stem, flags=re.IGNORECASE)
    fund = table.reading.settings.fund or labelled.get("tickersymbol") or from_file
    if fund == from_file and days_in(fund, table.reading.settings.date_order):
        table.reading.note(
            f"the fund is named {fund} after the file, so another day's file would make another "
            "fund. Name it with --fund."
        )
    return "portfolio" if fund in ("", "-") else fund, name
