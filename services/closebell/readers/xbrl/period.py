"""The period that a filing reports on, and its facts for that period."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from closebell.readers.reading import UnreadableError
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.facts import Document, Fact
from closebell.readers.xbrl.revenue_concepts import KINDS_OF_REVENUE, REVENUE

#: From 52 weeks to 53, with room for a year end that moved a little.
_YEAR_DAYS = range(350, 381)
_MONTH_DAYS = 30.44
#: Financial statements have many more concepts than this, and a cover page has fewer.
_COVER_CONCEPTS = 30
_COMPONENT_AXIS = re.compile(r"EquityComponentsAxis|ComponentsOfEquityAxis|CapitalComponentsAxis")


@dataclass(frozen=True)
class Period:
    document: Document
    start: date
    end: date
    #: The one that most figures are in. Others are translations for the reader's convenience.
    currency: str

    @property
    def months(self) -> int:
        return max(1, min(12, round((self.end - self.start).days / _MONTH_DAYS)))

    def facts(self, concept: str, *, at_end: bool = False) -> list[Fact]:
        dates = (None if at_end else self.start, self.end)
        units = (self.currency, "shares", "pure" if concept in concepts.OFTEN_UNITLESS else None)
        return [
            fact
            for fact in self.document.facts.get(concept, ())
            if (fact.context.start, fact.context.end) == dates
            and fact.unit.partition("/")[0] in units
        ]

    def columns(self, concept: str, *, at_end: bool = False) -> dict[str, float]:
        """Return a row of the statement of changes in equity, by the member of each column."""
        columns: dict[str, float] = {}
        for fact in self.facts(concept, at_end=at_end):
            cuts = list(fact.context.members.items())
            if len(cuts) == 1 and _COMPONENT_AXIS.search(cuts[0][0]):
                columns.setdefault(cuts[0][1], fact.value)
        return columns

    def ratios(self, concept: str) -> list[Fact]:
        """Return the period's facts that are plain numbers, such as a share of revenue."""
        return [
            fact
            for fact in self.document.facts.get(concept, ())
            if (fact.context.start, fact.context.end) == (self.start, self.end)
            and fact.unit == "pure"
        ]

    def figure(self, names: Iterable[str], *, at_end: bool = False) -> float | None:
        """Return the whole company's figure for the first of the concepts that has one."""
        facts = (fact for name in names for fact in self.facts(name, at_end=at_end))
        return next((fact.value for fact in facts if not fact.context.members), None)


def latest_period(document: Document) -> Period:
    """Return the latest year or, in an interim report, the fiscal year to date."""
    revenues = [fact for name in REVENUE for fact in document.facts.get(name, ())]
    earnings = [
        fact for name in concepts.FLOWS["earnings"] for fact in document.facts.get(name, ())
    ]
    kinds = [fact for name in KINDS_OF_REVENUE for fact in document.facts.get(name, ())]
    facts = [fact for fact in revenues or earnings or kinds if fact.context.start]
    spans = {(fact.context.start, fact.context.end) for fact in facts if not fact.context.members}
    spans = spans or {(fact.context.start, fact.context.end) for fact in facts}
    lengths = {(start, end): (end - start).days for start, end in spans if start}
    years = [span for span, days in lengths.items() if days in _YEAR_DAYS]
    parts = [span for span, days in lengths.items() if 0 < days < _YEAR_DAYS.start]
    is_interim = (document.text("DocumentType") or "").startswith(("10-Q", "6-K"))
    candidates = (parts or years) if is_interim else (years or parts)
    if not candidates and document.text("DocumentType") and len(document.facts) < _COVER_CONCEPTS:
        raise UnreadableError(
            "file: it has a cover page and no financial statements. If they are in a second "
            "document, such as NAME_d2.htm, put that beside it or give EDGAR's -xbrl.zip."
        )
    if not candidates:
        raise UnreadableError(
            "revenue: the filing tags no revenue or earnings under US GAAP or IFRS. "
            "Give its figures in a table."
        )
    start, end = max(candidates, key=lambda span: (span[1], lengths[span]))
    units = Counter(fact.unit for fact in facts)
    return Period(document, start, end, units.most_common(1)[0][0])
