"""The ways in which a filing's tables could be published as its breakdown."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from closebell.messages import limits
from closebell.methodology.exposure.areas import Area
from closebell.methodology.exposure.gaps import LARGE_GAP, SMALL_DIFFERENCE
from closebell.methodology.exposure.meanings import Filed
from closebell.readers.xbrl.geography.businesses import (
    BusinessTable,
    as_one_table,
    separate_businesses,
    summed,
)
from closebell.readers.xbrl.geography.labels import Labels
from closebell.readers.xbrl.geography.lines import Lines, as_a_part
from closebell.readers.xbrl.geography.tables import PlaceTable, Tagging
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.revenue_concepts import KINDS_OF_REVENUE, REVENUE

_T = TypeVar("_T")
_Joined = tuple[PlaceTable, Lines]

_NEARLY_ALL = 1 - SMALL_DIFFERENCE


@dataclass(frozen=True)
class Candidate:
    """One way to publish the filing: as one breakdown, or as one for each business."""

    table: PlaceTable
    #: The part of total revenue that its lines put in places.
    coverage: float
    lines: Lines | None = None
    businesses: Sequence[BusinessTable] = ()
    #: It is one table, of a concept that holds nearly all of the revenue.
    is_company_wide: bool = False

    @property
    def is_usable(self) -> bool:
        parts = [self.lines] if self.lines else [business.lines for business in self.businesses]
        return all(part.is_usable for part in parts)

    @property
    def in_single_countries(self) -> dict[Area, float]:
        if self.lines:
            return self.lines.in_single_countries
        shares: dict[Area, float] = {}
        revenue = sum(business.revenue for business in self.businesses)
        for business in self.businesses:
            for area, share in business.lines.in_single_countries.items():
                shares[area] = shares.get(area, 0.0) + share * business.revenue / revenue
        return shares

    def fields(self, total: float | None) -> dict[str, Any]:
        """Return the fields of `segments` that hold the figures."""
        fields = {"total_revenue": total, "basis": "origin" if self.table.is_by_origin else None}
        if self.lines:
            return fields | {"segments": self.lines.segments()}
        lines = [
            {
                "name": business.name,
                "revenue": business.revenue,
                "segments": business.lines.segments(),
            }
            for business in self.businesses
        ]
        rest = total - sum(business.revenue for business in self.businesses) if total else 0.0
        other = {"name": "Other businesses" if rest > 0 else "Eliminations", "revenue": rest}
        return fields | {"business_lines": [*lines, other] if rest else lines}


@dataclass(frozen=True)
class CandidateFinder:
    period: Period
    total: float | None
    labels: Labels

    def among(self, tables: Sequence[PlaceTable]) -> list[Candidate]:
        joined = [self._joined(group) for group in _groups(tables, _same_table)]
        alone = [self._alone(*each) for each in joined if self._may_stand_alone(*each)]
        return [*alone, *self._added_up(joined)]

    def _joined(self, tables: Sequence[PlaceTable]) -> _Joined:
        """Join tables that differ only in members such as "operating segments".

        Some may include sales between segments, so the one that fits its total best leads.
        """
        whole = tables[0].whole or (None if tables[0].part else self.total)
        every = [Lines(self._filed(table), whole, self.labels.setting) for table in tables]
        first = min(every, key=lambda lines: abs(lines.placed - whole) if whole else -lines.placed)
        lines = first.reconciled(self._reconciling_figures(tables[0].concept))
        for other in every:
            more = lines.with_remarks(other.filed)
            is_counted_once = not lines.is_complete or more.placed <= lines.placed * (1 + 1e-9)
            lines = more if more.is_usable and is_counted_once else lines
        return tables[every.index(first)], lines

    def _filed(self, table: PlaceTable) -> tuple[Filed, ...]:
        parts = table.region.parts if table.region else ()
        lines = {figure[0]: self.labels.line(figure) for figure in table.lines.items()}
        return tuple(as_a_part(line) if member in parts else line for member, line in lines.items())

    def _reconciling_figures(self, concept: str) -> list[float]:
        """Return a concept's negative figures, and its eliminations and corporate items."""
        return [
            fact.value
            for fact in self.period.facts(concept)
            if fact.value < 0 or ["ConsolidationItems" in a for a in fact.context.members] == [True]
        ]

    def _may_stand_alone(self, table: PlaceTable, lines: Lines) -> bool:
        """A table that is surely of revenue by place may be partial. Any other must add up."""
        if table.part:
            return False
        match table.tagging:
            case Tagging.GEOGRAPHIC_AXIS:
                is_standard_kind = table.concept in KINDS_OF_REVENUE and table.whole is not None
                is_total = self.total and abs((table.whole or 0.0) / self.total - 1) < 0.01
                is_sure = table.concept in REVENUE or is_standard_kind or bool(is_total)
            case Tagging.OTHER_AXIS:
                is_sure = False
            case Tagging.CONCEPT_NAMES:
                is_sure = not any(place.area == self.labels.home for place in lines.places)
            case Tagging.PERCENTAGES:
                is_sure = True
        return is_sure or (lines.is_complete and self._coverage(lines) >= 1 - LARGE_GAP)

    def _coverage(self, lines: Lines) -> float:
        return lines.placed / (self.total or lines.whole or lines.placed or 1.0)

    def _alone(self, table: PlaceTable, lines: Lines) -> Candidate:
        is_company_wide = not self.total or (table.whole or self.total) >= _NEARLY_ALL * self.total
        published = self._against_the_total(table, lines)
        return Candidate(table, self._coverage(lines), published, (), is_company_wide)

    def _against_the_total(self, table: PlaceTable, lines: Lines) -> Lines:
        if self.total is None:
            return lines
        lines = self._with_the_rest(table, lines)
        as_filed = replace(lines, whole=self.total)
        is_of_all = as_filed.is_complete and as_filed.is_usable
        return as_filed if is_of_all or lines.breakdown.mismatch else lines.within(self.total)

    def _with_the_rest(self, table: PlaceTable, lines: Lines) -> Lines:
        """Add a line for a gap that the engine would ignore, where that changes a stated share.

        Such a gap is a row that the company left untagged, or what "97% is from the US" leaves.
        """
        rows, whole = lines.breakdown.rows, lines.whole or 0.0
        gap = whole - lines.placed - sum(row.revenue or 0.0 for row in rows if not row.standard)
        is_one_share = table.tagging is Tagging.PERCENTAGES and len(lines.places) == 1
        least = 0.0 if is_one_share else SMALL_DIFFERENCE
        if not least * whole < gap <= LARGE_GAP * whole or lines.has_implied_line:
            return lines
        if self.labels.home in lines.in_single_countries:
            return lines.plus(Filed("Not separately reported", gap))
        return lines.plus(Filed("Domestic", gap)) if is_one_share and self.labels.home else lines

    def _added_up(self, joined: Sequence[_Joined]) -> Iterator[Candidate]:
        """Add each place up over one other axis at a time, so that no sale is counted twice."""
        usable = [(table, lines) for table, lines in joined if lines.is_usable and table.axis]
        parts = [(table, lines) for table, lines in usable if table.part]
        kinds = [
            (table, replace(lines, whole=table.whole))
            for table, lines in usable
            if not table.part and (table.whole or lines.placed) < 0.99 * (self.total or 0.0)
        ]
        for group in (
            *_groups(parts, lambda each: (_same_axes(each[0]), each[0].concept)),
            *_groups(parts, lambda each: _same_axes(each[0])),
            *_groups(kinds, lambda each: _same_axes(each[0])),
        ):
            table = group[0][0]
            named = {
                self.labels.business(one.part, one.concept): lines for one, lines in reversed(group)
            }
            businesses = separate_businesses(
                [BusinessTable(*each) for each in reversed(named.items())],
                self.total,
                self._reconciling_figures(table.concept),
            )
            placed = sum(business.lines.placed for business in businesses)
            size = sum(len(business.lines.filed) for business in businesses)
            if not 0 < size <= limits.SEGMENTS_PER_FILING:
                continue
            # Concepts may overlap with nothing to show it, unless their sum is the total.
            if table.part or (len(businesses) > 1 and placed >= _NEARLY_ALL * (self.total or 0.0)):
                lines = summed(businesses, self.total, are_concepts=not table.part)
                coverage = placed / (self.total or placed)
                is_one_concept = all(one.concept == table.concept for one, _ in group)
                apart = as_one_table(businesses) if is_one_concept else businesses
                yield Candidate(table, coverage, lines, () if lines else apart)


def _same_table(table: PlaceTable) -> Hashable:
    return table.concept, table.axis, table.part, table.tagging, table.is_by_origin


def _same_axes(table: PlaceTable) -> Hashable:
    return table.axis, table.tagging, table.is_by_origin, tuple(axis for axis, _ in table.part)


def _groups(items: Sequence[_T], key: Callable[[_T], Hashable]) -> list[list[_T]]:
    groups: dict[Hashable, list[_T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
