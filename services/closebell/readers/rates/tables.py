"""Tables of exchange rates, as central banks publish them."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache
from typing import Any

from babel.numbers import list_currencies

from closebell.readers.prices.recognition import date_column
from closebell.readers.rates.basis import RateBasis
from closebell.readers.rates.pairs import MAJORS, Pair, pair_named, rate_messages
from closebell.readers.reading import BadValueError, Item
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import is_date, unix_time
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import is_number
from closebell.readers.tables.remarks import are_headings
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.sorting import Sorter
from closebell.readers.tables.table import Table
from closebell.readers.tables.titles import title_day
from closebell.readers.vocabulary.names import ROLES, WORDS
from closebell.readers.vocabulary.places import currency_named

_RATE = (*ROLES["rate"].names, "obs_value")
_QUOTED_IN = (*ROLES["quote_currency"].names, *known.CURRENCY)
_ZERO = re.compile(r"0(?:[.,]0+)?")
_NO_CURRENCIES = frozenset(WORDS["no_currencies"]["codes"].split())

#: The figures are by pair, or by currency where the table does not name the other one.
_Day = tuple[date | None, dict[Pair | str, float], list[BadValueError]]


def fits(headings: Headings) -> bool:
    return _is_long(headings) or (date_column(headings) is not None and bool(_across(headings)))


def fits_long(headings: Headings) -> bool:
    return _rate_column(headings) is not None and len(headings.named) > 1


def lists_currencies(table: Table) -> bool:
    """Tell by its cells a list of rates whose headings would pass for those of holdings."""
    if _pair_asked(table):
        return True
    if not (column := _currency_column(table)) or table.headings.role("weight"):
        return False
    has, day = table.headings.role, _date_column(table)
    if table.headings.has("year") or (
        day and not table.holds(day, lambda cell: is_date(cell) or unix_time(cell))
    ):
        return False
    keys, rate = (column, has("base_currency"), day), _rate_column(table.headings)
    rows = [
        (tuple(table.cell(row, one) for one in keys), table.cell(row, rate)) for row in table.sample
    ]
    # Countries may share a currency. So may holdings, which have names.
    is_list = len(dict(rows)) == len(rows if has("name") else {*rows})
    codes = {
        code for key, _ in rows for code in pair_named(key[0]) or currency_named(key[0]) or ()
    } & _currencies()
    is_dated = day or title_day(table.titles, table.reading)
    # One security's history may give its currency on each row, but never as "1 USD".
    says_rates = table.headings.has(*_RATE) or table.holds(column, _has_units_or_pair)
    fewest = (1 if says_rates else 3) if is_dated else 5
    is_list &= len(codes) >= fewest and bool(codes & MAJORS)
    return is_list and _names_no_security(table) and not (has("price") and has("value"))


def _pair_asked(table: Table) -> str | None:
    """Return `--ticker`, if it is the pair of a history of buying and selling rates."""
    ticker, rate = table.reading.settings.ticker, _rate_column(table.headings)
    if not (ticker and pair_named(ticker) and rate and rate == table.headings.role("buying_rate")):
        return None
    return ticker if _date_column(table) and not _currency_column(table) else None


def _has_units_or_pair(cell: str) -> bool:
    return "1" in cell or pair_named(cell) is not None


def _names_no_security(table: Table) -> bool:
    """Under "Code" may stand a currency's letters or its number."""
    column = table.headings.security()
    return not column or table.holds(
        column, lambda cell: len(cell) < 4 and (cell.isdecimal() or _currency(cell))
    )


def is_rates(table: Table) -> bool:
    if _is_long(table.headings):
        return _names_no_security(table) and not table.headings.has(*known.PRICE)
    codes = {code for code, _ in _across(table.headings).values()}
    others = [column for column in table.headings.named if column != date_column(table.headings)]
    are_most = len(codes) >= 0.7 * len(table.without_remarks(others))
    return bool(codes & MAJORS) and (are_most or (len(codes) > 4 and len(codes & MAJORS) > 2))


def read_rates(table: Table) -> Iterator[Item]:
    """Yield each day's rates in units per US dollar, oldest first."""
    is_long = _is_long(table.headings) or lists_currencies(table)
    read, has_units = _long_reader(table) if is_long else _wide_reader(table)
    dollar = table.headings.find("usd")
    is_flat = dollar and table.holds(dollar, lambda cell: cell.rstrip("0").rstrip(".,") == "1", 1)
    is_per_dollar = is_long or is_flat or table.reading.settings.read_as == "rates"
    basis = RateBasis(table, "USD" if is_per_dollar else None, has_units=has_units)

    def messages(day: date | None, line: int, rates: dict[Any, float]) -> Iterator[Item]:
        pairs = {key: rate for key, rate in rates.items() if isinstance(key, tuple)}
        pairs |= basis.pairs({key: rate for key, rate in rates.items() if key not in pairs})
        return rate_messages(table.reading, day, line, pairs)

    dated_by = _date_column(table) if is_long else date_column(table.headings)
    newest: tuple[str, dict[Pair | str, float]] = "", {}
    with Sorter() as sorter:
        for row, result in table.each(read, dated_by=dated_by):
            if isinstance(result, BadValueError) and are_headings(row):
                table.reading.note(f"the table at line {row.line} is another one, and is left out.")
                break
            day, rates, errors = (None, {}, [result]) if isinstance(result, Exception) else result
            yield from (table.refusal(row, error) for error in errors)
            if rates and table.sheet.is_live:
                yield from messages(day, row.line, rates)
            elif rates:
                sorter.add(key := str(day or ""), (row.line, rates))
                if key >= newest[0]:
                    newest = key, (newest[1] if key == newest[0] else {}) | rates
        basis.pairs({code: rate for code, rate in newest[1].items() if isinstance(code, str)})
        for key, entries in sorter.groups():
            first, rates = next(entries)
            for line, more in entries:
                if any(rates.setdefault(pair, rate) != rate for pair, rate in more.items()):
                    error = "rate: a row above has another one for this day. Keep one."
                    yield table.reading.refusal(error, line)
            yield from messages(date.fromisoformat(key) if key else None, first, rates)


def _is_long(headings: Headings) -> bool:
    return headings.has(*_QUOTED_IN) and headings.has(*_RATE)


def _rate_column(headings: Headings) -> Column | None:
    hinted = (
        one
        for one in headings.named
        if one.words & {"per", *ROLES["rate"].words} and not one.is_known
    )
    named = headings.find(*_RATE, *known.PRICE, *ROLES["value"].names)
    return (
        named
        or (headings.role("selling_rate") and headings.role("buying_rate"))
        or next(hinted, None)
    )


def _currency_column(table: Table) -> Column | None:
    """Codes go before names, and of two columns of codes, the one that is headed so."""
    others = [
        one for one in table.headings.named[:20] if one != table.headings.role("base_currency")
    ]
    columns = [*filter(None, map(table.headings.find, _QUOTED_IN)), *others]
    tests = (
        _currencies().__contains__,
        lambda cell: len(cell) > 3 and (currency_named(cell) or pair_named(cell)),
    )
    return next((one for test in tests for one in columns if table.holds(one, test)), None)


def _date_column(table: Table) -> Column | None:
    dated = (column for column in table.headings.columns if table.holds(column, is_date))
    named = table.headings.role("date")
    return next(dated, named) if named is None or table.holds(named, pair_named) else named


@cache
def _currencies() -> frozenset[str]:
    return frozenset(list_currencies())


def _currency(text: str) -> tuple[str, int] | None:
    """A history may have currencies that are no longer in use."""
    return (text.upper(), 1) if text.upper() in _currencies() else currency_named(text)


def _across(headings: Headings) -> dict[Column, tuple[str, int]]:
    columns = sorted(headings.named, key=lambda column: column.heading.upper())
    names = {one: one.heading for one in columns if len(one.heading) < 60}
    # What all such headings as "Tala/USD" share is the base, by a name that may not be known.
    sides = [{*name.split("/")} for name in names.values() if name.count("/") == 1]
    shared = set.intersection(*sides) if len(sides) > 2 else set()
    if len(shared) == 1 and not _currency(base := shared.pop()):
        names = {one: name.replace(base, "").strip("/") for one, name in names.items()}
    return {one: found for one, name in names.items() if (found := _currency(name))}


def _rate(table: Table, row: TableRow, column: Column | None) -> float | None:
    rate = table.number(row, column and Column(column.position, column.heading))
    if column and rate is not None and rate <= 0:
        raise BadValueError(f"{column.heading}: {rate:g} is not above zero. Give a positive rate.")
    return rate


def _long_reader(table: Table) -> tuple[Callable[[TableRow], _Day], bool]:
    headings, day, rate = table.headings, _date_column(table), _rate_column(table.headings)
    currency = _currency_column(table) or headings.find(*_QUOTED_IN)
    base, power = headings.role("base_currency"), headings.find("unit_mult")
    base = None if base and table.holds(base, is_date) else base  # "From" may be a day.
    if pair := _pair_asked(table):
        currency = None
    count = headings.find(*ROLES["rate_units"].maybe, *ROLES["quantity"].names)
    count = count if count and table.holds(count, is_number) else None
    columns = {"date": day, "currency": currency, "rate": rate, "base_currency": base}
    selling = headings.role("selling_rate") if rate == headings.role("buying_rate") else None
    if selling:
        table.reading.note("each rate is taken halfway between the buying and the selling one.")
    table.account_for(columns | {"rate_units": count or power, "selling_rate": selling}, ("date",))
    titled = title_day(table.titles, table.reading)

    def read(row: TableRow) -> _Day:
        when = table.required(row, day, table.day) if day else titled
        says_why = table.cell(row, rate) or table.cell(row, headings.find("obs_status"))
        if when and says_why and _rate(table, row, rate) is None:
            table.reading.note("rows that say that there is no rate are left out.")
            return when, {}, []
        value = table.required(row, rate, lambda row, column: _rate(table, row, column))
        value = (value + (_rate(table, row, selling) or value)) / 2
        value /= table.number(row, count) or 10 ** int(table.cell(row, power)[:1].strip("-.") or 0)
        text = pair or table.required(row, currency, table.text)
        is_pair = len(text) == 6 and text.isupper() and text[:3] in MAJORS
        names = [
            *(
                pair_named(text)
                or pair_named(text.upper())
                or (
                    (text[:3], text[3:]) if is_pair else filter(None, [table.text(row, base), text])
                )
            )
        ]
        codes = [found for name in names if (found := _currency(name.partition(":")[0]))]
        if others := [text] * (text[:3] == text[3:]) or sorted(_NO_CURRENCIES & {*names}):
            table.reading.note(f"{others[0]} is no currency, and is left out.")
            return when, {}, []
        if len(codes) < len(names):
            raise BadValueError(
                f'currency: "{"/".join(names)[:60]}" is not one. Give its ISO 4217 code.'
            )
        key = (codes[0][0], codes[1][0]) if codes[1:] else codes[0][0]
        return when, {key: value / codes[0][1]}, []

    return read, bool(count or (currency and table.holds(currency, lambda cell: "1" in cell)))


def _wide_reader(table: Table) -> tuple[Callable[[TableRow], _Day], bool]:
    day, columns = date_column(table.headings), _across(table.headings)
    table.account_for([day, *columns], ("date",))
    dollar = next((column for column, (code, _) in columns.items() if code == "USD"), None)

    def read(row: TableRow) -> _Day:
        when = table.required(row, day, table.day)
        table.require_every_cell(row)
        rates: dict[Pair | str, float] = {}
        errors = []
        for column, (code, units) in columns.items():
            try:
                if column != dollar and _ZERO.fullmatch(table.cell(row, column)):
                    table.reading.note("a zero in a wide table is taken for no rate.")
                elif (rate := _rate(table, row, column)) is not None:
                    rates.setdefault(code, rate / units)
            except BadValueError as error:
                errors.append(error)
        if dollar and rates:
            table.required(row, dollar, lambda *at: _rate(table, *at))
        return when, rates, errors

    return read, any(units > 1 for _, units in columns.values())
