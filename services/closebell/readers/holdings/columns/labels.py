"""Finds the columns of a holdings table that hold no figures: by heading, or else by content."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields

from closebell.readers.holdings.issuers.identifiers import is_isin
from closebell.readers.holdings.positions import is_cash_class
from closebell.readers.tables import headings as known
from closebell.readers.tables.dates import is_date
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.rows import TableRow, is_blank
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import PATTERNS, ROLES
from closebell.readers.vocabulary.places import country_named, currency_codes

_TICKER = ("ticker", "symbol", *ROLES["security"].names)
_LAST_RESORT = ("id", "constituent", "asset")
_SHORT_CODE = re.compile(r"[A-Z0-9]{1,6}(?:[-./ ][A-Z0-9]{1,2})?")
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Labels:
    security: Column | None
    name: Column | None
    issuer: Column | None
    group: Column | None
    asset_class: Column | None
    sector: Column | None
    country: Column | None
    currency: Column | None
    market_currency: Column | None
    base_currency: Column | None
    fund: Column | None
    date: Column | None
    identifiers: tuple[Column, ...]

    def by_role(self) -> dict[str, Column | None]:
        roles = {field.name: getattr(self, field.name) for field in fields(self)[:-1]}
        return roles | {one.key or "isin": one for one in self.identifiers if one != self.security}

    def columns(self) -> list[Column]:
        return list(filter(None, self.by_role().values()))


def may_name_holdings(headings: Headings) -> bool:
    roles = ("name", "issuer", "group", "fund")
    is_hinted = any(
        column.words & (ROLES["security"].words | ROLES["name"].words) for column in headings.named
    )
    return (
        is_hinted or headings.has(*known.SECURITY, *_LAST_RESORT) or any(map(headings.role, roles))
    )


def find_labels(table: Table, rows: list[TableRow]) -> Labels:
    headings, role = table.headings, table.headings.role
    rows = rows[:_SAMPLE_ROWS]
    unknown = [one for one in headings.columns if not one.is_known or one.key == "identifier"]

    def cells(column: Column) -> list[str]:
        return [cell for row in rows if not is_blank(cell := table.cell(row, column))]

    def holds(column: Column, is_such: Callable[[str], object], part: float = 0.9) -> bool:
        own = cells(column)
        return bool(own) and sum(bool(is_such(cell)) for cell in own) >= part * len(own)

    def differ(column: Column) -> bool:
        return len({*cells(column)}) >= max(0.7 * len(rows), 2)

    def by_content(name: str, is_such: Callable[[Column], bool]) -> Column | None:
        found = None if name in headings.absent else next(filter(is_such, unknown), None)
        unknown[:] = [column for column in unknown if column != found]
        return found

    def is_text(column: Column) -> bool:
        return holds(column, lambda cell: not take_apart(cell), 0.5)

    def is_ticker(column: Column) -> bool:
        is_short = holds(column, _SHORT_CODE.fullmatch) and is_text(column)
        return bool(column.heading) and len(rows) > 3 and differ(column) and is_short

    def is_the_funds(column: Column) -> bool:
        """A code that every row has, beside names that differ, is the fund's own."""
        name = headings.find(*known.NAME)
        return (
            len({*cells(column)}) == 1
            and len(cells(column)) == len(rows) > 3
            and bool(name and differ(name))
        )

    def is_one_day(column: Column) -> bool:
        own = cells(column)
        is_other = column.words & (ROLES["other"].words | {"inception", "expiry", "settlement"})
        return (
            len(own) == len(rows) > 2
            and len({*own}) == 1
            and is_date(own[0])
            and not (is_other or (own[0].isdecimal() and not column.words & ROLES["date"].words))
        )

    def is_currency(column: Column) -> bool:
        return holds(column, lambda cell: cell.upper() in currency_codes() or cell == "GBX", 1)

    def is_class(column: Column) -> bool:
        kinds = {*cells(column)}
        is_few = 1 < len(kinds) <= len(rows) / 10 and any(map(is_cash_class, kinds))
        return is_few and holds(column, PATTERNS["equity"].search, 0.5)

    identifiers = [
        *filter(None, map(headings.find, (*ROLES["identifier"].names, "lei", "issuerlei")))
    ]
    identifiers += filter(
        None,
        [by_content("identifier", lambda one: holds(one, is_isin, 0.7) and not is_the_funds(one))],
    )
    identifiers = [one for one in identifiers if one.is_given or not is_the_funds(one)]
    given = next((one for one in headings.named if one.is_given and one.key == "security"), None)
    ticker = given or next(
        (
            one
            for one in map(headings.find, _TICKER)
            if one and cells(one) and not is_the_funds(one)
        ),
        None,
    )
    # A 13F's COM is common stock, and not the Comoros.
    country = role("country") or by_content(
        "country", lambda one: holds(one, _is_country, 0.95) and {*cells(one)} != {"COM"}
    )
    # A broker may put the code under "Local value", and the figure in the next column.
    unknown += [one for one in headings.named if one.words & ROLES["value"].words]
    currency = role("currency") or by_content("currency", is_currency)
    words = ROLES["security"].words - ({"code"} if identifiers else set())
    ticker = ticker or by_content("security", lambda one: bool(one.words & words) and differ(one))
    ticker = ticker or headings.find(*_LAST_RESORT) or by_content("security", is_ticker)
    identifiers = [one for one in identifiers if one != ticker or one.key != "identifier"]
    named = map(headings.find, (*known.NAME, "security"))
    name = next((one for one in named if one and (one.is_given or is_text(one))), None)
    hinted = [one for one in unknown if one.words & ROLES["name"].words and is_text(one)]
    # An industry has a name too, which many rows share.
    name = name or next((one for one in hinted if 2 * len({*cells(one)}) > len(cells(one))), None)
    fund = role("fund")
    if name is None and fund and not fund.is_given and differ(fund):
        name, fund = fund, None  # Its holdings are funds.
    if name is None and not role("issuer"):
        name = by_content("name", lambda one: differ(one) and holds(one, _has_words, 0.5))
    return Labels(
        security=ticker or next((one for one in identifiers if "lei" not in one.key), None),
        name=name,
        issuer=role("issuer"),
        group=role("group"),
        asset_class=headings.find("asset_class") or role("class") or by_content("class", is_class),
        sector=role("sector"),
        country=country,
        currency=currency,
        market_currency=role("market_currency"),
        base_currency=role("base_currency"),
        fund=fund,
        date=role("date")
        or next(filter(is_one_day, [] if "date" in headings.absent else headings.named), None),
        identifiers=tuple(identifiers),
    )


def _is_country(cell: str) -> bool:
    """Under an unknown heading, "No" is not Norway."""
    return (len(cell) > 3 or cell.isupper()) and country_named(cell) is not None


def _has_words(cell: str) -> bool:
    return len(re.findall(r"[^\W\d]{2,}", cell)) > 1
