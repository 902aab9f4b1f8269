"""Splits and dividends that have a column each, beside prices or on their own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from closebell.readers.reading import BadValueError, FileReading, Item, quoted
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES

_RATIO = re.compile(r"([\d.,]+)[ -]?(:|/|for)[ -]?([\d.,]+)", re.IGNORECASE)
_SPECIAL = re.compile(r"SC|special.*", re.IGNORECASE)


@dataclass(frozen=True)
class Action:
    """What happened to a security on one ex-date. The dividend is per share after the split."""

    day: date
    security: str
    line: int
    ratio: float = 1.0
    dividend: float = 0.0
    currency: str | None = None
    is_special: bool = False
    frequency: int | None = None


def action_columns(headings: Headings) -> dict[str, Column]:
    roles = ("dividend", "split", "split_from", "split_to")
    columns = {role: column for role in roles if (column := headings.role(role))}
    if "split_from" not in columns or "split_to" not in columns:
        columns = {role: columns[role] for role in roles[:2] if role in columns}
    if (
        not columns
        and (headings.role("ex_date") or headings.role("pay_date"))
        and (amount := headings.find("amount"))
    ):
        columns["dividend"] = amount
    if not columns and len(headings.named) < 4 and (ratio := headings.find("ratio")):
        columns["split"] = ratio
    if "dividend" in columns:
        extras = {
            "frequency": headings.find("frequency"),
            "type": headings.find("dividend_type", "type"),
        }
        columns |= {role: column for role, column in extras.items() if column}
    return columns


def read_action(
    table: Table, row: TableRow, columns: dict[str, Column], day: date, security: str
) -> Action | None:
    """Return a row's split and dividend. A zero says that there was none."""
    ratio = read_ratio(table, row, columns.get("split")) or 1.0
    if old := table.number(row, columns.get("split_from")):
        ratio = table.required(row, columns["split_to"], table.number) / old
    dividend = table.number(row, columns.get("dividend")) or 0.0
    if ratio <= 0 or dividend < 0:
        raise BadValueError("row: a split or a dividend is below zero. Correct it.")
    if ratio == 1 and not dividend:
        return None
    frequency = table.cell(row, columns.get("frequency"))
    return Action(
        day,
        security,
        row.line,
        ratio,
        dividend,
        table.text(row, table.headings.role("currency")),
        bool(_SPECIAL.fullmatch(table.cell(row, columns.get("type")))),
        (int(frequency) or None) if frequency.isdecimal() else None,
    )


def read_ratio(table: Table, row: TableRow, column: Column | None) -> float | None:
    """Read a number, or "3-for-2", "3:2" or "3/2" as 1.5."""
    text = table.cell(row, column)
    if column is None or not (parts := _RATIO.fullmatch(text)):
        return table.number(row, column)
    new, old = (table.conventions.number(parts[side], row.line) for side in (1, 3))
    if not old:
        raise BadValueError(f"{column.heading}: {quoted(text)} divides by zero. Correct it.")
    if parts[2] != "for":
        table.reading.note(f"a ratio such as 3{parts[2]}2 is read as 3 new shares for 2 old ones.")
    return new / old


def action_messages(reading: FileReading, actions: Iterable[Action]) -> Iterator[Item]:
    for action in sorted(actions, key=lambda action: action.day):
        subject: dict[str, Any] = {"date": action.day, "security": action.security}
        if action.ratio != 1:
            yield reading.message({"type": "split", **subject, "ratio": action.ratio}, action.line)
        if action.dividend:
            terms = {
                "amount": action.dividend,
                "currency": action.currency,
                "special": action.is_special or None,
                "frequency": action.frequency,
            }
            yield reading.message({"type": "dividend", **subject, **terms}, action.line)


def fits(headings: Headings) -> bool:
    has_date = headings.role("ex_date") or headings.role("date")
    price = ROLES["price"]
    has_prices = headings.has(*price.names, *price.maybe, *ROLES["adjusted_price"].names)
    return bool(has_date and action_columns(headings) and not has_prices)


def read_actions(table: Table) -> Iterator[Item]:
    """Yield the splits and dividends of a table that has no prices, oldest first."""
    role, columns = table.headings.role, action_columns(table.headings)
    day, security = role("ex_date") or role("date"), table.headings.security()
    ticker = None if security else table.require_ticker("security")
    table.account_for(
        {"ex_date": day, "security": security, **columns, "currency": role("currency")}
    )

    def read(row: TableRow) -> Action | None:
        name = ticker or table.required(row, security, table.text)
        return read_action(table, row, columns, table.required(row, day, table.day), name)

    actions = []
    for row, result in table.each(read):
        if isinstance(result, BadValueError):
            yield table.refusal(row, result)
        elif result:
            actions.append(result)
    if any(one.dividend for one in actions) and any(one.ratio != 1 for one in actions):
        table.reading.note(
            "dividends are taken as they were paid. If they are adjusted for later splits, as "
            "Yahoo's are, give the table with its prices, which show that."
        )
    yield from action_messages(table.reading, actions)


def is_actions(table: Table) -> bool:
    """Under "Ratio" alone, only a figure such as 3:2 is surely a split."""
    split = action_columns(table.headings).get("split")
    return not split or split.key != "ratio" or table.holds(split, _RATIO.fullmatch)
