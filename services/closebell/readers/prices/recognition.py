"""Tells a table of prices from other figures by date, and finds its dates and its closes."""

import re

from closebell.readers.rates.pairs import MAJORS, pair_named
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import are_daily, date_readings, is_date, unix_time
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES
from closebell.readers.vocabulary.places import currency_names

_ANY_FIGURE = ("value", "valor", "valeur", "valore", "wert", "index", *ROLES["rate"].names)
_CLOSE = re.compile(
    r"^clos(?:e|ing)|clos(?:e|ing)$|cls?pr|^(?:schluss|slot|slut|cloture|cierre|chiusura)"
)
#: More columns than this are securities, and no fields.
MOST_FIELDS = 30
_OF_A_DAY = frozenset(
    name
    for role in ("range", "volume", "dividend", "split", "split_from", "split_to")
    for name in ROLES[role].names
)
_LAST_TRADE = re.compile(r"last|ltp")
_TIME = re.compile(r"time|date")
_A_RATE = re.compile(
    r"\b(?:[Rr]ates?|[Yy]ields?|[Ss]pread|[Ii]nflation|[Rr]atio)\b(?! [A-Z][a-z])|%"
)
_OTHER_SERIES = re.compile(
    r"(?:exchange|interest|fx|spot|reference) rates?\b|\byields\b|per ?cent|wechselkurs|devisenkurs"
    r"|taux de change|tipo de cambio|為替|\bGDP\b|gross domestic product",
    re.IGNORECASE,
)


def price_column(headings: Headings) -> Column | None:
    """An unknown heading that alone speaks of the close goes before a last trade."""
    found = headings.role("price") or headings.role("adjusted_price")
    if "price" in headings.absent or (found and not _LAST_TRADE.match(found.key)):
        return found
    closes = [one for one in headings.named if _CLOSE.search(one.key) and not one.is_known]
    if len(closes) == 1 and not (found and closes[0].words - {closes[0].key}):
        return closes[0]
    return found or headings.find("level", *ROLES["price"].maybe)


def fits(headings: Headings) -> bool:
    if price_column(headings):
        return True
    if headings.has(*known.SECURITY):
        return bool(day_columns(headings))
    return date_column(headings) is not None


def is_prices(table: Table) -> bool:
    """Tell a wide table from a title such as "Date, 2024-03-14", and from other lists by date."""
    if table.headings.has(*known.SECURITY):
        return True
    if price := price_column(table.headings):
        has_dates = dated_columns(table)
        return bool(table.headings.role("date") or (has_dates and table.holds(price, take_apart)))
    day, first = date_column(table.headings), table.first_row()
    others = [column for column in table.headings.named if column != day]
    if first is None or day_columns(table.headings):
        return False
    if others and all(table.holds(one, _has_words, 1) for one in others[:20]):
        return False
    if any("date" in one.key and table.holds(one, is_date) for one in others[:20]):
        return False
    if not table.reading.settings.read_as and not (
        are_securities(others) or is_one_series(table, others)
    ):
        return False
    if day and (not day.heading or table.sample[9:]):
        return table.holds(day, date_readings, 0.1)
    has_figure = any(take_apart(table.cell(first, column)) for column in others)
    return has_figure or bool(date_readings(table.cell(first, day)))


def _has_words(cell: str) -> bool:
    return sum(map(str.isalpha, cell)) > 7


def is_history(table: Table) -> bool:
    """Tell prices of the same securities day after day, whatever the days' heading is."""
    headings = table.headings
    if not price_column(headings) or headings.role("weight") or not table.sample[9:]:
        return False
    security = headings.security()
    own = [
        row
        for row in table.sample
        if table.cell(row, security) == table.cell(table.sample[0], security)
    ]
    days = ([table.cell(row, one) for row in own] for one in headings.columns[:MOST_FIELDS])
    return len(own) > 4 and any(map(are_daily, days))


def dated_columns(table: Table) -> list[Column]:
    """Only its heading tells a count of seconds from any other large number."""
    return [
        one
        for one in table.headings.columns
        if table.holds(one, is_date) or (_TIME.search(one.key) and table.holds(one, unix_time))
    ]


def is_one_series(table: Table, columns: list[Column]) -> bool:
    """Tell a lone column whose heading is no ticker, so that `--ticker` names its security."""
    is_lone = len(columns) == 1 and not columns[0].heading.isupper()
    is_figure = is_lone and may_be_price(columns[0])
    return bool(table.reading.settings.ticker and is_figure and not pair_named(columns[0].heading))


def may_be_price(column: Column) -> bool:
    return not _is_field(column) or column.key in _ANY_FIGURE


def _is_field(column: Column) -> bool:
    return column.is_known and len(column.words) < 4


def are_securities(columns: list[Column]) -> bool:
    """Tell names of securities from those of fields. In capitals, LOW and OPEN may be either."""
    fields = [column for column in columns if _is_field(column)]
    if any(one.key in ROLES["value"].names and not one.heading.isupper() for one in fields):
        return False
    # One of these is enough, unless it is written as a ticker is.
    sure = [one for one in fields if one.key in _OF_A_DAY or not one.heading.isascii()]
    if len(columns) < MOST_FIELDS and any(not one.heading.isupper() for one in sure):
        return False
    keys = {column.heading.lower() for column in columns}
    if len(columns) < MOST_FIELDS and "high" in keys and keys & {"open", "low"}:
        return False
    return 2 * len(fields) <= len(columns) or all(
        column.heading.isupper() and len(column.heading) < 5 for column in fields
    )


def date_column(headings: Headings) -> Column | None:
    """Return the column of dates, which in a saved data frame is the first and has no heading."""
    first, *others = headings.columns
    is_hinted = first.words & ROLES["date"].words and not first.words & ROLES["other"].words
    is_hinted = is_hinted and "date" not in headings.absent and not price_column(headings)
    found = headings.role("date") or (first if is_hinted else None)
    is_frame = (
        not first.heading and sum(not column.heading for column in others) <= len(others) / 10
    )
    return first if is_frame and (found is None or found.heading == "DAY") else found


def may_be_other_series(table: Table) -> bool:
    """Any series by date looks like prices, so heed whatever says that it is something else."""
    headings = [column.heading for column in table.headings.named]
    return bool(
        table.headings.publisher().has_other_series
        or _are_returns(table)
        or len(MAJORS.intersection(headings)) > 1
        or _OTHER_SERIES.search(" ".join([*map(str, table.titles), *headings]))
        or any(_A_RATE.search(heading) for heading in headings)
        or any(" " in heading and heading.casefold() in currency_names() for heading in headings)
    )


def _are_returns(table: Table) -> bool:
    cells = [cell for row in table.sample for cell in row.cells[1:20] if take_apart(cell)]
    return sum(cell.startswith("-") for cell in cells) > max(4, 0.1 * len(cells))


def day_columns(headings: Headings) -> list[Column]:
    return [column for column in headings.named if is_date(column.heading)]
