"""Turns a filing into `segments` and `financials`."""

import re
from collections.abc import Iterator
from typing import Any

from closebell.methodology.countries import country_code
from closebell.readers.reading import FileReading, Item, UnreadableError, listed
from closebell.readers.xbrl.facts import Document, document_of
from closebell.readers.xbrl.financials import financials_of
from closebell.readers.xbrl.geography.absence import why_no_breakdown
from closebell.readers.xbrl.geography.candidates import CandidateFinder
from closebell.readers.xbrl.geography.choice import best_of
from closebell.readers.xbrl.geography.labels import Labels
from closebell.readers.xbrl.geography.tables import place_tables
from closebell.readers.xbrl.packages import WANTED, Package
from closebell.readers.xbrl.period import Period, latest_period
from closebell.readers.xbrl.revenue import total_revenue
from closebell.readers.xbrl.revenue_concepts import REVENUE

_CANADIAN = re.compile(r"AB|BC|MB|NB|NL|NS|ON|PE|QC|SK|Alberta|British Columbia|Ontario|Qu[eé]bec")

_HOME_CONCEPTS = ("EntityAddressCountry", "DomicileOfEntity", "CountryOfIncorporation")

_Fields = dict[str, Any]


def read_filing(package: Package, reading: FileReading) -> Iterator[Item]:
    parts = list(package.parts.values())
    if parts[0].root == "linkbase":
        reading.note("a linkbase is read with the filing of the same name beside it.")
        return
    if not any(part.is_xbrl for part in parts):
        raise UnreadableError("file: it is XML or HTML, but not XBRL. Give a filing, or a CSV.")
    document = document_of(parts, WANTED)
    if document.faults:
        yield from (reading.refusal(error, line) for line, error in document.faults)
        reading.note("the filing is held back, since its shares could be wrong.")
        return
    period = latest_period(document)
    shared = {
        "company": _company(document, reading),
        "period_end": period.end,
        "currency": period.currency,
    }
    line = next((fact.line for name in REVENUE for fact in period.facts(name)), 1)
    if period.months < 12:
        reading.note("an interim report gives financials only: exposure is for a whole year.")
    else:
        country = _country(document, reading)
        if segments := _segments(period, Labels(package.linkbases, country, reading), reading):
            fields = {"type": "segments", **shared, "country": country, **segments}
            yield reading.message(fields, line)
    for fields in financials_of(period, reading):
        yield reading.message({"type": "financials", **shared, **fields}, line)


def _company(document: Document, reading: FileReading) -> str | None:
    symbols = [text for text in document.texts.get("TradingSymbol", ()) if text.lower() != "none"]
    if company := reading.settings.ticker or next(iter(symbols), None):
        return company
    reading.note("it has no trading symbol. Give the company's with --ticker.")
    names = ("EntityRegistrantName", "NameOfReportingEntityOrOtherMeansOfIdentification")
    return next(filter(None, map(document.text, names)), document.identifier)


def _country(document: Document, reading: FileReading) -> str | None:
    """Return the country of the head office, which a US filer leaves out."""
    texts = (text for name in _HOME_CONCEPTS for text in document.texts.get(name, ()))
    stated = next(filter(None, (country_code(text.rstrip(". ")) for text in texts)), None)
    if country := stated or reading.settings.default_country:
        return country
    state = document.text("EntityAddressStateOrProvince")
    if state and _CANADIAN.fullmatch(state):
        return "CA"
    return "US" if (document.text("DocumentType") or "").startswith("10-") else None


def _segments(period: Period, labels: Labels, reading: FileReading) -> _Fields:
    total = total_revenue(period)
    total = total if total and total > 0 else None
    tables = place_tables(period, total, labels)
    for region in (table.region for table in tables if table.region):
        reading.note(
            f"the percentages of {listed(map(labels.of, region.parts))} exceed the share of "
            f"{labels.of(region.member)}, so they are read as percentages of that line."
        )
    candidates = CandidateFinder(period, total, labels).among(tables)
    if best := best_of(candidates, total, labels.home):
        return best.fields(total or (best.lines.whole if best.lines else None))
    reading.note(why_no_breakdown(period, total, tables, labels))
    return {}
