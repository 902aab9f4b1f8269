"""Tables of prices: one a row, or with securities or days across the top."""

import re
from collections.abc import Iterator
from datetime import date

from closebell.messages import limits
from closebell.readers.prices.actions import Action, action_columns, read_action
from closebell.readers.prices.batches import Batch, Quote, batches_of, single_message
from closebell.readers.prices.checking import require_within_range
from closebell.readers.prices.history import PairSorter, history_messages
from closebell.readers.prices.recognition import (
    date_column,
    dated_columns,
    price_column,
)
from closebell.readers.prices.wide import (
    Entry,
    Reader,
    days_across_reader,
    securities_across_reader,
)
from closebell.readers.reading import (
    BadValueError,
    Item,
    UnreadableError,
    column_flag,
)
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import is_date, time_of_day
from closebell.readers.tables.headings import Column
from closebell.readers.tables.numbers import is_number
from closebell.readers.tables.rows import TableRow, is_blank
from closebell.readers.tables.sorting import Sorter
from closebell.readers.tables.table import Table
from closebell.readers.tables.titles import stated_day
from closebell.readers.vocabulary.names import ROLES
from closebell.readers.vocabulary.places import currency_codes

#: What an index has in place of a currency.
_POINTS = re.compile(r"(?:pkt|punkte|pts?|points?|punti|puntos|xxp)\.?", re.IGNORECASE)

_CODE_AND_NAME = re.compile(r"(\d{4,6}[A-Z]?) [\u3000-\ud7ff].*")


def read_prices(table: Table) -> Iterator[Item]:
    """Yield each day's prices together, oldest first. A live feed goes through row by row."""
    reading, read, actions = table.reading, _reader(table), []
    is_feed = table.sheet.is_live and not reading.settings.add_closes
    pairs, has_entries = PairSorter(reading), False
    day = None if table.headings.security() or table.sheet.is_live else date_column(table.headings)
    with Sorter() as sorter:
        for row, result in table.each(lambda row: list(read(row)), dated_by=day):
            for entry in [result] if isinstance(result, BadValueError) else result:
                has_entries = True
                if isinstance(entry, BadValueError):
                    yield table.refusal(row, entry)
                elif isinstance(entry, Action):
                    actions.append(entry)
                elif not entry[2].is_sound() or _is_out_of_range(entry[0]):
                    yield single_message(reading, entry[0], entry[2])
                elif is_feed:
                    (batch,) = batches_of(entry[0], [entry[2]])
                    yield from pairs.take_from(batch)
                    yield from [single_message(reading, entry[0], entry[2])] * len(batch.prices)
                else:
                    sorter.add(str(entry[0] or ""), (entry[1], *entry[2]))
        if not has_entries and table.sample:
            yield reading.refusal(
                "price: no row has one. Name its column with --column price=HEADING.", table.line
            )
        seconds: dict[tuple[int, str], str] = {}
        yield from history_messages(
            reading, table.headings, lambda: _batches(sorter, seconds), actions
        )
        yield from (reading.refusal(error, *place) for place, error in sorted(seconds.items()))


def _batches(sorter: Sorter, seconds: dict[tuple[int, str], str]) -> Iterator[Batch]:
    """Yield the first price of each security and moment, and put any other in `seconds`."""
    for key, entries in sorter.groups():
        firsts: dict[tuple[str, str], Quote] = {}
        for time, *fields in entries:
            quote = Quote(*fields)
            first = firsts.setdefault((time, quote.security), quote)
            if first.price != quote.price:
                seconds[quote.line, quote.security] = (
                    f"price: {quote.security} has {quote.price:g} here and {first.price:g} at line "
                    f"{first.line}, for one day. Keep one, or tell them apart with "
                    "--column security=HEADING or --column date=HEADING."
                )
        in_order = (firsts[moment] for moment in sorted(firsts, key=lambda moment: moment[0]))
        yield from batches_of(date.fromisoformat(key) if key else None, in_order)


def _is_out_of_range(day: date | None) -> bool:
    return day is not None and not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR


def _reader(table: Table) -> Reader:
    if price_column(table.headings):
        return _long_reader(table)
    if table.headings.has(*known.SECURITY):
        return days_across_reader(table)
    return securities_across_reader(table)


def long_columns(table: Table) -> dict[str, Column | None]:
    """Return the columns of a table that has one price a row, and tell the user of them."""
    headings, publisher = table.headings, table.headings.publisher()
    day = date_column(headings)
    dated = dated_columns(table)
    # A heading such as "Session" may not be that of the days.
    is_named = (
        day and day.heading and (day.is_given or not dated or table.holds(day, _has_digit, 0.1))
    )
    if "date" not in headings.absent and not (is_named or day in dated):
        day = dated[0] if dated and "maturity" not in dated[0].words else None
        if any(len({table.cell(row, one)[:10] for one in dated}) > 1 for row in table.sample):
            flags = " or ".join(column_flag("date", column.label) for column in dated)
            raise UnreadableError(f"date: several columns hold dates. Give {flags}.", table.line)
    security = headings.security()
    if security is None and table.reading.settings.ticker is None:
        security = _codes(table) or headings.role("name") or headings.role("issuer")
    volume = headings.role("volume")
    if (volume or headings.role("range")) and "volume" not in headings.absent:
        quantity = headings.role("quantity")  # Beside it, "Volume" is the turnover.
        volume = volume if volume and (volume.is_given or not quantity) else quantity
    columns = {
        "date": day,
        "time": headings.role("time"),
        "security": security,
        "series": headings.find(publisher.series) if publisher.series else None,
        "price": price_column(headings),
        "volume": None if volume and volume.currency else volume,  # That is the turnover.
        "currency": headings.role("currency") or _currencies(table),
        **(action_columns(headings) if day and not table.sheet.is_live else {}),
    }
    require_within_range(table, columns["price"])
    if security is None:
        table.require_ticker("security")
    if day is None and _is_list_of_a_day(table):
        titled = _day_of_list(table)
        table.reading.note(
            f"its prices are dated {titled}, by its title or name."
            if titled
            else "it has no sure date, so its prices hold from when they arrive; see --date-order."
        )
    table.account_for(columns, ("date", "volume", "currency"))
    return columns


def _currencies(table: Table) -> Column | None:
    unknown = (one for one in table.headings.named[:40] if not one.is_known)
    found = [one for one in unknown if table.holds(one, currency_codes().__contains__, 1)]
    is_open = "currency" not in table.headings.absent and len(table.sample) > 2
    return found[0] if len(found) == 1 and is_open and table.headings.security() else None


def _has_digit(cell: str) -> bool:
    return any(map(str.isdecimal, cell))


def _codes(table: Table) -> Column | None:
    """Under an unknown heading, a hint names securities. So do first cells that stay for days."""
    hinted = (one for one in table.headings.named if one.words & ROLES["security"].words)
    if found := next((one for one in hinted if not one.is_known), None):
        return found
    first = table.headings.columns[0]
    cells = [table.cell(row, first) for row in table.sample]
    stays = 1 < 3 * len({*cells}) <= len(cells)
    is_code = table.holds(first, lambda cell: cell.isalnum() and not is_date(cell), 1)
    # Unlike the numbers of rows, a list's codes have one length from the first on.
    is_list = len({*cells}) == len(cells) > 9 and len({*map(len, cells)}) == 1 and len(cells[0]) < 7
    is_code &= stays or (is_list and table.headings.role("name") is not None)
    return first if first.heading and not first.is_known and is_code else None


def _day_of_list(table: Table) -> date | None:
    """An exchange dates its list of a day's ranges only once, and so does a list of funds."""
    return stated_day(table.titles, table.reading) if _is_list_of_a_day(table) else None


def _is_list_of_a_day(table: Table) -> bool:
    price = price_column(table.headings)
    return bool(table.headings.role("range") or (price and price.key in ROLES["price"].maybe))


def _long_reader(table: Table) -> Reader:
    columns, publisher = long_columns(table), table.headings.publisher()
    day, time, security, series, price, volume, currency = list(columns.values())[:7]
    events = {role: column for role, column in list(columns.items())[7:] if column}
    ticker = None if security else table.require_ticker("security")
    titled = _day_of_list(table)
    # Several countries' currencies are written "Rs".
    headed_in = price.currency if price and "rs" not in price.words else None

    def read(row: TableRow) -> Iterator[Entry]:
        if len(cells := row.filled()) == 1 and " " in cells[0] and not re.search(r"\d", cells[0]):
            table.reading.note("captions between the rows are left out.")
            return
        if day and is_blank(table.cell(row, day)) and _is_day_off(table, row, price):
            table.reading.note("rows with no date and no price are left out.")
            return
        when = table.required(row, day, table.day) if day else titled
        name = ticker or table.required(row, security, table.text)
        name = coded[1] if (coded := _CODE_AND_NAME.fullmatch(name)) else name
        if series and (code := table.cell(row, series)) and code not in publisher.share_series:
            table.reading.note("securities that are not shares end in their series, as in ABC-N1.")
            name = f"{name}-{code}"
        if events and when and (action := read_action(table, row, events, when, name)):
            yield action
        if (when or table.headings.role("range")) and _is_day_off(table, row, price):
            table.reading.note("rows that say that a day has no price are left out.")
            return
        value = table.required(row, price, table.number)
        if value < 0 and publisher.has_signed_prices:
            table.reading.note(f"a price's minus sign is dropped: {publisher.name} marks with it.")
            value = -value
        quoted_in = table.text(row, currency) or headed_in
        quoted_in = None if _POINTS.fullmatch(quoted_in or "") else quoted_in
        moment = time_of_day(table.cell(row, time) or table.cell(row, day))
        yield when, moment, Quote(row.line, name, value, table.number(row, volume), quoted_in)

    return read


def _is_day_off(table: Table, row: TableRow, price: Column | None) -> bool:
    """Tell a row that says "null", or has no range or volume either, from a lost price."""
    cell, role = table.cell(row, price), table.headings.role
    other = role("range") or role("volume") if price else None
    has_no_range = other is not None and not (
        is_number(opened := table.cell(row, other)) and opened.strip("0.,")
    )
    if not is_blank(cell) or len(row.cells) < len(table.headings.named):
        return has_no_range and bool(cell) and not cell.strip("0.,")
    return bool(cell) or table.headings.publisher().has_signed_prices or has_no_range
