"""Reads the rows of a table of prices that has securities, or days, across the top."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date

from closebell.readers.prices.actions import Action
from closebell.readers.prices.batches import Quote
from closebell.readers.prices.checking import require_steady
from closebell.readers.prices.recognition import (
    date_column,
    day_columns,
    is_one_series,
    may_be_other_series,
)
from closebell.readers.rates.pairs import pair_named
from closebell.readers.reading import (
    BadValueError,
    UnreadableError,
    column_flag,
    listed,
    quoted,
)
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import are_daily, time_of_day
from closebell.readers.tables.headings import Column
from closebell.readers.tables.rows import TableRow, is_blank
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES

#: A quote with its day and its time of day, or else what a row gives in its place.
Entry = tuple[date | None, str, Quote] | Action | BadValueError
Reader = Callable[[TableRow], Iterable[Entry]]


def securities_across_reader(table: Table) -> Reader:
    day, reading = date_column(table.headings), table.reading
    others = [column for column in table.headings.named if column != day]
    securities = sorted(table.without_remarks(others), key=lambda column: column.heading)
    priced = {column.position for column in securities}
    if names := [one for one in others if one.position not in priced and _names_rows(table, one)]:
        raise UnreadableError(
            f"price: {quoted(names[0].label)} names each row's security, but no column is known to "
            f"hold its price. Give {column_flag('security', names[0].label)} and --column price= "
            f"one of {listed(quoted(column.label) for column in securities)}.",
            table.line,
        )
    if (ticker := reading.settings.ticker) and (series := _only_series(table, securities)):
        reading.note(f"{quoted(series.heading)} is taken for {ticker}.")
        securities = [replace(series, heading=ticker)]
    securities = _priced(table, securities) if not reading.settings.read_as else securities
    table.require_distinct(securities)
    table.account_for([day, *securities], ("date",))

    def read(row: TableRow) -> Iterator[Entry]:
        table.require_every_cell(row)
        when, moment = table.required(row, day, table.day), time_of_day(table.cell(row, day))
        for column in plain:
            yield from _cell(table, row, column, when, moment, column.heading)

    plain = [replace(column, power=0) for column in securities]  # "AAPL M" names no millions.
    return read


def _names_rows(table: Table, column: Column) -> bool:
    """Then the other columns are figures of that security, and no securities themselves."""
    hints = ROLES["name"].words | ROLES["security"].words | {"index", "fund"}
    is_named = column.words & hints or column.key in (*known.NAME, *ROLES["fund"].names)
    is_filled = all(table.cell(row, column) for row in table.sample)
    return bool(is_named) and is_filled and not table.reading.settings.ticker


def _only_series(table: Table, columns: list[Column]) -> Column | None:
    """Beside one series, a column with few figures has its averages or its notes."""

    def is_filled(column: Column) -> bool:
        figures = sum(not is_blank(table.cell(row, column)) for row in table.sample)
        return 4 * figures > len(table.sample)

    choices = (list(filter(is_filled, columns)), columns)
    return next((some[0] for some in choices if is_one_series(table, some)), None)


def _priced(table: Table, columns: list[Column]) -> list[Column]:
    pairs = [column for column in columns if pair_named(column.heading)]
    names = listed(quoted(column.heading) for column in columns if column not in pairs)
    is_other = may_be_other_series(table) or 2 * len(pairs) > len(columns)
    if is_other and not pairs:
        raise UnreadableError(
            f"file: {names} may be no prices, and is no known exchange rate. Give --read-as prices "
            f"or, for a rate, {column_flag('price', columns[0].label) if columns else ''} and its "
            "pair, as in --ticker EURUSD.",
            table.line,
        )
    if names and not is_other:
        if _is_by_day(table):
            require_steady(table, columns)
        table.reading.note(f"each column is taken for the prices of a security: {names}.")
    return pairs if is_other else columns


def _is_by_day(table: Table) -> bool:
    day = date_column(table.headings)
    return are_daily([table.cell(row, day) for row in table.sample])


def days_across_reader(table: Table) -> Reader:
    security = table.headings.security()
    columns = day_columns(table.headings)
    table.require_distinct(columns)
    table.account_for([security, *columns], ("security",))

    def read(row: TableRow) -> Iterator[Entry]:
        table.require_every_cell(row)
        name = table.required(row, security, table.text)
        for one in columns:
            day = table.conventions.day(one.heading, table.line)
            yield from _cell(table, row, replace(one, power=0), day, "", name)

    return read


def _cell(
    table: Table, row: TableRow, column: Column, day: date, moment: str, security: str
) -> list[Entry]:
    """Read one cell of a wide table. An empty one is a day with no trade."""
    try:
        price = table.number(row, column)
    except BadValueError as error:
        return [error]
    if price == 0:
        table.reading.note("a zero in a wide table is taken for no price.")
    return [] if not price else [(day, moment, Quote(row.line, str(security), price))]
