"""Tables with dates down the side and a series of GDP in each column, as FRED's are."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, takewhile
from statistics import fmean

from closebell.readers.gdp.checking import GdpFigure, gdp_messages
from closebell.readers.gdp.series import GDP, Series, series_of
from closebell.readers.reading import BadValueError, Item, UnreadableError
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import GDP_SERIES
from closebell.readers.vocabulary.places import country_named


def fits(headings: Headings) -> bool:
    return _when(headings) is not None and any(_series(headings, "US").values())


def is_gdp(table: Table) -> bool:
    when = _when(table.headings)
    is_dated = when and (when.heading or table.holds(when, lambda cell: cell[:4].isdecimal(), 0.3))
    if not is_dated or table.headings.has("country", "code", "entity"):
        return False
    # With no country named anywhere, it is still GDP, and the reading asks whose.
    is_unnamed = not any(table.holds(one, country_named, 0.3) for one in table.headings.named[:5])
    country = table.reading.settings.default_country or "US" * is_unnamed
    return bool(_series_in(table, country))


def _when(headings: Headings) -> Column | None:
    first = headings.columns[0]
    return headings.role("date") or headings.find("year") or (None if first.heading else first)


def _series_in(table: Table, country: str) -> dict[Column, tuple[str, int]]:
    title = " ".join(str(row) for row in table.titles if GDP.search(str(row)))
    found = _series(table.headings, country)
    coded = {one: each for one, each in found.items() if each[0] and one.key == "coded"}
    others = len(table.headings.named) - 1
    if coded:
        return coded if len(coded) == others else {}
    is_nominal = bool(title) and series_of([title]) is not Series.OTHER
    return {
        table.scaled_by_title(one): each
        for one, each in found.items()
        if each[0] and (is_nominal or GDP.search(one.heading))
    }


def _series(headings: Headings, country: str) -> dict[Column, tuple[str, int]]:
    """Return each series' country, and how many figures it has a year."""
    found = {}
    # After an empty column comes another table, with days of its own.
    for column in takewhile(
        lambda one: one.heading, dropwhile(lambda one: not one.heading, headings.columns)
    ):
        for series in GDP_SERIES:
            if code := re.fullmatch(series["heading"], column.heading):
                coded = replace(column, power=series["power"], key="coded")
                found[coded] = code.expand(series["country"]), series["periods"]
                break
        else:
            own = ["USD"] * (country == "US" and "dollars" in column.words)
            if GDP.search(column.heading) and series_of([column.heading], own) is Series.NOMINAL:
                found[column] = country, 1
            elif len(column.heading) > 3 and (named := country_named(column.heading)):
                found[column] = named, 1
    return found


def read_gdp(table: Table) -> Iterator[Item]:
    """Yield each country's last whole year. Quarters are at an annual rate, so their mean is it."""
    settings = table.reading.settings
    series, asked = _series_in(table, settings.default_country or ""), settings.year
    if not series:
        raise UnreadableError("country: no column names it. Give --default-country.", table.line)
    found: dict[tuple[int, Column], list[float]] = defaultdict(list)

    def read(row: TableRow) -> tuple[int, list[float | None]]:
        cell = table.cell(row, when := _when(table.headings))
        if not cell and not any(table.cell(row, column) for column in series):
            return 0, [None] * len(series)
        is_year = len(cell) == 4 and cell.isdecimal()
        return int(cell) if is_year else table.required(row, when, table.day).year, [
            table.number(row, column) for column in series
        ]

    for row, result in table.each(read):
        if isinstance(result, BadValueError):
            yield table.refusal(row, result)
            continue
        for column, figure in zip(series, result[1], strict=True):
            found[result[0], column] += [figure] if figure else []
    latest = {}
    for year, column in sorted(found, key=lambda key: key[0]):
        country, periods = series[column]
        if len(found[year, column]) == periods and asked in (None, year):
            latest[country] = GdpFigure(country, year, fmean(found[year, column]), table.line)
    if not latest:
        raise UnreadableError("gdp: the file has no whole year of it. Give another --year.")
    table.reading.note("its series are taken for nominal GDP in US dollars.")
    yield from gdp_messages(table.reading, list(latest.values()), is_stated=False)
