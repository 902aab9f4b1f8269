"""Collects every table of revenue by place that a filing tags."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto

from closebell.methodology.exposure.areas import WORLD
from closebell.methodology.exposure.labels.places import NoPlace, Place
from closebell.methodology.exposure.labels.vocabulary import Role
from closebell.methodology.exposure.labels.words import words_in, written_words
from closebell.readers.xbrl.facts import Fact
from closebell.readers.xbrl.geography.labels import Labels
from closebell.readers.xbrl.geography.percentages import Region, are_thresholds, region_of
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.revenue import cuts_of, is_named_like_revenue
from closebell.readers.xbrl.revenue_concepts import KINDS_OF_REVENUE, REVENUE

#: The members that narrow a figure to one part of the business, each after its axis.
BusinessPart = tuple[tuple[str, str], ...]

GEOGRAPHIC_AXIS = re.compile(r"Geograph|Countr(y|ies)|Region")
_ORIGIN = re.compile(r"Origin(?!at|al)|LocationOf(Assets|Subsidiar|Operations|Compan|Entit)")
_PERCENTAGE = re.compile(r"Percent|ConcentrationRisk", re.IGNORECASE)
_OTHER_RISK = re.compile(r":(Customer|Supplier|Credit|Product|Lender)\w*ConcentrationRisk")
_WORDS_OF_A_CONCEPT = frozenset(
    {"percent", "percentage", "total", "amount", "from", "to", "as", "a"}
)
_LEAST_IN_PLACES = 0.95
_SAME_FIGURE = 0.001


class Tagging(IntEnum):
    """How a table's places are tagged, the surest first."""

    GEOGRAPHIC_AXIS = auto()
    OTHER_AXIS = auto()
    CONCEPT_NAMES = auto()
    PERCENTAGES = auto()


@dataclass
class PlaceTable:
    concept: str
    axis: str
    tagging: Tagging
    part: BusinessPart = ()
    #: The revenue of the same concept and part in all places, if the filing tags it.
    whole: float | None = None
    is_by_origin: bool = False
    #: Revenue by member.
    lines: dict[str, float] = field(default_factory=dict)
    #: The line that some of the others were given as percentages of.
    region: Region | None = None


def place_tables(period: Period, total: float | None, labels: Labels) -> list[PlaceTable]:
    """Return the tables, those of the best concepts first."""
    known = [name for name in (*REVENUE, *KINDS_OF_REVENUE) if name in period.document.facts]
    own = [name for name in period.document.facts if name not in known]
    like_revenue = [
        name for name in own if is_named_like_revenue(name) or _equals(period.figure([name]), total)
    ]
    tables = [
        table
        for name in (*known, *like_revenue)
        for table in _on_axes(name, period.facts(name))
        if table.tagging is Tagging.GEOGRAPHIC_AXIS or _is_of_places(table, labels)
    ]
    named = PlaceTable("", "", Tagging.CONCEPT_NAMES, whole=total)
    for name in like_revenue:
        if (figure := period.figure([name])) and (place := _place_in(name, period, labels)):
            named.lines.setdefault(place, figure)
    tagged = next((table.lines for table in tables if _is_of_the_company(table, total)), {})
    percentages = [
        _as_revenue(table, tagged, total, labels)
        for table in _percentages(period, own, labels)
        if total and not are_thresholds(table.lines.values())
    ]
    return [table for table in (*tables, named, *percentages) if any(table.lines.values())]


def _equals(figure: float | None, total: float | None) -> bool:
    return bool(figure and total and abs(figure - total) <= _SAME_FIGURE * total)


def _is_of_the_company(table: PlaceTable, total: float | None) -> bool:
    is_plain = not table.part and not table.is_by_origin
    return is_plain and table.tagging is Tagging.GEOGRAPHIC_AXIS and _equals(table.whole, total)


def _on_axes(concept: str, facts: list[Fact]) -> Iterator[PlaceTable]:
    """Yield a table for each axis and each choice of members on the other axes."""
    tables: dict[tuple[str, BusinessPart], PlaceTable] = {}
    wholes: dict[BusinessPart, float] = {}
    for fact in sorted(facts, key=lambda fact: len(fact.context.members)):
        members, cuts = fact.context.members, cuts_of(fact)
        wholes.setdefault(_without(cuts, ""), fact.value)
        axes = list(filter(GEOGRAPHIC_AXIS.search, cuts))
        tagging = Tagging.GEOGRAPHIC_AXIS if axes else Tagging.OTHER_AXIS
        for axis in axes or cuts:
            others = _without(members, axis)
            if (axis, others) not in tables:
                is_by_origin = bool(_ORIGIN.search(f"{concept} {axis} {others}"))
                part = _without(cuts, axis)
                tables[axis, others] = PlaceTable(concept, axis, tagging, part, None, is_by_origin)
            tables[axis, others].lines.setdefault(cuts[axis], fact.value)
    for table in tables.values():
        table.whole = wholes.get(table.part)
        yield table


def _without(members: dict[str, str], axis: str) -> BusinessPart:
    return tuple(sorted(pair for pair in members.items() if pair[0] != axis))


def _is_of_places(table: PlaceTable, labels: Labels) -> bool:
    """Tell whether segments, say, are all named for places, and not just "Other" and "Global"."""
    meanings = [(labels.meaning_of(member), abs(value)) for member, value in table.lines.items()]
    places = [(place, value) for place, value in meanings if isinstance(place, Place)]
    unknown = sum(value for meaning, value in meanings if meaning is NoPlace.UNKNOWN)
    named = [place for place, _ in places if place.area != WORLD or place.is_foreign]
    placed = sum(value for place, value in places if place in named)
    vague = sum(value for place, value in places if place not in named)
    return len(named) > 1 and placed >= _LEAST_IN_PLACES * (placed + unknown) and vague < placed


def _place_in(concept: str, period: Period, labels: Labels) -> str | None:
    """Return the place in a name such as RevenuesFromForeignCountries, or None."""
    within = [name for name in period.document.facts if name in concept and name != concept]
    name = concept.replace(max(filter(is_named_like_revenue, within), key=len, default=" "), "")
    kept = [word for word in written_words(name) if word.lower() not in _WORDS_OF_A_CONCEPT]
    words = words_in(" ".join(kept)) or ()
    # Sales to the US government are not all the US sales, and local calls are not all at home.
    if any(word.role in (Role.TRADE, Role.REST) or word.spelling == "local" for word in words):
        return None
    place = labels.meaning_of("".join(kept)) if words else None
    return "".join(kept) if isinstance(place, Place) and not place.is_everywhere else None


def _percentages(period: Period, concepts: list[str], labels: Labels) -> Iterator[PlaceTable]:
    """Yield tables whose lines are shares."""
    for concept in filter(_PERCENTAGE.search, concepts):
        facts = [fact for fact in period.ratios(concept) if _is_share_of_revenue(concept, fact)]
        tables = [table for table in _on_axes(concept, facts) if not table.part]
        yield from (table for table in tables if table.tagging is Tagging.GEOGRAPHIC_AXIS)
        share = next((fact.value for fact in facts if not fact.context.members), None)
        if share and (place := _place_in(concept, period, labels)):
            yield PlaceTable(concept, "", Tagging.PERCENTAGES, lines={place: share})


def _as_revenue(
    table: PlaceTable, tagged: Mapping[str, float], total: float, labels: Labels
) -> PlaceTable:
    amounts = {member: share * total for member, share in table.lines.items()}
    if region := region_of(table.lines, tagged, total, labels):
        amounts[region.member] = region.revenue
        amounts |= {part: table.lines[part] * region.revenue for part in region.parts}
    lines = {member: float(f"{amount:.12g}") for member, amount in amounts.items()}
    return PlaceTable(
        table.concept, table.axis, Tagging.PERCENTAGES, whole=total, lines=lines, region=region
    )


def _is_share_of_revenue(concept: str, fact: Fact) -> bool:
    members = fact.context.members
    benchmarks = [member for axis, member in members.items() if "Benchmark" in axis]
    return (
        0 <= fact.value <= 1
        and is_named_like_revenue(benchmarks[0] if benchmarks else concept)
        and not any(map(_OTHER_RISK.search, members.values()))
    )
