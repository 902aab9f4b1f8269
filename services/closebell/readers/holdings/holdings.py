"""A fund's positions and cash, read whole from a table."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from closebell.messages import limits
from closebell.readers.holdings.issuers import join_issuers
from closebell.readers.holdings.positions import HoldingLine, Layout
from closebell.readers.holdings.sec_forms import PARTIAL
from closebell.readers.holdings.tickers import name_securities
from closebell.readers.reading import BadValueError, Item, UnreadableError, listed
from closebell.readers.tables.dates import date_readings
from closebell.readers.tables.headings import key_of
from closebell.readers.tables.table import Table

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|xlsx?|jsonl?|gz|zip))+$", re.IGNORECASE)
_FUND_TITLE = re.compile(r"\b(ETF|fund|trust|UCITS)\b[^:]*$", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand |sub-? ?)?total", re.IGNORECASE)
_AS_OF = re.compile(r"\b(?:as (?:of|at|on)|per|stand|date:)\W*(.+)", re.IGNORECASE)
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d?[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}"
    r"|[A-Za-z]{3,9} \d\d?,? \d{4})(?!\d)"
)


@dataclass(frozen=True)
class Holdings:
    fund: str
    name: str | None
    positions: list[HoldingLine]
    cash: list[HoldingLine]
    refusals: list[Item]
    #: The market values are in one currency, whatever each security is priced in.
    has_common_values: bool
    #: The currency of the values, if the file or a flag names just one.
    value_currency: str | None
    has_percent_weights: bool
    #: The day of the holdings, if the file says.
    day: date | None
    #: Why the file cannot be all of a fund, if it says so.
    partial: str | None


def holdings_of(table: Table) -> Holdings:
    layout, reading = Layout(table), table.reading
    lines: list[HoldingLine] = []
    refusals = []
    first = table.first_row()
    day = (
        _title_day(table) or (layout.day(first) if first else None) or _day_in(_stem(table), table)
    )
    repeated_title = next(filter(None, (row.filled() for row in table.titles)), None)
    for count, (row, result) in enumerate(table.each(layout.read)):
        if count >= limits.INDEX_MEMBERS:
            raise UnreadableError(
                f"file: it has over {limits.INDEX_MEMBERS:,} holdings, which is the limit. "
                "If it is not a fund, give --read-as.",
                row.line,
            )
        if lines and row.filled() == repeated_title:
            reading.note(f"the title comes again at line {row.line}, so the rest is left out.")
            break
        if isinstance(result, BadValueError):
            refusals.append(table.refusal(row, result))
        elif not _TOTAL.fullmatch(result.security):
            lines.append(result)
    named = {
        line.currency or line.signed_currency or reading.settings.default_currency for line in lines
    } - {None}
    _settle_currencies(lines, table)
    cash = [line for line in lines if line.is_cash]
    held = [line for line in lines if not line.is_cash]
    if worthless := [line.security for line in held if _is_worthless(line)]:
        reading.note(f"holdings with no value are left out: {listed(worthless)}.")
    if reading.settings.regime is None and (
        counted := [line.name or line.security for line in cash if worth(line) or line.weight]
    ):
        reading.note(f"counted as cash: {listed(counted)}.")
    positions = name_securities([line for line in held if not _is_worthless(line)], reading)
    join_issuers([*positions, *cash], reading)
    fund, name = _names(table)
    is_common = len({line.currency for line in lines}) < 2 or bool(
        layout.value and layout.value.currency
    )
    currency = (layout.value and layout.value.currency) or (
        named.pop() if len(named) == 1 else None
    )
    is_percent = bool(layout.weight and layout.weight.power)
    partial = next(
        (str(row.filled()[1]) for row in table.titles if row.filled()[:1] == [PARTIAL]), None
    )
    return Holdings(
        fund, name, positions, cash, refusals, is_common, currency, is_percent, day, partial
    )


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


def _stem(table: Table) -> str:
    return _EXTENSIONS.sub("", PurePath(table.reading.name).name)


def _title_day(table: Table) -> date | None:
    texts = (" ".join(row.filled()) for row in table.titles)
    return next(
        filter(
            None, (_day_in(found[1], table) for text in texts if (found := _AS_OF.search(text)))
        ),
        None,
    )


def _day_in(text: str, table: Table) -> date | None:
    """Return the first date in a text, unless it could be either of two days."""
    for written in _DATE.findall(text):
        readings, order = (
            date_readings(written.replace("_", "-")),
            table.reading.settings.date_order,
        )
        days = {readings[order]} if order in readings else set(readings.values())
        if len(days) == 1 and limits.FIRST_YEAR <= (day := days.pop()).year <= limits.LAST_YEAR:
            return day
    return None


def _names(table: Table) -> tuple[str, str | None]:
    """Return the fund's short name, and its full one if a title gives it."""
    titles = [row.filled() for row in table.titles]
    labelled = {key_of(cells[0]): str(cells[1]) for cells in titles if len(cells) == 2}
    alone = [str(cells[0]) for cells in titles[:1] if len(cells) == 1]
    name = labelled.get("fundname") or next(filter(_FUND_TITLE.search, alone), None)
    stem = _stem(table)
    from_file = re.sub(r"(?<=.)[_ -]holdings.*", "", stem, flags=re.IGNORECASE)
    fund = table.reading.settings.fund or labelled.get("tickersymbol") or from_file
    if fund == from_file and _day_in(fund, table):
        table.reading.note(
            f"the fund is named {fund} after the file, so another day's file would make another "
            "fund. Name it with --fund."
        )
    return "portfolio" if fund in ("", "-") else fund, name
