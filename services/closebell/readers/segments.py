"""Tables of revenue by place: one segment a row, or with the places across the top."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from closebell.messages import limits
from closebell.messages.inputs.exposure import Segments
from closebell.methodology.exposure.labels.grammar import names_a_place
from closebell.readers.reading import BadValueError, Item
from closebell.readers.tables import headings as known
from closebell.readers.tables.fields import columns_for, read_fields, read_list, schemas_of
from closebell.readers.tables.headings import Column, Headings
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.sorting import Sorter
from closebell.readers.tables.table import Table

_SEGMENT = (
    *("segment", "segment_name", "geographic_segment", "region", "geography"),
    *("geographic_area", "area", "label", "name"),
)
_REVENUE = ("revenue", "revenues", "segment_revenue", "sales", "net_sales", "amount", "value")
_SYNONYMS = {
    "company": known.COMPANY,
    "period_end": known.PERIOD_END,
    "currency": known.CURRENCY,
    "country": ("home_country", "domicile"),
    "total_revenue": ("total",),
}
_KEY = ("company", "period_end", "basis")
_WITHHELD = " The rest of this filing is held back, since its shares would be wrong."

_Fields = dict[str, Any]


def fits(headings: Headings) -> bool:
    if not headings.has(*known.PERIOD_END):
        return False
    if headings.has(*_REVENUE):
        has_label = headings.has(*_SEGMENT[:-1]) or headings.has("name", "country")
        return has_label and not headings.has("shares", "shares_outstanding")
    return headings.has("statement") or len(_places(headings)) > 1


def read_segments(table: Table) -> Iterator[Item]:
    """Yield one filing for each company, period and basis, wherever its rows stand."""
    layout = _Layout(table)
    with Sorter() as sorter:
        for row, result in table.each(layout.read, keeps_total=layout.label):
            if isinstance(result, BadValueError):
                yield table.refusal(row, f"{result}{_WITHHELD if layout.label else ''}")
                company, *place = layout.place_of_bad(row)
                sorter.add(_spelled_alike(company), (row.line, None, place))
            else:
                sorter.add(_spelled_alike(result[0]["company"]), (row.line, *result))
        for _, entries in sorter.groups():
            yield from _filings(table, entries)


def _spelled_alike(company: str) -> str:
    """Keep the rows of "Acme Inc." and "ACME INC" together: half a filing would mislead."""
    return unicodedata.normalize("NFKC", company).casefold().rstrip(".")


def _places(headings: Headings) -> list[Column]:
    fields = columns_for(schemas_of(Segments), headings, _SYNONYMS).values()
    return [one for one in headings.named[:500] if one not in fields and names_a_place(one.heading)]


class _Layout:
    """Which column holds what."""

    def __init__(self, table: Table) -> None:
        self._table = table
        find = table.headings.find
        self._revenue = find(*_REVENUE)
        self.label = self._revenue and find(*_SEGMENT, "country")
        self._countries, self._line = find("countries"), find("business_line")
        own = [self._revenue, self.label, self._countries, self._line]
        rest = Headings(column for column in table.headings.named if column not in own)
        self._columns = columns_for(schemas_of(Segments), rest, _SYNONYMS)
        used = [*self._columns.values(), rest.find(*known.NAME)]
        # A heading that is no known place is still a segment: the engine says how to teach it.
        self._across = [] if self.label else [one for one in rest.named if one not in used]
        table.account_for([*own, *self._columns.values(), *self._across], schemas_of(Segments))
        self._revenue = self._revenue and table.scaled_by_title(self._revenue)
        self._across = [table.scaled_by_title(column) for column in self._across]
        if total := self._columns.get("total_revenue"):
            self._columns["total_revenue"] = table.scaled_by_title(total)
        self._ticker = None if "company" in self._columns else table.require_ticker("company")
        self._above: _Fields = {}

    def read(self, row: TableRow) -> tuple[_Fields, list[_Fields]]:
        """Return what the row says of its filing, and its segments."""
        table = self._table
        fields = read_fields(table, row, Segments, self._columns)
        fields = self._above = self._key(row) | {
            name: value for name, value in fields.items() if name not in _KEY
        }
        if self._revenue and self._revenue.currency:
            fields.setdefault("currency", self._revenue.currency)
        if "date" in fields:
            fields["date"] = str(fields["date"])
        if self.label is None:
            table.require_every_cell(row)
            revenues = [(str(one.heading), table.number(row, one)) for one in self._across]
            return fields, [{"name": name, "revenue": value} for name, value in revenues if value]
        if "statement" in fields and not table.cell(row, self.label):
            return fields, []
        countries = table.text(row, self._countries)
        segment = {
            "name": table.required(row, self.label, table.text),
            "revenue": self._amount(row),
            "countries": countries and read_list(countries),
            "business_line": table.text(row, self._line),
        }
        return fields, [segment]

    def place_of_bad(self, row: TableRow) -> tuple[str, str | None, str]:
        """Return a bad row's company, its period if that can be read, and its label."""
        table = self._table
        company = self._ticker or table.cell(row, self._columns["company"])
        try:
            key = self._key(row)
        except BadValueError:
            key = {"company": str(company or self._above.get("company", "")), "period_end": None}
        return key["company"], key["period_end"], str(table.cell(row, self.label))

    def _amount(self, row: TableRow) -> float:
        if self._table.cell(row, self._revenue) in ("-", "\u2013", "\u2014"):
            return 0.0  # As accounts write it.
        return self._table.required(row, self._revenue, self._table.number)

    def _key(self, row: TableRow) -> _Fields:
        table, columns = self._table, self._columns
        cells = [table.cell(row, columns.get(name)) for name in _KEY]
        if self._above and self.label and not any(cells):  # Merged cells leave these empty.
            return {name: self._above[name] for name in _KEY}
        return {
            "company": self._ticker or table.required(row, columns["company"], table.text),
            "period_end": str(table.required(row, columns["period_end"], table.day)),
            "basis": (table.text(row, columns.get("basis")) or "").lower().replace(" ", "_")
            or None,
        }


@dataclass
class _Filing:
    line: int
    fields: _Fields = field(default_factory=dict)
    segments: list[_Fields] = field(default_factory=list)
    conflict: str | None = None

    def add(self, line: int, fields: _Fields, segments: list[_Fields]) -> None:
        for name, value in fields.items():
            if self.fields.setdefault(name, value) != value and name != "company":
                self.conflict = f"{name}: line {line} disagrees with this filing's earlier rows."
        if len(self.segments) <= limits.SEGMENTS_PER_FILING:
            self.segments += segments

    def message(self) -> _Fields:
        lines: dict[str | None, list[_Fields]] = {}
        for segment in self.segments:
            lines.setdefault(segment.pop("business_line", None), []).append(segment)
        if not any(lines):
            return {"type": "segments", **self.fields, "segments": self.segments or None}
        named = [{"name": name or "Other", "segments": parts} for name, parts in lines.items()]
        return {"type": "segments", **self.fields, "business_lines": named}


def _filings(table: Table, entries: Iterator[tuple[Any, ...]]) -> Iterator[Item]:
    """Yield one company's filings, oldest first, but none that has lost a row."""
    filings: dict[tuple[str, str], _Filing] = {}
    lost = []
    for line, fields, parts in entries:
        if fields is None:
            lost.append(parts)
        else:
            key = fields["period_end"], fields["basis"] or ""
            filings.setdefault(key, _Filing(line)).add(line, fields, parts)
    for (period, _), filing in sorted(filings.items()):
        labels = {segment["name"] for segment in filing.segments}
        # A row whose period cannot be read may belong to any filing that lacks its label.
        if any(at == period if at else label and label not in labels for at, label in lost):
            table.reading.note(f"{filing.fields['company']}'s filing for {period} is held back.")
        elif filing.conflict:
            yield table.reading.refusal(f"{filing.conflict} Make them agree.", filing.line)
        else:
            yield table.reading.message(filing.message(), filing.line)
