"""Tables with a row for each country, or for each country and year."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from closebell.readers.gdp.checking import GdpFigure, gdp_messages
from closebell.readers.gdp.series import GDP, Series, is_aggregate, series_of
from closebell.readers.reading import BadValueError, Item, UnreadableError, listed, quoted
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import SCALES, is_number
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import REGIONS_BESIDE, ROLES, WORDS
from closebell.readers.vocabulary.places import country_named

_CODE, _OWN_NAME, _YEAR, _GDP_VALUE, _SUBJECT, _UNIT, _LAST_ACTUAL = (
    WORDS["gdp"][role].split(",")
    for role in ("code", "name", "year", "gdp", "subject", "unit", "last_actual")
)
_NAME = (*_OWN_NAME, *ROLES["country"].names)
_VALUE = (*_GDP_VALUE, "value", "obs_value")

_FEW = 5
_LAST_NEW_STATE = 2012
_A_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SPAN = re.compile(r"\d{4} ?(?:-|\u2013|to) ?\d{4}")
_YEAR_HEADING = re.compile(r"(?:YR|X)?((?:19|20)\d\d)(?:\.0)?(?: \[YR\d{4}\])?", re.IGNORECASE)
_DATED = re.compile(r"updated|©|\bIMF\b|outlook", re.IGNORECASE)


@dataclass
class _Series:
    """One country's figures."""

    line: int
    last_actual: int | None
    kind: Series
    by_year: dict[int, float] = field(default_factory=dict)


def fits(headings: Headings) -> bool:
    years = _year_columns(headings)
    if headings.has(*_CODE) or _name_column(headings):
        has_year = headings.has(*_YEAR) or headings.has("indicator", "series")
        return bool(years or _gdp_column(headings)) or (
            has_year and _value_column(headings) is not None
        )
    # A DataMapper export has the name of its series where the country's heading would be.
    return bool(years) and len(years) == len(headings.named) - 1 and _series_heading(headings) != ""


def is_gdp(table: Table) -> bool:
    """A sheet of footnotes has the same headings as its figures."""
    headings, said = table.headings, f"{table.titles} {table.reading.name.rpartition('/')[2]}"
    if not (_year_columns(headings) or _gdp_column(headings) or headings.has(*_VALUE)):
        return "gdp" in said.lower()
    cells = [
        table.cell(row, column)
        for column in _year_columns(table.headings).values()
        for row in table.sample
    ]
    return not any(cells) or any(map(is_number, cells)) or not table.sheet.name


def read_gdp(table: Table) -> Iterator[Item]:
    """Yield a `gdp` message for each year that is some country's latest, oldest first."""
    layout = _GdpLayout(table)
    by_kind: dict[Series, dict[str, _Series]] = {Series.NOMINAL: {}, Series.UNSTATED: {}}
    errors = set()
    for row, result in table.each(layout.read):
        if isinstance(result, BadValueError):
            # One strange country has a row for every year.
            if str(result) not in errors or not str(result).startswith("country"):
                yield table.refusal(row, result)
            errors.add(str(result))
        elif result:
            country, series = result
            held = by_kind[series.kind].setdefault(country, series).by_year
            if any(held.setdefault(year, gdp) != gdp for year, gdp in series.by_year.items()):
                yield table.refusal(row, f"country: {country} has another figure above. Keep one.")
    if not (found := by_kind[Series.NOMINAL] or by_kind[Series.UNSTATED]):
        raise UnreadableError(
            "gdp: the file has no series of nominal GDP in US dollars. Download NGDPD from the "
            "IMF, or NY.GDP.MKTP.CD from the World Bank.",
            table.line,
        )
    if layout.aggregates:
        table.reading.note(
            f"these are no countries, and are left out: {listed(layout.aggregates)}."
        )
    # A few figures under the heading "gdp" are a user's own, in the documented unit.
    is_stated = bool(by_kind[Series.NOMINAL]) or (layout.says_gdp and len(found) < _FEW)
    if not is_stated:
        table.reading.note(f"{layout.subject} is taken as nominal GDP in US dollars.")
    yield from gdp_messages(table.reading, _chosen(table, found), is_stated=is_stated)


def _gdp_column(headings: Headings) -> Column | None:
    """Of "GDP (current US$)" and "GDP (constant US$)", return the first."""
    named = [one for one in headings.named if one.is_given and one.key == "gdp"] or [
        one for one in headings.named if headings.find(*_GDP_VALUE) == one or _names_gdp(one)
    ]
    return min(named, key=lambda one: series_of([one.heading]).value, default=None)


def _name_column(headings: Headings) -> Column | None:
    hinted = (
        one for one in headings.named if one.words & {"country", "economy"} and len(one.words) < 4
    )
    return headings.find(*_NAME) or next(hinted, None)


def _value_column(headings: Headings) -> Column | None:
    """A heading may give only the unit, where the title or the file's name gives the subject."""
    in_dollars = (
        one
        for one in headings.named
        if series_of(["GDP"], [one.heading]) is Series.NOMINAL and "current" in one.words
    )
    return headings.find(*_VALUE) or next(in_dollars, None)


def _names_gdp(column: Column) -> bool:
    return bool(GDP.search(column.heading.replace("_", " "))) and len(column.heading) < 80


def _year_columns(headings: Headings) -> dict[int, Column]:
    years = ((_YEAR_HEADING.fullmatch(column.heading), column) for column in headings.named)
    return {int(year[1]): column for year, column in years if year}


def _series_heading(headings: Headings) -> str:
    others = [one.heading for one in headings.named if not _YEAR_HEADING.fullmatch(one.heading)]
    return next((heading for heading in others if GDP.search(heading) or "(" in heading), "")


class _GdpLayout:
    """Which column holds what."""

    def __init__(self, table: Table) -> None:
        self._table, headings, find = table, table.headings, table.headings.find
        self._years = _year_columns(headings)
        self._year = find(*_YEAR) or find("date")
        self._value = None if self._years else _gdp_column(headings) or _value_column(headings)
        self._code, self._name = find(*_CODE), _name_column(headings)
        self._subjects, self._units = (
            [one for one in headings.named if Headings([one]).has(*names)]
            for names in (_SUBJECT, _UNIT)
        )
        self._scale = find("scale", "unit_mult", "powercode_code", "unit_multiplier")
        self._last_actual = find(*_LAST_ACTUAL)
        self.says_gdp = self._value is not None and self._value == _gdp_column(headings)
        self.subject = quoted(self._value.heading) if self._value else "the table"
        #: What the table as a whole says of its series.
        self._said = [self._value.heading] if self._value and self.says_gdp else []
        self._unit = self._value or Column(0, "gdp")
        if self._code is None and self._name is None:
            heading = _series_heading(headings)
            self._name = self._unit = next(c for c in headings.named if c.heading == heading)
            self._said = [heading]
        elif not self._subjects and not self._said:
            self._said = [str(row) for row in table.titles if GDP.search(str(row))]
        if self._name and table.holds(self._name, str.isdecimal):  # The UN's name follows its code.
            self._name = headings.columns[min(self._name.position + 1, len(headings.columns) - 1)]
        if self._scale is None:
            self._unit = table.scaled_by_title(self._unit)
        self.aggregates: dict[str, None] = {}
        # Beside "China, mainland", "China" has Hong Kong too.
        rows = () if table.sheet.is_live else table.sheet.rows()
        names = (table.cell(row, self._name).partition(", mainland") for row in rows)
        self._with_mainland = {name for name, mainland, _ in names if mainland}
        used = {"country": self._name, "country_code": self._code, "scale": self._scale}
        used |= {"gdp": self._value, "year": self._year} if self._value else {}
        others = [*self._subjects, *self._units, *self._years.values(), self._last_actual]
        table.account_for(used, besides=others)

    def read(self, row: TableRow) -> tuple[str, _Series] | None:
        """Return a country's figures, or None for an aggregate or another series."""
        table = self._table
        subjects = [*self._said, *(table.cell(row, column) for column in self._subjects)]
        units = [table.cell(row, column) for column in self._units]
        if self._value and not self.says_gdp:
            units.append(self._value.heading)
        is_given = self._value is not None and self._value.is_given
        kind = Series.NOMINAL if is_given and not self._subjects else series_of(subjects, units)
        if kind is Series.OTHER or (country := self._country(row)) is None:
            return None
        series = _Series(
            row.line, self._last_actual_year(row), Series.NOMINAL if is_given else kind
        )
        power = self._power(row, " ".join([*subjects[len(self._said) :], *units]))
        for year, column in self._columns(row).items():
            if (gdp := table.number(row, replace(column, power=power))) is not None:
                series.by_year[year] = gdp
        return country, series

    def _last_actual_year(self, row: TableRow) -> int | None:
        text = self._table.text(row, self._last_actual) or "0"
        if year := _A_YEAR.search(re.sub(r"(?<=\b[12])[,. ]", "", text)):
            return int(year[0])
        if text.strip("0."):
            raise BadValueError(f"estimates: {quoted(text)} is not a year. Give its four digits.")
        return None

    def _columns(self, row: TableRow) -> dict[int, Column]:
        if self._years or self._value is None:
            return self._years
        if self._year is None:
            stated = _A_YEAR.findall(self._value.heading)
            if (
                asked := int(stated[0]) if len(stated) == 1 else self._table.reading.settings.year
            ) is None:
                raise UnreadableError("year: the table has no such column. Give --year.", row.line)
            return {asked: self._value}
        text = re.sub(r"-(?:01-01|12-31)$", "", self._table.cell(row, self._year))
        if not (year := _YEAR_HEADING.fullmatch(text)):
            raise BadValueError(f"year: {quoted(text)} is not a year. Give its four digits.")
        return {int(year[1]): self._value}

    def _power(self, row: TableRow, description: str) -> int:
        scale = (self._table.text(row, self._scale) or "").lower()
        if (code := scale.partition(":")[0]).isdecimal() and len(code) < 3:
            return int(code)
        if scale and scale not in ("units", *SCALES):
            raise BadValueError(f"scale: {quoted(scale)} is not known. Use Units or Billions.")
        words = [scale, *re.findall(r"[bm]illions?", description.lower())]
        return next((SCALES[word] for word in words if word in SCALES), self._unit.power)

    def _is_former(self, row: TableRow) -> bool:
        """A strange name whose figures are all old is that of a former state."""
        filled = (
            year
            for year, one in self._columns(row).items()
            if is_number(self._table.cell(row, one))
        )
        return (
            self._table.reading.settings.year is None and max(filled, default=0) < _LAST_NEW_STATE
        )

    def _country(self, row: TableRow) -> str | None:
        code, name = self._table.cell(row, self._code), self._table.cell(row, self._name)
        is_region = REGIONS_BESIDE.get(name) in self.aggregates or name in self._with_mainland
        if not is_region and (
            country := country_named(code.partition(":")[0]) or country_named(name)
        ):
            return country
        if is_region or is_aggregate(code.partition(":")[0], name) or self._is_former(row):
            self.aggregates[name or code] = None
            return None
        raise BadValueError(
            f"country: {quoted(name or code)} is not a known country. Give its ISO 3166 code."
        )


def _chosen(table: Table, found: dict[str, _Series]) -> list[GdpFigure]:
    """Take each country's latest year that is not a forecast, or the year asked for."""
    asked = table.reading.settings.year
    year_before = _year_of_file(table) - 1
    figures, left_out = [], []
    for country, series in found.items():
        last = series.last_actual or year_before
        years = [year for year in series.by_year if (year == asked if asked else year <= last)]
        if not asked and not series.last_actual and max(series.by_year, default=0) > last:
            table.reading.note(f"figures after {last} are taken for forecasts; see --year.")
        if years:
            figures.append(GdpFigure(country, max(years), series.by_year[max(years)], series.line))
        else:
            left_out.append(country)
    wanted = f"figure for {asked}" if asked else "figure that is not a forecast"
    if not figures:
        raise UnreadableError(f"year: the file has no {wanted}. Give another --year.", table.line)
    if left_out:
        table.reading.note(f"there is no {wanted} for {listed(left_out)}.")
    return figures


def _year_of_file(table: Table) -> int:
    """Return the year in which the file was made: as it says, or else as its name or disk does."""
    for row in (*table.titles, *table.footers):
        if _DATED.search(str(row)) and (years := _A_YEAR.findall(_SPAN.sub("", str(row)))):
            return int(max(years))
    if stamp := re.search(r"(?<!\d)(20\d\d)-?[01]\d-?[0-3]\d(?!\d)", table.reading.file_name):
        return int(stamp[1])
    path = table.sheet.path
    return (datetime.fromtimestamp(path.stat().st_mtime, UTC) if path else datetime.now(UTC)).year
