"""Tables in which each row is one message: securities, financials and corporate events."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from closebell.messages.catalog import INPUTS
from closebell.messages.inputs.fundamentals import Financials
from closebell.messages.inputs.securities import Security
from closebell.readers.prices.actions import read_ratio
from closebell.readers.prices.batches import Quote, price_messages
from closebell.readers.prices.recognition import is_history, price_column
from closebell.readers.reading import BadValueError, Item, UnreadableError, column_flag
from closebell.readers.tables import headings as known
from closebell.readers.tables.fields import columns_for, read_fields, schemas_of
from closebell.readers.tables.headings import Column, Headings, key_of
from closebell.readers.tables.rows import Figure, TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES

_SHARES = (*ROLES["shares_outstanding"].names, "number_of_shares")
_OF_A_SECURITY = {
    "shares": _SHARES,
    "country": known.COUNTRY,
    "currency": known.CURRENCY,
    "name": (*known.NAME, "security"),
    "sector": known.SECTOR,
    "company": ("issuer",),
    "group": ("group_entity",),
    "free_float": ("float",),
    "inclusion_factor": ("fif",),
    "date": ("effective_date",),
}
_OF_A_POSITION = [
    name
    for role in ("quantity", "value", "weight", "market_cap")
    for name in (*ROLES[role].names, *ROLES[role].maybe)
    if name != "shares"
]
_OF_A_REPORT = {
    "company": known.COMPANY,
    "period_end": known.PERIOD_END,
    "shares": _SHARES,
    "currency": known.CURRENCY,
    "filed": ("filing_date", "filed_date", "date_filed"),
    "sales": ("revenue", "revenues", "total_revenue", "net_sales"),
    "earnings": ("net_income", "net_profit", "net_earnings"),
    "depreciation": ("depreciation_and_amortization", "depreciation_amortization"),
    "book_value": ("equity", "shareholders_equity", "stockholders_equity"),
}
_OF_AN_EVENT = {
    **_OF_A_SECURITY,
    "date": ("ex_date", "ex_dividend_date", "effective_date"),
    "id": ("event_id",),
    "ratio": ("split_ratio",),
    "amount": ("dividend", "dividend_amount"),
}
_TYPE = ("type", "event_type", "event", "action", "corporate_action", "action_type")
_TYPES = {key_of(name): name for name in INPUTS} | {
    "stocksplit": "split",
    "reversesplit": "split",
    "reversestocksplit": "split",
    "cashdividend": "dividend",
    "specialdividend": "dividend",
    "rights": "rights_issue",
    "takeover": "acquisition",
    "delisting": "deletion",
}
#: What a table of events may say of a security on any row, for people to read.
_DESCRIPTIVE = ("name", "company", "country", "currency", "sector")
_KIND_OF_DIVIDEND = re.compile(
    r"(?:(?:regular|cash|special|final|interim|quarterly|annual|ordinary|income) ?)+", re.IGNORECASE
)
_SMALL = re.compile(r"\d{1,4}\.\d*[1-9]0*")
_NOT_AMOUNTS = ("eps", "dividends_per_share", "price_index", "three_year_inflation")


def fits_securities(headings: Headings) -> bool:
    columns = columns_for(schemas_of(Security), headings, _OF_A_SECURITY)
    return "security" in columns and len(columns) > 1


def is_securities(table: Table) -> bool:
    """Tell shares outstanding from shares held, and from a list of prices."""
    has = table.headings.has
    if has("free_float", "inclusion_factor") or "shares" in table.reading.settings.column:
        return True
    if table.headings.role("range") and table.headings.role("date") and not has(*known.COUNTRY):
        return False
    if not has(*known.PRICE, *known.COUNTRY) and _has_days_of_prices(table):
        return False
    if any(column.words & {"cost", "purchase", "paid"} for column in table.headings.named):
        return has(*ROLES["shares_outstanding"].names)
    if has(*_SHARES):
        return not has("quantity", "shares_held", *ROLES["value"].names)
    if has(*_OF_A_POSITION):
        return False
    if has(*known.PRICE):
        return has("security") and has("shares") and has(*known.COUNTRY)
    if has("shares"):
        return has("security", *known.COUNTRY)
    return has(*known.COUNTRY, *known.SECTOR, "group", "company")


def _has_days_of_prices(table: Table) -> bool:
    """Tell a fund's value a share, day by day, which may have its number of shares beside it."""
    days = {table.cell(row, table.headings.role("date")) for row in table.sample}
    return (len(days) > 1 and price_column(table.headings) is not None) or is_history(table)


def read_securities(table: Table) -> Iterator[Item]:
    """Yield a `security` for each row, and then their prices if the table has any."""
    columns = columns_for(schemas_of(Security), table.headings, _OF_A_SECURITY)
    price = table.headings.find(*known.PRICE)
    table.account_for({**columns, "price": price}, schemas_of(Security))
    shares = columns.get("shares")
    if (
        shares
        and not shares.power
        and table.sample[9:]
        and table.holds(shares, _SMALL.fullmatch, 0.5)
    ):
        if shares.key != "shares":
            flag = column_flag("shares", f"{shares.heading} (millions)")
            raise UnreadableError(
                f"shares: they are few and not whole. Give their unit, as in {flag}.", table.line
            )
        table.reading.note(
            f'its shares are few and not whole. If in millions, head them "{shares.heading} (m)".'
        )
    settings = table.reading.settings
    defaults = {"country": settings.default_country, "currency": settings.default_currency}

    def read(row: TableRow) -> tuple[dict[str, Any], float | None]:
        return defaults | read_fields(table, row, Security, columns), table.number(row, price)

    quotes: dict[date | None, list[Quote]] = defaultdict(list)
    for row, result in table.each(read):
        if isinstance(result, BadValueError):
            yield table.refusal(row, result)
            continue
        fields, value = result
        yield (item := table.reading.message({"type": "security", **fields}, row.line))
        if value is not None and item[0].message:
            quotes[fields.get("date")].append(Quote(row.line, fields["security"], value))
    for day, batch in quotes.items():
        yield from price_messages(table.reading, day, batch)


def fits_financials(headings: Headings) -> bool:
    columns = columns_for(schemas_of(Financials), headings, _OF_A_REPORT)
    return {"period_end", "shares"} <= columns.keys()


def read_financials(table: Table) -> Iterator[Item]:
    schemas = schemas_of(Financials)
    columns = columns_for(schemas, table.headings, _OF_A_REPORT)
    table.account_for(columns, schemas)
    for name, column in columns.items():
        if schemas[name].get("type") == "number" and name not in _NOT_AMOUNTS:
            columns[name] = table.scaled_by_title(column)
    defaults = {
        "type": "financials",
        "company": None if "company" in columns else table.require_ticker("company"),
        "currency": next((one.currency for one in columns.values() if one.currency), None),
    }
    for row, fields in table.each(lambda row: read_fields(table, row, Financials, columns)):
        if isinstance(fields, BadValueError):
            yield table.refusal(row, fields)
        else:
            yield table.reading.message(defaults | fields, row.line)


def fits_events(headings: Headings) -> bool:
    return headings.has(*_TYPE) and len(headings.named) > 1


def is_events(table: Table) -> bool:
    """Tell a column of message types from one of asset types."""
    has, kind = table.headings.has, table.headings.find(*_TYPE)
    if (
        has(*ROLES["ex_date"].names)
        and kind
        and table.holds(kind, _KIND_OF_DIVIDEND.fullmatch, 0.5)
    ):
        return False
    if has("ratio", "ex_date", "acquirer") or (has("amount") and has(*known.DATE)):
        return True
    first = table.first_row()
    return bool(first and key_of(table.cell(first, table.headings.find(*_TYPE))) in _TYPES)


def read_events(table: Table) -> Iterator[Item]:
    """Yield a message for each row, of whatever input type the row names."""
    type_column = table.headings.find(*_TYPE)
    headings = Headings(column for column in table.headings.columns if column != type_column)
    names = dict.fromkeys(name for model in INPUTS.values() for name in schemas_of(model))
    every = columns_for(names, headings, _OF_AN_EVENT)
    table.account_for({"type": type_column, **every}, names)

    @cache
    def columns_of(type_name: str) -> dict[str, Column]:
        return {name: every[name] for name in schemas_of(INPUTS[type_name]) if name in every}

    def read(row: TableRow) -> dict[str, Any]:
        written = table.text(row, type_column) or ""
        type_name = _TYPES.get(key_of(written))
        if type_name is None:
            return {"type": written or None}  # The check suggests the nearest type.
        columns = columns_of(type_name)
        for name, column in every.items():
            if name not in columns and name not in _DESCRIPTIVE and table.text(row, column):
                raise BadValueError(
                    f"{column.heading}: a {type_name} has no such field. Leave the cell empty."
                )
        row = _with_ratio_worked_out(table, row, columns.get("ratio"))
        fields = read_fields(table, row, INPUTS[type_name], columns)
        if key_of(written).startswith("reverse") and fields.get("ratio", 0) > 1:
            raise BadValueError("ratio: a reverse split leaves fewer shares. Give one below 1.")
        implied = {"special": True} if key_of(written).startswith("special") else {}
        return {"type": type_name, **implied, **fields}

    for row, fields in table.each(read):
        if isinstance(fields, BadValueError):
            yield table.refusal(row, fields)
        else:
            yield table.reading.message(fields, row.line)


def _with_ratio_worked_out(table: Table, row: TableRow, column: Column | None) -> TableRow:
    """Turn "3-for-2" or "3:2" into 1.5."""
    if column is None or (ratio := read_ratio(table, row, column)) is None:
        return row
    cells = row.cells.copy()
    cells[column.position] = Figure(repr(ratio))
    return replace(row, cells=cells)
