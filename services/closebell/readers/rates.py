"""Tables of exchange rates, such as the European Central Bank's history."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cache

from babel.numbers import list_currencies

from closebell.readers.prices import date_column
from closebell.readers.reading import BadValueError, Item, UnreadableError
from closebell.readers.tables import headings as known
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.sorting import Sorter
from closebell.readers.tables.table import Table

_RATE = ("rate", "fx_rate", "exchange_rate", "per", "per_dollar", "units_per", "fx")
#: Codes that, unlike ALL, AMD or COP, are hardly ever tickers.
_MAJORS = frozenset({"USD", "EUR", "JPY", "GBP", "CHF"})

_Day = tuple[date | None, dict[str, float], list[BadValueError]]


def fits(headings: Headings) -> bool:
    return _is_long(headings) or (date_column(headings) is not None and bool(_across(headings)))


def is_rates(table: Table) -> bool:
    if _is_long(table.headings):
        return True
    codes = _across(table.headings).keys()
    others = [column for column in table.headings.named if column != date_column(table.headings)]
    return bool(codes & _MAJORS) and len(codes) >= 0.8 * len(table.without_remarks(others))


def read_rates(table: Table) -> Iterator[Item]:
    """Yield each day's rates in units per US dollar, oldest first."""
    read = _long_reader(table) if _is_long(table.headings) else _wide_reader(table)
    with Sorter() as sorter:
        for row, result in table.each(read):
            day, rates, errors = (None, {}, [result]) if isinstance(result, Exception) else result
            yield from (table.refusal(row, error) for error in errors)
            if rates and table.sheet.is_live:
                yield table.reading.message({"type": "fx", "date": day, "rates": rates}, row.line)
            elif rates:
                sorter.add(str(day or ""), (row.line, rates))
        for key, entries in sorter.groups():
            line, rates = next(entries)
            for _, more in entries:
                rates |= more
            yield table.reading.message({"type": "fx", "date": key or None, "rates": rates}, line)


def _is_long(headings: Headings) -> bool:
    return headings.has(*known.CURRENCY) and headings.has(*_RATE)


@cache
def _currencies() -> frozenset[str]:
    return frozenset(list_currencies())


def _across(headings: Headings) -> dict[str, Column]:
    codes = {column.heading.upper(): column for column in headings.named}
    return {code: column for code, column in sorted(codes.items()) if code in _currencies()}


def _rate(table: Table, row: TableRow, column: Column | None) -> float | None:
    rate = table.number(row, column)
    if column and rate is not None and rate <= 0:
        raise BadValueError(f"{column.heading}: {rate:g} is not above zero. Give a positive rate.")
    return rate


def _long_reader(table: Table) -> Callable[[TableRow], _Day]:
    find = table.headings.find
    day, currency, rate = find(*known.DATE), find(*known.CURRENCY), find(*_RATE)
    table.account_for([day, currency, rate], ("date",))

    def read(row: TableRow) -> _Day:
        when = table.required(row, day, table.day) if day else None
        value = table.required(row, rate, lambda row, column: _rate(table, row, column))
        code = table.required(row, currency, table.text)
        if code.upper() not in _currencies():
            raise BadValueError(f'currency: "{code[:60]}" is not one. Give its ISO 4217 code.')
        return when, {code: value}, []

    return read


def _wide_reader(table: Table) -> Callable[[TableRow], _Day]:
    """With a USD column the rates are crossed through it, and with no EUR one they are per euro."""
    day, columns = date_column(table.headings), _across(table.headings)
    table.account_for([day, *columns.values()], ("date",))
    dollar = columns.pop("USD", None)
    if dollar is None and table.reading.settings.read_as != "rates":
        raise UnreadableError(
            "USD: the table has no such column, so the base of its rates is unknown. "
            "Add one or, if they are units per US dollar, give --read-as rates.",
            table.line,
        )

    is_per_euro = False

    def read(row: TableRow) -> _Day:
        nonlocal is_per_euro
        table.require_every_cell(row)
        when = table.required(row, day, table.day)
        dollars = table.required(row, dollar, lambda *at: _rate(table, *at)) if dollar else 1.0
        rates, errors = {}, []
        is_per_euro |= dollars != 1 and "EUR" not in columns  # At parity it still is.
        if is_per_euro:
            table.reading.note("its rates are read as units per euro, and crossed through USD.")
            rates["EUR"] = 1 / dollars
        for code, column in columns.items():
            try:
                if (rate := _rate(table, row, column)) is not None:
                    rates[code] = rate / dollars
            except BadValueError as error:
                errors.append(error)
        return when, rates, errors

    return read
