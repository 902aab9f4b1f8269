"""Writes a `month_end` as five files, each pipe-delimited and in XML, or as CSV."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import TextIOBase
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import XMLGenerator
from xml.sax.xmlreader import AttributesImpl

from closebell.messages.catalog import Record
from closebell.methodology.countries import country_name
from closebell.processors.companies.exposures import Exposures
from closebell.processors.companies.month_ends import exposures_at
from closebell.reports.cells import not_a_formula

_Row = Sequence[str | float | None]

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _Table(NamedTuple):
    name: str
    columns: str
    rows: Iterator[_Row]


def write_month_end(month_end: Record, folder: Path) -> Iterator[Path]:
    """Write the files, and yield the path of each once it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    for table in _tables(month_end):
        columns = ["date", *table.columns.split()]
        paths = [folder / f"{month_end['month']}-{table.name}.{kind}" for kind in ("psv", "xml")]
        with _replacing(paths[0]) as text, _replacing(paths[1]) as xml:
            delimited = csv.writer(text, delimiter="|")
            delimited.writerow(columns)
            with _xml_rows(xml, table.name) as write_element:
                for row in table.rows:
                    cells = [month_end["date"], *map(_cell, row)]
                    delimited.writerow(cells)
                    write_element(dict(zip(columns, cells, strict=True)))
        yield from paths


def write_month_end_csv(month_end: Record, folder: Path) -> Iterator[Path]:
    """Write the files for a spreadsheet, in which no text can run as a formula."""
    folder.mkdir(parents=True, exist_ok=True)
    for table in _tables(month_end):
        path = folder / f"{month_end['month']}-{table.name}.csv"
        with _replacing(path) as text:
            text.write("\ufeff")  # Excel reads UTF-8 only after this mark.
            writer = csv.writer(text)
            writer.writerow(["date", *table.columns.split()])
            writer.writerows([month_end["date"], *map(_safe_cell, row)] for row in table.rows)
        yield path


def _safe_cell(value: str | float | None) -> str:
    return not_a_formula(_cell(value)) if isinstance(value, str) else _cell(value)


def _tables(month_end: Record) -> list[_Table]:
    exposures = exposures_at(month_end)
    return [
        _Table(
            "segments",
            "company period_end basis event_flag currency business_line segment standard "
            "treatment revenue share",
            _segments(month_end),
        ),
        _Table(
            "country-exposures",
            "company country exposure estimation_score derived_from",
            _countries(exposures),
        ),
        _Table("region-exposures", "company region exposure estimation_score", _regions(exposures)),
        _Table(
            "index-exposures",
            "index kind place exposure weighted_exposure coverage",
            _indexes(month_end),
        ),
        _Table("region-countries", "region country country_name market", _mapping(month_end)),
    ]


def _segments(month_end: Record) -> Iterator[_Row]:
    for name, company in month_end["companies"].items():
        facts = [company[field] for field in ("period_end", "basis", "event_flag", "currency")]
        for line in company["segments"]:
            fields = ("business_line", "name", "standard", "treatment", "revenue", "share")
            yield [name, *facts, *(line[field] for field in fields)]


def _countries(exposures: Exposures) -> Iterator[_Row]:
    for name in exposures.standings:
        exposure = exposures.fields(name)
        scores, derived = exposure["estimation_scores"], exposure["derived_from"]
        for code, share in exposure["countries"].items():
            yield (
                name,
                code,
                share,
                None if code == "OTHER" else scores.get(code, 0.0),
                derived.get(code),
            )


def _regions(exposures: Exposures) -> Iterator[_Row]:
    for name in exposures.standings:
        exposure = exposures.fields(name)
        scores = exposure["estimation_scores"]
        for region, share in exposure["regions"].items():
            yield name, region, share, scores.get(region, 0.0)
        for side in ("domestic", "international") if exposure["country"] else ():
            yield name, side, exposure[side], scores.get("domestic", 0.0)


def _indexes(month_end: Record) -> Iterator[_Row]:
    for name, index in month_end["indexes"].items():
        for kind, field in (("country", "countries"), ("region", "regions")):
            by_revenue, weighted = index[field], index["weighted"][field]
            for place in sorted(by_revenue | weighted):
                shares = by_revenue.get(place, 0.0), weighted.get(place, 0.0)
                yield name, kind, place, *shares, index["coverage"]


def _mapping(month_end: Record) -> Iterator[_Row]:
    for region, codes in month_end["regions"].items():
        for code in codes.split():
            yield region, code, country_name(code), month_end["markets"].get(code)


def _cell(value: str | float | None) -> str:
    if isinstance(value, float):
        return f"{value:.14f}".rstrip("0").rstrip(".") if abs(value) < 1 else f"{value:.15g}"
    return "" if value is None else _NOT_IN_XML.sub("\ufffd", str(value))


@contextmanager
def _replacing(path: Path) -> Iterator[TextIOBase]:
    """Write beside `path` and then take its place, so that no reader meets half a file."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _xml_rows(file: TextIOBase, name: str) -> Iterator[Callable[[dict[str, str]], None]]:
    document = XMLGenerator(file, "utf-8", short_empty_elements=True)

    def write(cells: dict[str, str]) -> None:
        document.ignorableWhitespace("\n  ")
        document.startElement(
            "row", AttributesImpl({key: text for key, text in cells.items() if text})
        )
        document.endElement("row")

    document.startDocument()
    document.startElement(name, AttributesImpl({}))
    yield write
    document.ignorableWhitespace("\n")
    document.endElement(name)
    document.ignorableWhitespace("\n")
