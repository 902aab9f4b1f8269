"""Tables of prices: one a row, or with securities or days across the top."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any

from closebell.messages import limits
from closebell.readers.reading import BadValueError, FileReading, Item
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import date_readings, is_serial
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.sorting import Sorter
from closebell.readers.tables.table import Table

#: The line, the security, its price, its volume and the currency.
Quote = tuple[int, str, float, float | None, str | None]
_Dated = tuple[date | None, Quote] | BadValueError

_PRICE = (*known.PRICE, "adj_close", "adjusted_close", "level")
_VOLUME = ("volume", "vol", "shares_traded")
#: Keeps a message under the size limit even with the longest names.
_MOST_IN_A_MESSAGE = 5_000
#: A longer gap between two days of prices is not a holiday.
_LONGEST_HOLIDAY = 10


def fits(headings: Headings) -> bool:
    if headings.has(*_PRICE):
        return headings.has(*known.SECURITY, *known.DATE)
    if headings.has(*known.SECURITY):
        return bool(_day_columns(headings))
    return date_column(headings) is not None


def is_prices(table: Table) -> bool:
    """Tell a wide table from a title such as "Date, 2024-03-14", and from other lists by date."""
    if table.headings.has(*_PRICE, *known.SECURITY):
        return True
    day, first = date_column(table.headings), table.first_row()
    others = [column for column in table.headings.named if column != day]
    if first is None or _day_columns(table.headings):
        return False
    has_figure = any(take_apart(table.cell(first, column)) for column in others)
    return has_figure or bool(date_readings(table.cell(first, day)))


def date_column(headings: Headings) -> Column | None:
    """Return the column of dates, which in a saved data frame is the first and has no heading."""
    first, *others = headings.columns
    found = headings.find(*known.DATE)
    is_frame = not first.heading and all(column.heading for column in others)
    return first if is_frame and (found is None or found.heading == "DAY") else found


def read_prices(table: Table) -> Iterator[Item]:
    """Yield each day's prices together, oldest first. A live feed goes through row by row."""
    reading = table.reading
    is_feed = table.sheet.is_live and not reading.settings.add_closes
    with Sorter() as sorter:
        for row, result in table.each(_reader(table)):
            for entry in [result] if isinstance(result, BadValueError) else result:
                if isinstance(entry, BadValueError):
                    yield table.refusal(row, entry)
                elif is_feed or _is_out_of_range(entry[0]):
                    yield _single(reading, *entry)
                else:
                    sorter.add(str(entry[0] or ""), entry[1])
        yield from _days(reading, sorter)


def price_messages(
    reading: FileReading, day: date | None, quotes: Iterable[Quote]
) -> Iterator[Item]:
    """Yield prices that move together. A security's second price starts another message."""
    batch: dict[str, Quote] = {}
    for quote in quotes:
        _, security, price, volume, _ = quote
        is_sound = limits.SMALLEST_POSITIVE <= price <= limits.LARGEST_NUMBER
        if not is_sound or len(security) > limits.NAME_LENGTH or (volume or 0) < 0:
            yield _single(reading, day, quote)  # So that its refusal names its own row.
            continue
        if security in batch or len(batch) == _MOST_IN_A_MESSAGE:
            yield from _by_currency(reading, day, batch.values())
            batch = {}
        batch[security] = quote
    yield from _by_currency(reading, day, batch.values())


def _is_out_of_range(day: date | None) -> bool:
    return day is not None and not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR


def _by_currency(reading: FileReading, day: date | None, quotes: Iterable[Quote]) -> Iterator[Item]:
    batches: dict[str | None, list[Quote]] = {}
    for quote in quotes:
        batches.setdefault(quote[4], []).append(quote)
    for currency, batch in batches.items():
        volumes = {security: volume for _, security, _, volume, _ in batch if volume is not None}
        fields = {
            "type": "prices",
            "date": day,
            "prices": {security: price for _, security, price, _, _ in batch},
            "volumes": volumes or None,
            "currency": currency,
        }
        yield reading.message(fields, batch[0][0])


def _single(reading: FileReading, day: date | None, quote: Quote) -> Item:
    line, *values = quote
    fields = dict(zip(("security", "price", "volume", "currency"), values, strict=True))
    return reading.message({"type": "price", "date": day, **fields}, line)


def _days(reading: FileReading, sorter: Sorter) -> Iterator[Item]:
    close: dict[str, Any] | None = None
    line = 1
    for key, quotes in sorter.groups():
        day = date.fromisoformat(key) if key else None
        if close and day:
            is_next = (day - close["date"]).days <= _LONGEST_HOLIDAY
            yield reading.message(close | {"next": day if is_next else None}, line)
        for item in price_messages(reading, day, quotes):
            line = item[1].line
            yield item
        if reading.settings.add_closes and day:
            close = {"type": "close", "date": day}
        elif reading.settings.add_closes:
            reading.note("prices that have no date get no close.")
    if close:
        yield reading.message(close, line)


def _reader(table: Table) -> Callable[[TableRow], list[_Dated]]:
    if table.headings.has(*_PRICE):
        return _long_reader(table)
    if table.headings.has(*known.SECURITY):
        return _days_across_reader(table)
    return _securities_across_reader(table)


def _long_reader(table: Table) -> Callable[[TableRow], list[_Dated]]:
    find = table.headings.find
    columns = find(*known.DATE), table.headings.security(), find(*_PRICE), find(*_VOLUME)
    day, security, price, volume = columns
    currency = find(*known.CURRENCY)
    table.account_for([*columns, currency], ("date", "volume", "currency"))
    ticker = None if security else table.require_ticker("security")

    def read(row: TableRow) -> list[_Dated]:
        when = table.required(row, day, table.day) if day else None
        name = ticker or table.required(row, security, table.text)
        value = table.required(row, price, table.number)
        quoted_in = table.text(row, currency) or (price.currency if price else None)
        return [(when, (row.line, name, value, table.number(row, volume), quoted_in))]

    return read


def _securities_across_reader(table: Table) -> Callable[[TableRow], list[_Dated]]:
    day = date_column(table.headings)
    others = [column for column in table.headings.named if column != day]
    securities = sorted(table.without_remarks(others), key=lambda column: column.heading)
    table.require_distinct(securities)
    table.account_for([day, *securities], ("date",))

    def read(row: TableRow) -> list[_Dated]:
        table.require_every_cell(row)
        when = table.required(row, day, table.day)
        return [entry for one in securities for entry in _cell(table, row, one, when, one.heading)]

    return read


def _days_across_reader(table: Table) -> Callable[[TableRow], list[_Dated]]:
    security = table.headings.security()
    columns = _day_columns(table.headings)
    table.require_distinct(columns)
    table.account_for([security, *columns], ("security",))

    def read(row: TableRow) -> list[_Dated]:
        table.require_every_cell(row)
        name = table.required(row, security, table.text)
        days = [(one, table.conventions.day(one.heading, table.line)) for one in columns]
        return [entry for one, day in days for entry in _cell(table, row, one, day, name)]

    return read


def _day_columns(headings: Headings) -> list[Column]:
    return [
        column
        for column in headings.named
        if date_readings(column.heading) and not is_serial(column.heading)
    ]


def _cell(table: Table, row: TableRow, column: Column, day: date, security: str) -> list[_Dated]:
    """Read one cell of a wide table. An empty one is a day with no trade."""
    try:
        price = table.number(row, Column(column.position, column.heading))
    except BadValueError as error:
        return [error]
    return [] if price is None else [(day, (row.line, str(security), price, None, None))]
