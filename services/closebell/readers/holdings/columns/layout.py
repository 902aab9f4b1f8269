"""Reads the rows of a holdings table as lines, once its columns are known."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from closebell.messages import limits
from closebell.methodology.countries import country_code
from closebell.readers.holdings.columns.figures import FigureChoice, FigureColumns
from closebell.readers.holdings.columns.labels import find_labels
from closebell.readers.holdings.issuers.user_table import IssuerTable
from closebell.readers.holdings.positions import HoldingLine, classify_line, is_cash_class
from closebell.readers.reading import (
    BadValueError,
    UnreadableError,
    column_flag,
    listed,
    quoted,
)
from closebell.readers.tables.dates import date_readings
from closebell.readers.tables.numbers import SCALES, is_number, take_apart
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import CLASS_CODES, NO_PLACES, key_of
from closebell.readers.vocabulary.places import country_named, currency_named, market_of

_ISIN = re.compile(r"(?!BBG)([A-Z]{2})[A-Z0-9]{9}[0-9]")  # BBG starts a FIGI.
#: "<0.01%", or the mark of a footnote that says so.
_TINY = re.compile(r"<.*|(?:0[.,0]*%? ?)?[*^@#$~†]{1,3}")
_UNIT_OF_VALUES = re.compile(
    r"(?:values?|amounts?|figures)\b[^,:]{0,20}\bin\b.{0,8}?\b(thousands|millions|lacs|lakhs|crores)",
    re.IGNORECASE,
)
_HUNDREDTHS = {"GBp": "GBX", "ZAc": "ZAc", "ZAC": "ZAc"}
#: The ticker of a US money market fund.
_MONEY_FUND = re.compile(r"[A-Z]{3}XX\**")
_STALE_DAYS = 5


class Layout:
    """Which column holds what. `rows` may be holdings, and so may `more`, of later tables."""

    def __init__(self, table: Table, rows: list[TableRow], more: Sequence[TableRow] = ()) -> None:
        self.table, role = table, table.headings.role
        self.labels = find_labels(table, [*rows, *more])
        self._choice = FigureChoice(table, self._of_one_fund(rows, more), self.labels)
        self.figures = _with_unit_of_title(self._choice.best(), table)
        self._extras = {
            name: role(name) for name in ("notional", "delta", "inclusion_factor", "rate_to_base")
        }
        self._issuers = IssuerTable(table.reading)
        self._publisher = table.headings.publisher()
        #: By fund, the day of its first line and the securities so far.
        self._seen: dict[str, tuple[date, set[str]]] = {}
        if rows and not (self.figures.quantity or self.figures.value or self.figures.weight):
            self.require_no_spare("weight")
            self.require_no_spare("value")

    def tell(self) -> None:
        self.table.account_for(self.labels.by_role() | self.figures._asdict() | self._extras)

    def require_no_spare(self, role: str) -> None:
        """Refuse to do without a role while a column that is not understood may have it."""
        if role not in self.table.headings.absent and (
            spare := self._choice.spare(self.figures, role)
        ):
            names = listed(quoted(column.label) for column in spare)
            raise UnreadableError(
                f"{role}: no column is known to hold it, but {names} "
                f"may. Give {column_flag(role, spare[0].label)}, or {column_flag(role, '')} if the "
                "file has none.",
                self.table.line,
            )

    def rounding(self, role: str) -> float:
        return self._choice.rounding(getattr(self.figures, role))

    def read(self, row: TableRow, section: str | None = None) -> HoldingLine:
        """`section` is the class of asset that a caption above the row names."""
        table, labels, figures = self.table, self.labels, self.figures
        table.require_whole(row)
        ticker, name = table.text(row, labels.security), table.text(row, labels.name)
        company, group = table.text(row, labels.issuer), table.text(row, labels.group)
        if labels.security != labels.name:
            name = name or (company if company and " " in company else None)
        identifiers = tuple(table.cell(row, column) for column in labels.identifiers)
        codes = (table.text(row, column) for column in labels.identifiers)
        security = ticker or name or next(filter(None, codes), None) or company or group
        if security is None and is_cash_class(kind := table.cell(row, labels.asset_class)):
            security = str(kind)
        elif security is None and kind:
            # Each class may have its names in a column of its own.
            texts = (cell for cell in row.filled() if " " in cell and not is_number(cell))
            usual = {kind, *(cell for one in table.sample if one != row for cell in one.cells)}
            security = next((str(text) for text in texts if text not in usual), None)
        if security is None or len(security) > limits.NAME_LENGTH - 10:
            raise BadValueError("ticker: is missing or too long. Give each holding a short name.")
        self._require_one_day(row, security)
        is_tiny = _TINY.fullmatch(table.cell(row, figures.weight))
        line = HoldingLine(
            line=row.line,
            security=security,
            name=None if labels.security == labels.name else name,
            day=self.day(row),
            shares=table.number(row, figures.quantity),
            price=table.number(row, figures.price),
            value=table.number(row, figures.value),
            weight=0.0 if is_tiny else table.number(row, figures.weight, is_share=True),
            currency=self._currency_of(row),
            signed_currency=self._sign_of(row),
            rate_to_base=table.number(row, self._extras["rate_to_base"]),
            sector=table.text(row, labels.sector),
            company=company,
            group=group,
            identifiers=(*identifiers, security) if _ISIN.fullmatch(security) else identifiers,
        )
        asset_class = self._asset_class(row, line) or section
        if entry := self._issuers.find((security, *identifiers, name)):
            line.company, line.group = entry.issuer or company, entry.group or group
            line.is_settled = bool(entry.issuer or entry.group)
            asset_class = entry.asset_class or asset_class
        classify_line(
            line, asset_class, table.reading, lacks_code=bool(labels.security and not ticker)
        )
        if line.is_contract:
            line.notional = table.number(row, self._extras["notional"])
            line.delta = table.number(row, self._extras["delta"])
        factor = table.number(row, self._extras["inclusion_factor"], is_share=True)
        if line.shares is not None and factor is not None:
            line.shares *= factor
        _require_figures(line)
        if not line.is_cash:
            line.country = self._country_of(row, line)
        return line

    def day(self, row: TableRow) -> date | None:
        with suppress(BadValueError, UnreadableError):
            return self.table.day(row, self.labels.date)
        return None

    def _of_one_fund(self, rows: list[TableRow], more: Sequence[TableRow]) -> list[TableRow]:
        """Values are in proportion to weights only within one fund and day."""
        rows = rows if rows[2:] and not self.labels.fund else [*rows, *more]
        keys = [(self.table.cell(row, self.labels.fund), self.day(row)) for row in rows]
        for most, count in Counter(keys).most_common(1):
            if count > 2 and self.table.headings.role("weight"):
                return [row for row, key in zip(rows, keys, strict=True) if key == most]
        return rows

    def _require_one_day(self, row: TableRow, security: str) -> None:
        """A broker dates each line by its last price, so days that are near may be one list."""
        if not self.labels.date or not (
            day := self.day(row) or _either_day(self.table.cell(row, self.labels.date))
        ):
            return
        fund, cell = (self.table.cell(row, one) for one in (self.labels.fund, self.labels.date))
        first, seen = self._seen.setdefault(fund, (day, set()))
        is_other = day != first and (security in seen or abs(day - first).days > _STALE_DAYS)
        seen.add(security)
        if is_other:
            raise BadValueError(
                f"{self.labels.date.heading}: {quoted(cell)} differs from the first row's. Give "
                f"one day in a file or, if this is not the day of the holdings, "
                f"{column_flag('date', '')}."
            )

    def _asset_class(self, row: TableRow, line: HoldingLine) -> str | None:
        """Return the kind of asset. Under "Type", brokers may give the kind of account instead."""
        column = self.labels.asset_class
        text = self.table.text(row, column)
        is_open = text is None or text.lower() == "mutual fund"
        if is_open and line.price in (None, 1, 100) and _MONEY_FUND.fullmatch(line.security):
            return "money market fund"
        price = line.price or (line.value and line.shares and line.value / line.shares)
        is_of_account = column and column.key == "type" and price not in (None, 0, 1)
        if text is None or (is_of_account and text in ("Cash", "Margin")):
            return None
        return CLASS_CODES.get(text, text)

    def _currency_of(self, row: TableRow) -> str | None:
        text = self.table.text(row, self.labels.currency or self.labels.market_currency)
        if text is None:
            return self.figures.price.currency if self.figures.price else None
        if len(text) > 3 and (named := currency_named(text)):
            return named[0]
        if not re.fullmatch("[A-Za-z]{3}", text):
            raise BadValueError(f"currency: {quoted(text)} is not one. Give its ISO 4217 code.")
        return _HUNDREDTHS.get(text, text.upper())

    def _sign_of(self, row: TableRow) -> str | None:
        cell = self.table.cell
        written = take_apart(cell(row, self.figures.price)) or take_apart(
            cell(row, self.figures.value)
        )
        return written.currency if written else None

    def _country_of(self, row: TableRow, line: HoldingLine) -> str | None:
        reading, text = self.table.reading, self.table.text(row, self.labels.country)
        if text and (country := country_named(text)):
            return country
        text = None if text and key_of(text) in NO_PLACES else text
        isin = next(filter(None, map(_ISIN.fullmatch, line.identifiers)), None)
        country = reading.settings.default_country or (country_code(isin[1]) if isin else None)
        if not (country or text):
            market = market_of(line.security) if self.labels.security else None
            country = self._publisher.country or (market[0] if market else None)
        # For a verdict, a strange country is no reason to refuse a row.
        if text and not country and reading.settings.regime is None:
            raise BadValueError(
                f"country: {quoted(text)} is not a known country. Give its ISO 3166 code, "
                "or a --default-country."
            )
        if text:
            reading.note(f"{quoted(text)} is no known country; the ISIN or the default stands in.")
        return country


def _with_unit_of_title(figures: FigureColumns, table: Table) -> FigureColumns:
    """With prices, the figures themselves have shown the unit."""
    unit = _UNIT_OF_VALUES.search(" ".join(map(str, table.titles)))
    if not unit or not figures.value or figures.value.power or figures.price:
        return figures
    word = unit[1].lower()
    table.reading.note(f"values are read in {word}, as the title says.")
    currency = figures.value.currency or (None if word in ("thousands", "millions") else "INR")
    return figures._replace(value=replace(figures.value, power=SCALES[word], currency=currency))


def _require_figures(line: HoldingLine) -> None:
    figures = {name: getattr(line, name) for name in ("shares", "price", "value", "weight")}
    if all(figures[name] is None for name in ("shares", "value", "weight")):
        raise BadValueError("row: it has no quantity, market value or weight. Fill one in.")
    for name, figure in figures.items():
        if figure and not 1e-18 <= abs(figure) <= limits.LARGEST_NUMBER:
            raise BadValueError(f"{name}: {figure:g} is out of range. Give a real figure.")
        if figure and figure < 0 and not line.is_cash:
            raise BadValueError(f"{name}: {figure:g} is below zero. Leave short positions out.")


def _either_day(cell: str) -> date | None:
    """A date that could be two days still shows whether rows are of one day."""
    return min(date_readings(cell).values(), default=None)
