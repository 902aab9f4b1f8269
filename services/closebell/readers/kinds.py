"""Tells what a table holds from its headings, and hands it to its reader."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from closebell.readers import gdp, prices, rates, records, segments
from closebell.readers.holdings import funds, positions
from closebell.readers.reading import FileReading, Item, UnreadableError, listed, quoted
from closebell.readers.settings import TableKind
from closebell.readers.tables.headings import Headings
from closebell.readers.tables.sheets import Splittings
from closebell.readers.tables.table import Table, find_table


@dataclass(frozen=True)
class _Kind:
    #: The headings have all that the reader needs.
    fits: Callable[[Headings], bool]
    read: Callable[[Table], Iterator[Item]]
    needs: str
    #: A table that fits is more likely this kind than a later one.
    is_likely: Callable[[Table], bool] = lambda _table: True


_KINDS: dict[TableKind, _Kind] = {
    "events": _Kind(
        records.fits_events, records.read_events, "type, and its fields", records.is_events
    ),
    "gdp": _Kind(gdp.fits, gdp.read_gdp, "country, year, gdp"),
    "segments": _Kind(
        segments.fits, segments.read_segments, "company, period_end, segment, revenue"
    ),
    "financials": _Kind(
        records.fits_financials, records.read_financials, "company, period_end, shares"
    ),
    "securities": _Kind(
        records.fits_securities,
        records.read_securities,
        "security, shares, country",
        records.is_securities,
    ),
    "holdings": _Kind(
        positions.fits,
        funds.read_holdings,
        "ticker, and quantity, market value or weight",
        positions.is_holdings,
    ),
    "rates": _Kind(rates.fits, rates.read_rates, "date, currency, rate", rates.is_rates),
    "prices": _Kind(prices.fits, prices.read_prices, "date, security, price", prices.is_prices),
}


def read_tables(sheets: Iterable[Splittings], reading: FileReading) -> Iterator[Item]:
    """Yield the messages of every sheet that holds a known table."""
    asked = reading.settings.read_as
    kinds = {asked: _KINDS[asked]} if asked else _KINDS

    def kind_of(table: Table) -> _Kind | None:
        fitting = (kind for kind in kinds.values() if kind.fits(table.headings))
        return next((kind for kind in fitting if asked or kind.is_likely(table)), None)

    unknown, has_table = [], False
    for splittings in sheets:
        table = find_table(
            splittings, reading, lambda row: any(kind.fits(row) for kind in kinds.values()), kind_of
        )
        if table and (kind := kind_of(table)):
            has_table = True
            yield from kind.read(table)
        else:
            unknown.append(splittings)
    if unknown and not has_table:
        needs = "; ".join(f"{name} ({kind.needs})" for name, kind in kinds.items())
        raise no_table(unknown[0], f"Give JSON messages, XBRL, or a table of {needs}.")
    for splittings in unknown:
        reading.note(f"the sheet {quoted(splittings[0].name)} holds no known table.")


def no_table(splittings: Splittings, remedy: str) -> UnreadableError:
    """Say that no row has known headings, showing the one that looks most like them."""
    rows = [row for sheet in splittings for row in islice(sheet.rows(), 20)]
    widest = max(rows, key=lambda row: len(row.filled()), default=None)
    if widest is None or len(widest.filled()) < 2:
        return UnreadableError(f"file: it holds no table and no JSON. {remedy}", 1)
    headings = listed(map(quoted, widest.filled()))
    return UnreadableError(f"file: the headings {headings} are not enough. {remedy}", widest.line)
