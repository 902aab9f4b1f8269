"""Finds the days and the figures of the one series that `--ticker` names, under any headings."""

from itertools import islice, pairwise

from closebell.readers.prices.recognition import may_be_price
from closebell.readers.reading import FileReading
from closebell.readers.tables.dates import are_daily, is_date
from closebell.readers.tables.headings import parse_heading
from closebell.readers.tables.numbers import is_number
from closebell.readers.tables.reshaping import with_roles
from closebell.readers.tables.rows import Sheet, is_blank

_ROWS, _FEWEST_ROWS = 60, 5


def one_series(sheet: Sheet, reading: FileReading) -> Sheet | None:
    """Head a table that has a row for each day, and only one column that can be its price."""
    if sheet.is_live or reading.settings.column or not reading.settings.ticker:
        return None
    first = list(islice(sheet.rows(), _ROWS))
    is_data = [any(map(is_date, row.cells)) and any(map(_is_price, row.cells)) for row in first]
    start = next((at for at in range(len(first)) if is_data[at : at + 3] == [True] * 3), None)
    if start is None:
        return None
    rows = [row.cells for at, row in enumerate(first) if at >= start and is_data[at]]
    has_headings = start > 0 and len(first[start - 1].filled()) > 1
    above = first[start - 1].cells if has_headings else []
    columns = list(enumerate(zip(*rows, strict=False)))
    days = [at for at, cells in columns if are_daily(cells)]
    prices = [
        at
        for at, cells in columns
        if _are_prices(cells) and may_be_price(parse_heading(at, "".join(above[at : at + 1])))
    ]
    if len(rows) < _FEWEST_ROWS or not days or len(prices) != 1:
        return None
    roles = {days[0]: "date", prices[0]: "price"}
    return with_roles(sheet, reading, first[: start + 1], roles, has_headings)


def _is_price(cell: str) -> bool:
    return is_number(cell) and not (is_date(cell) or "%" in cell or "-" in cell)


def _are_prices(cells: tuple[str, ...]) -> bool:
    figures = [cell for cell in cells if not is_blank(cell)]
    steps = {int(b) - int(a) for a, b in pairwise(figures) if (a + b).isdecimal()}
    is_count = all(map(str.isdecimal, figures)) and steps <= {-1, 0, 1}
    return 2 * len(figures) > len(cells) and all(map(_is_price, figures)) and not is_count
