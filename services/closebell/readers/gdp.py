"""Tables of GDP, as the World Bank and the IMF publish them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from closebell.methodology.countries import country_code
from closebell.methodology.exposure.labels.grammar import names_a_place
from closebell.readers.reading import BadValueError, Item, UnreadableError, listed, quoted
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.numbers import SCALES
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table

_CODE = ("country_code", "iso", "iso3", "iso_code", "country_iso3", "code", "ref_area", "iso2")
_NAME = ("country_name", "country", "economy", "entity", "ref_area_label")
_YEAR = ("year", "time", "time_period")
_GDP_VALUE = ("gdp", "nominal_gdp", "gdp_current", "ngdpd", "ny_gdp_mktp_cd")
_VALUE = (*_GDP_VALUE, "value", "obs_value")
_SERIES = (
    *("indicator_name", "indicator_code", "indicator", "series_name", "series_code"),
    *("weo_subject_code", "subject_descriptor", "units", "unit"),
)
_LAST_ACTUAL = ("estimates_start_after", "latest_actual_annual_data")

_A_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SPAN = re.compile(r"\d{4} ?(?:-|\u2013|to) ?\d{4}")
_YEAR_HEADING = re.compile(r"(?:YR|X)?((?:19|20)\d\d)(?:\.0)?(?: \[YR\d{4}\])?", re.IGNORECASE)
_NOMINAL_CODE = re.compile(r"\bNGDPD\b|\bNY\.GDP\.MKTP\.CD\b", re.IGNORECASE)
_GDP = re.compile(r"\bGDP\b|gross domestic product", re.IGNORECASE)
_DOLLARS = re.compile(r"\bU\.?S\.? ?(?:\$|dollar)|\bUSD\b", re.IGNORECASE)
_NOT_NOMINAL = re.compile(
    r"capita|\bPPP\b|purchasing|international (?:\$|dollar)|constant|\breal\b|growth|percent|%"
    r"|deflator|national currency|domestic currency|\bLCU\b",
    re.IGNORECASE,
)
_DATED = re.compile(r"updated|©|\bIMF\b|outlook", re.IGNORECASE)
_AGGREGATE = re.compile(
    r"^(?!.*(?:united|samoa|south africa|republic)).*?"
    r"(?:world|income|economies|countries|small states|area$"
    r"|\(region\)|\b(?:IDA|IBRD|OECD|ASEAN|G7)\b"
    r"|dividend|fragile|not classified|euro|africa |africa$|asia|america|caribbean|pacific"
    r"|middle east|channel islands|australia and new zealand)",
    re.IGNORECASE,
)
#: The World Bank's, for a table that has codes and no names.
_AGGREGATE_CODES = re.compile(
    "AFE|AFW|ARB|CEB|CHI|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|"
    "LCN|LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN|"
    "TSA|TSS|UMC|WLD"
)
#: The smallest economy is several times this, and the largest GDP per head far below it.
_LEAST_GDP = 1e7


@dataclass
class _Series:
    """One country's figures."""

    line: int
    last_actual: int | None
    by_year: dict[int, float] = field(default_factory=dict)


def fits(headings: Headings) -> bool:
    years = _year_columns(headings)
    if headings.has(*_CODE, *_NAME):
        return bool(years) or headings.has(*(_VALUE if headings.has(*_YEAR) else _GDP_VALUE))
    # A DataMapper export has the name of its series where the country's heading would be.
    return bool(years) and len(years) == len(headings.named) - 1 and _series_heading(headings) != ""


def read_gdp(table: Table) -> Iterator[Item]:
    """Yield a `gdp` message for each year that is some country's latest, oldest first."""
    layout = _GdpLayout(table)
    found: dict[str, _Series] = {}
    for row, result in table.each(layout.read):
        if isinstance(result, BadValueError):
            yield table.refusal(row, result)
        elif result:
            country, series = result
            held = found.setdefault(country, series).by_year
            if any(held.setdefault(year, gdp) != gdp for year, gdp in series.by_year.items()):
                yield table.refusal(row, f"country: {country} has another figure above. Keep one.")
    if not found:
        raise UnreadableError(
            "gdp: the file has no series of nominal GDP in US dollars. Download NGDPD from the "
            "IMF, or NY.GDP.MKTP.CD from the World Bank.",
            table.line,
        )
    for year, figures in sorted(_chosen(table, found).items()):
        line = found[next(iter(figures))].line
        yield table.reading.message({"type": "gdp", "year": year, "gdp": figures}, line)


def _year_columns(headings: Headings) -> dict[int, Column]:
    years = ((_YEAR_HEADING.fullmatch(column.heading), column) for column in headings.named)
    return {int(year[1]): column for year, column in years if year}


def _series_heading(headings: Headings) -> str:
    others = [one.heading for one in headings.named if not _YEAR_HEADING.fullmatch(one.heading)]
    return next((heading for heading in others if _GDP.search(heading) or "(" in heading), "")


def _is_nominal(description: str) -> bool:
    if _NOMINAL_CODE.search(description):
        return True
    is_in_dollars = _GDP.search(description) and _DOLLARS.search(description)
    return bool(is_in_dollars) and not _NOT_NOMINAL.search(description)


class _GdpLayout:
    """Which column holds what."""

    def __init__(self, table: Table) -> None:
        self._table = table
        find = table.headings.find
        self._years = _year_columns(table.headings)
        self._year, self._value = find(*_YEAR), find(*_VALUE)
        self._code, self._name = find(*_CODE), find(*_NAME)
        self._series = [column for name in _SERIES if (column := find(name))]
        self._scale, self._last_actual = find("scale"), find(*_LAST_ACTUAL)
        heading = self._value.heading if self._value else _series_heading(table.headings)
        self._is_nominal = not _NOT_NOMINAL.search(heading)
        self._unit = self._value or Column(0, "gdp")
        if self._code is None and self._name is None:
            self._name = self._unit = next(c for c in table.headings.named if c.heading == heading)
            self._is_nominal = _is_nominal(heading)
        if self._scale is None:
            self._unit = table.scaled_by_title(self._unit)

    def read(self, row: TableRow) -> tuple[str, _Series] | None:
        """Return a country's figures, or None for an aggregate or another series."""
        table = self._table
        description = " ".join(table.cell(row, column) for column in self._series)
        if description.strip():
            has_subject = any(column.key not in ("unit", "units") for column in self._series)
            if not _is_nominal(description if has_subject else f"GDP {description}"):
                return None
        if not self._is_nominal or (country := self._country(row)) is None:
            return None
        series = _Series(row.line, self._last_actual_year(row))
        power = self._power(row, description)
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
            if (asked := self._table.reading.settings.year) is None:
                raise UnreadableError("year: the table has no such column. Give --year.", row.line)
            return {asked: self._value}
        text = self._table.cell(row, self._year)
        if not (year := _YEAR_HEADING.fullmatch(text)):
            raise BadValueError(f"year: {quoted(text)} is not a year. Give its four digits.")
        return {int(year[1]): self._value}

    def _power(self, row: TableRow, description: str) -> int:
        scale = (self._table.text(row, self._scale) or "").lower()
        if scale and scale not in ("units", *SCALES):
            raise BadValueError(f"scale: {quoted(scale)} is not known. Use Units or Billions.")
        words = [scale, *re.findall(r"[bm]illions?", description.lower())]
        return next((SCALES[word] for word in words if word in SCALES), self._unit.power)

    def _country(self, row: TableRow) -> str | None:
        code, name = self._table.cell(row, self._code), self._table.cell(row, self._name)
        if country := country_code(code) or country_code(name):
            return country
        if _AGGREGATE.search(name) or names_a_place(name) or _AGGREGATE_CODES.fullmatch(code):
            return None
        raise BadValueError(
            f"country: {quoted(name or code)} is not a known country. Give its ISO 3166 code."
        )


def _chosen(table: Table, found: dict[str, _Series]) -> dict[int, dict[str, float]]:
    """Take each country's latest year that is not a forecast, or the year asked for."""
    asked = table.reading.settings.year
    year_before = _year_of_file(table) - 1
    by_year: dict[int, dict[str, float]] = {}
    left_out = []
    for country, series in found.items():
        last = series.last_actual or year_before
        years = [year for year in series.by_year if (year == asked if asked else year <= last)]
        if not asked and not series.last_actual and max(series.by_year, default=0) > last:
            table.reading.note(f"figures after {last} are taken for forecasts; see --year.")
        if years:
            by_year.setdefault(max(years), {})[country] = series.by_year[max(years)]
        else:
            left_out.append(country)
    wanted = f"figure for {asked}" if asked else "figure that is not a forecast"
    if not by_year:
        raise UnreadableError(f"year: the file has no {wanted}. Give another --year.", table.line)
    if max(max(figures.values()) for figures in by_year.values()) < _LEAST_GDP:
        raise UnreadableError(
            "gdp: the figures are too small to be nominal GDP in US dollars. "
            'If they are in billions, say so in the heading, as in "gdp (billions)".',
            table.line,
        )
    if left_out:
        table.reading.note(f"there is no {wanted} for {listed(left_out)}.")
    return by_year


def _year_of_file(table: Table) -> int:
    """Return the year in which the file was made: as it says, or else as its name or disk does."""
    for row in (*table.titles, *table.footers):
        if _DATED.search(str(row)) and (years := _A_YEAR.findall(_SPAN.sub("", str(row)))):
            return int(max(years))
    if stamp := re.search(
        r"(?<!\d)(20\d\d)-?[01]\d-?[0-3]\d(?!\d)", table.reading.name.split("/")[-1]
    ):
        return int(stamp[1])
    path = table.sheet.path
    return (datetime.fromtimestamp(path.stat().st_mtime, UTC) if path else datetime.now(UTC)).year
