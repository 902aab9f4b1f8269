"""Tells what a table holds from its headings, and hands it to its reader."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from closebell.readers import records, segments
from closebell.readers.gdp import by_date
from closebell.readers.gdp import tables as gdp
from closebell.readers.holdings import funds
from closebell.readers.holdings.columns import recognition
from closebell.readers.prices import actions
from closebell.readers.prices import recognition as prices
from closebell.readers.prices.bars import with_named_bars, with_only_close
from closebell.readers.prices.one_series import one_series
from closebell.readers.prices.stacked import unstacked
from closebell.readers.prices.tables import read_prices
from closebell.readers.rates import tables as rates
from closebell.readers.rates.unnamed import with_named_rates
from closebell.readers.reading import FileReading, Item, UnreadableError, listed, quoted
from closebell.readers.settings import TableKind
from closebell.readers.sheets import Splittings
from closebell.readers.tables.finding import find_table, no_table
from closebell.readers.tables.headings import Headings
from closebell.readers.tables.reshaping import positions_section
from closebell.readers.tables.rows import Sheet
from closebell.readers.tables.table import NoSubjectError, Table
from closebell.readers.tables.trades import NO_TRADES, is_list_of_trades


@dataclass(frozen=True)
class _Kind:
    name: TableKind
    #: The headings have all that the reader needs.
    fits: Callable[[Headings], bool]
    read: Callable[[Table], Iterator[Item]]
    needs: str
    #: A table that fits is more likely this kind than a later one.
    is_likely: Callable[[Table], bool] = lambda _table: True


_HOLDINGS = _Kind(
    "holdings",
    recognition.fits,
    funds.read_holdings,
    "security, and quantity, value or weight",
    recognition.is_holdings,
)
_KINDS = (
    _Kind("events", records.fits_events, records.read_events, "type", records.is_events),
    _Kind("rates", rates.fits_long, rates.read_rates, "", rates.lists_currencies),
    _Kind("gdp", by_date.fits, by_date.read_gdp, "", by_date.is_gdp),
    _Kind("gdp", gdp.fits, gdp.read_gdp, "country, year, gdp", gdp.is_gdp),
    _Kind(
        "segments", segments.fits, segments.read_segments, "company, period_end, segment, revenue"
    ),
    _Kind(
        "financials",
        records.fits_financials,
        records.read_financials,
        "company, period_end, shares",
    ),
    _Kind(
        "holdings",
        recognition.may_prove_holdings,
        funds.read_holdings,
        "",
        recognition.proves_holdings,
    ),
    _Kind(
        "securities",
        records.fits_securities,
        records.read_securities,
        "security, shares, country",
        records.is_securities,
    ),
    _HOLDINGS,
    _Kind(
        "events",
        actions.fits,
        actions.read_actions,
        "date, and dividend or split",
        actions.is_actions,
    ),
    _Kind("rates", rates.fits, rates.read_rates, "date, currency, rate", rates.is_rates),
    _Kind("prices", prices.fits, read_prices, "date, security, price", prices.is_prices),
)

_LIKE_TRADES = ("events", "securities", "holdings", "prices")
_COVER_ROWS = 30


def kind_of(table: Table) -> _Kind | None:
    asked = table.reading.settings.read_as
    fitting = (kind for kind in _asked_for(table.reading) if kind.fits(table.headings))
    return next((kind for kind in fitting if asked or kind.is_likely(table)), None)


def table_in(splittings: Splittings, reading: FileReading) -> Table | None:
    kinds = _asked_for(reading)

    def fits(headings: Headings) -> bool:
        return any(kind.fits(headings) for kind in kinds)

    def first_table(sheets: Iterable[Sheet | None]) -> Table | None:
        return find_table(list(filter(None, sheets)), reading, fits, kind_of)

    found = first_table(_named(unstacked(positions_section(one)), reading) for one in splittings)
    if not found and _HOLDINGS in kinds:
        found = recognition.proven_table(splittings, reading)
    if not found or (found.headings.role("range") and not found.headings.role("price")):
        found = first_table(with_only_close(sheet, reading) for sheet in splittings) or found
    return found or first_table(one_series(sheet, reading) for sheet in splittings)


def _named(sheet: Sheet, reading: FileReading) -> Sheet:
    """Head the columns by what their cells prove, unless the user has, or the table is wide."""
    if sheet.is_live or reading.settings.column:
        return sheet
    if any(len(row.filled()) > prices.MOST_FIELDS for row in islice(sheet.rows(), 2)):
        return sheet
    return with_named_rates(with_named_bars(sheet, reading), reading)


def known_lists(sheets: list[Sheet], reading: FileReading) -> list[Splittings]:
    """Return the lists of a JSON document to read: one, or histories and their events."""
    tables = list(filter(None, (table_in([sheet], reading) for sheet in sheets)))
    # A list of other securities that has no days and nothing held only goes with the real one.
    roles = ("date", "ex_date", "quantity", "weight")
    tables = [table for table in tables if any(map(table.headings.role, roles))] or tables
    kinds = {table.sheet.name: (kind_of(table) or _HOLDINGS).name for table in tables}
    if len(kinds) > 1 and {"holdings", "securities"} & {*kinds.values()}:
        if len({*kinds.values()}) > 1:
            told = listed(f"{quoted(name)} ({kind})" for name, kind in kinds.items())
            raise UnreadableError(f"file: it has the lists {told}. Choose with --read-as.", 1)
        kinds = dict(islice(kinds.items(), 1))
    if kinds and (others := [quoted(sheet.name) for sheet in sheets if sheet.name not in kinds]):
        reading.note(f"these lists are left out: {listed(others)}.")
    return [[sheet] for sheet in sheets if sheet.name in kinds]


def read_tables(sheets: Iterable[Splittings], reading: FileReading) -> Iterator[Item]:
    """Yield the messages of every sheet that holds a known table."""
    found = [(splittings, table_in(splittings, reading)) for splittings in sheets]
    tables = [(table, kind_of(table) or _HOLDINGS) for _, table in found if table]
    if found and not tables:
        needs = "; ".join(
            f"{kind.name} ({kind.needs})" for kind in _asked_for(reading) if kind.needs
        )
        raise no_table(found[0][0], reading, f"Give JSON messages, XBRL, or a table of {needs}.")
    fund_tables = [table for table, kind in tables if kind.name == "holdings"]
    if fund_tables and len(tables) == 1:
        others = (splittings[0] for splittings, table in found if table is None)
        fund_tables[0].cover = [row for one in others for row in islice(one.rows(), _COVER_ROWS)]
    for table, kind in tables:
        if tables[1:] and table not in fund_tables:
            table.reading = reading.of_sheet(table.sheet.name)
        try:
            if kind.name in _LIKE_TRADES and is_list_of_trades(table):
                yield table.reading.refusal(NO_TRADES, table.line)
            elif table not in fund_tables or len(fund_tables) == 1:
                yield from kind.read(table)
            elif table is fund_tables[0]:
                yield from funds.read_sheets(fund_tables, reading)
        except UnreadableError as error:
            if fund_tables and isinstance(error, NoSubjectError):
                # A fund's workbook often has the history of the fund's own price too.
                reading.note(
                    f"the sheet {quoted(table.sheet.name)} names no security; see --ticker."
                )
            elif tables[1:]:
                yield table.reading.refusal(str(error), error.line or table.line)
            else:
                raise
    for splittings in (splittings for splittings, table in found if table is None):
        reading.note(f"the sheet {quoted(splittings[0].name)} holds no known table.")


def _asked_for(reading: FileReading) -> list[_Kind]:
    return [kind for kind in _KINDS if reading.settings.read_as in (None, kind.name)]
