"""A fund's positions and cash, read whole from a table."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from closebell.messages import limits
from closebell.readers.holdings.issuers import join_issuers, name_securities
from closebell.readers.holdings.positions import HoldingLine, Layout
from closebell.readers.reading import BadValueError, Item, UnreadableError, listed
from closebell.readers.tables.headings import key_of
from closebell.readers.tables.table import Table

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|xlsx?|jsonl?|gz|zip))+$", re.IGNORECASE)
_FUND_TITLE = re.compile(r"\b(ETF|fund|trust|UCITS)\b[^:]*$", re.IGNORECASE)


@dataclass(frozen=True)
class Holdings:
    fund: str
    name: str | None
    positions: list[HoldingLine]
    cash: list[HoldingLine]
    refusals: list[Item]
    #: The market values are in one currency, whatever each security is priced in.
    has_common_values: bool


def holdings_of(table: Table) -> Holdings:
    layout, reading = Layout(table), table.reading
    lines, refusals = [], []
    for count, (row, result) in enumerate(table.each(layout.read)):
        if count >= limits.INDEX_MEMBERS:
            raise UnreadableError(
                f"file: it has over {limits.INDEX_MEMBERS:,} holdings, which is the limit. "
                "If it is not a fund, give --read-as.",
                row.line,
            )
        if isinstance(result, BadValueError):
            refusals.append(table.refusal(row, result))
        else:
            lines.append(result)
    _settle_currencies(lines, table)
    cash = [line for line in lines if line.is_cash]
    held = [line for line in lines if not line.is_cash]
    if worthless := [line.security for line in held if _is_worthless(line)]:
        reading.note(f"holdings with no value are left out: {listed(worthless)}.")
    if counted := [line.name or line.security for line in cash if worth(line) or line.weight]:
        reading.note(f"counted as cash: {listed(counted)}.")
    positions = name_securities([line for line in held if not _is_worthless(line)], reading)
    join_issuers(positions, reading)
    fund, name = _names(table)
    is_common = len({line.currency for line in lines}) < 2 or bool(
        layout.value and layout.value.currency
    )
    return Holdings(fund, name, positions, cash, refusals, is_common)


def worth(position: HoldingLine) -> float | None:
    """Return the market value that a line states or implies."""
    if position.value is not None:
        return position.value
    if position.is_derivative or position.shares is None:
        return None
    if position.price is None:
        return position.shares if position.is_cash else None
    return position.shares * position.price


def _is_worthless(position: HoldingLine) -> bool:
    if position.shares == 0:
        return True
    value = worth(position)
    return (position.weight if value is None else value) == 0 and not position.weight


def _settle_currencies(lines: list[HoldingLine], table: Table) -> None:
    """Fill in missing currencies: from the flag, the signs if they differ, or the other lines."""
    stated = {line.currency for line in lines if line.currency}
    signs = {line.signed_currency for line in lines if line.signed_currency}
    default = table.reading.settings.default_currency
    usual = default or (next(iter(stated)) if len(stated) == 1 else "USD")
    if not stated and not default and len(signs) == 1 and signs != {"USD"}:
        table.reading.note(
            f"amounts are taken as USD. If not, give --default-currency {signs.pop()}."
        )
    for line in lines:
        line.currency = line.currency or (len(signs) > 1 and line.signed_currency) or usual


def _names(table: Table) -> tuple[str, str | None]:
    """Return the fund's short name, and its full one if a title gives it."""
    titles = [row.filled() for row in table.titles]
    labelled = {key_of(cells[0]): str(cells[1]) for cells in titles if len(cells) == 2}
    alone = [str(cells[0]) for cells in titles[:1] if len(cells) == 1]
    name = labelled.get("fundname") or next(filter(_FUND_TITLE.search, alone), None)
    stem = _EXTENSIONS.sub("", PurePath(table.reading.name).name)
    from_file = re.sub(r"(?<=.)[_ -]holdings.*", "", stem, flags=re.IGNORECASE)
    fund = table.reading.settings.fund or labelled.get("tickersymbol") or from_file
    return "portfolio" if fund in ("", "-") else fund, name
