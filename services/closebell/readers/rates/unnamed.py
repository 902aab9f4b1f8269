"""Tells the columns of a list of exchange rates by their cells, where no heading names the rate."""

from itertools import islice

from closebell.readers.rates.pairs import MAJORS
from closebell.readers.rates.tables import fits_long
from closebell.readers.reading import FileReading
from closebell.readers.tables.dates import is_date
from closebell.readers.tables.numbers import is_number
from closebell.readers.tables.reshaping import with_roles
from closebell.readers.tables.rows import Sheet, is_blank
from closebell.readers.tables.table import headings_of
from closebell.readers.vocabulary.places import currency_codes

_ROWS, _FEWEST_CURRENCIES = 60, 5
_OTHERS = ("weight", "quantity", "base_currency")


def with_named_rates(sheet: Sheet, reading: FileReading) -> Sheet:
    """Head a list that has days, one row a day for each currency, and one column of fractions."""
    first = list(islice(sheet.rows(), _ROWS))
    start = next((at for at, row in enumerate(first) if currency_codes() & {*row.cells}), None)
    above = [headings_of(row, reading) for row in first[: start or 0]]
    if start is None or any(fits_long(one) or any(map(one.role, _OTHERS)) for one in above):
        return sheet
    rows = [row.cells for row in first[start:] if len(row.cells) == len(first[start].cells)]
    found: dict[str, list[int]] = {"date": [], "currency": [], "rate": []}
    for at, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in column if not is_blank(cell)]
        codes = currency_codes() & {*cells}
        if len(codes) >= _FEWEST_CURRENCIES and codes & MAJORS:
            found["currency"].append(at)
        elif cells and all(map(is_date, cells)):
            found["date"].append(at)
        elif all(map(_may_be_rate, cells)) and not all(map(str.isdecimal, cells)):
            found["rate"].append(at)
    if any(len(places) != 1 for places in found.values()):
        return sheet
    roles = {places[0]: role for role, places in found.items()}
    if len({(row[found["date"][0]], row[found["currency"][0]]) for row in rows}) < len(rows):
        return sheet
    has_headings = start > 0 and len(first[start - 1].cells) == len(rows[0])
    return with_roles(sheet, reading, first[: start + 1], roles, has_headings)


def _may_be_rate(cell: str) -> bool:
    """A day's change has a sign, or is zero."""
    return is_number(cell) and cell[0] not in "+-" and bool(cell.strip("0.,"))
