"""Picks, from all the ways that a filing cuts its revenue, the one by place."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

from closebell.readers.xbrl.facts import Fact

#: Revenue by member.
Breakdown = dict[str, float]

_GEOGRAPHIC_AXIS = re.compile(r"Geograph|Countr(y|ies)|Region")
_SEGMENT_AXIS = re.compile(r"(Business|Operating|^)Segments?Axis$")
_QUALIFYING_AXIS = re.compile(r"ConsolidationItems|ConsolidatedAndSeparate")
_QUALIFIER = re.compile(
    r"(OperatingSegments|Reportable\w+|SegmentsGeographical\w+|:Consolidated)(Member|Domain)$"
)
#: Less than this part of total revenue is a remark on some countries, not a breakdown.
_COVERAGE = 0.75
_ROUNDING = 0.02
_MOST_MEMBERS_SEARCHED = 14


def cuts_of(fact: Fact) -> dict[str, str]:
    """Return a fact's members, without one that only says that it is of the reported segments."""
    return {
        axis: member
        for axis, member in fact.context.members.items()
        if not (_QUALIFYING_AXIS.search(axis) and _QUALIFIER.search(member))
    }


def by_place(
    concepts: Iterable[list[Fact]], total: float | None, is_place: Callable[[str], bool]
) -> Breakdown:
    """Return the best breakdown among the period's facts of each revenue concept.

    A plain cut by place is preferred to one summed over a second axis, and that to operating
    segments which are places. Countries named apart from a full breakdown are kept as its parts.
    """
    facts_of = list(concepts)
    plain = [found for facts in facts_of for found in _plain(facts, total)]
    summed = [found for facts in facts_of for found in _summed(facts, total)]
    segments = [found for facts in facts_of for found in _segments(facts, is_place)]
    named = max(plain, key=lambda found: sum(found.values()), default={})
    for found in (*plain, *summed, *segments):
        if total is None or sum(found.values()) >= _COVERAGE * total:
            return found if found in plain else named | found
    return named


def _on_one_axis(facts: list[Fact], axes: re.Pattern[str]) -> Iterator[list[tuple[Fact, str]]]:
    by_axis = defaultdict(list)
    for fact in facts:
        if len(cuts := cuts_of(fact)) == 1:
            axis, member = cuts.popitem()
            if axes.search(axis):
                by_axis[axis].append((fact, member))
    return iter(by_axis.values())


def _first_of_each(facts: Iterable[tuple[Fact, str]]) -> Breakdown:
    found: Breakdown = {}
    for fact, member in facts:
        found.setdefault(member, fact.value)
    return found


def _plain(facts: list[Fact], total: float | None) -> Iterator[Breakdown]:
    for on_axis in _on_one_axis(facts, _GEOGRAPHIC_AXIS):
        bare = _first_of_each(one for one in on_axis if len(one[0].context.members) == 1)
        qualified = _first_of_each(one for one in on_axis if len(one[0].context.members) > 1)
        # Qualified figures may include sales between segments, and then do not mix with the bare.
        is_complete = total and sum(bare.values()) >= (1 - _ROUNDING) * total
        if is_complete and total and not _is_near(sum(qualified.values()), total):
            yield bare
        else:
            yield qualified | bare


def _segments(facts: list[Fact], is_place: Callable[[str], bool]) -> Iterator[Breakdown]:
    for on_axis in _on_one_axis(facts, _SEGMENT_AXIS):
        found = _first_of_each(sorted(on_axis, key=lambda one: len(one[0].context.members)))
        placed = [revenue for member, revenue in found.items() if is_place(member)]
        if len(placed) > 1 and sum(placed) >= 0.95 * sum(found.values()):
            yield found


def _summed(facts: list[Fact], total: float | None) -> Iterator[Breakdown]:
    """Add each place up over one other axis at a time, so that no sale is counted twice."""
    tables: dict[tuple[str, str], dict[str, Breakdown]] = defaultdict(lambda: defaultdict(dict))
    for fact in facts:
        cuts = cuts_of(fact)
        axes = sorted(cuts, key=lambda axis: not _GEOGRAPHIC_AXIS.search(axis))
        is_crossed = len(axes) == 2 and _GEOGRAPHIC_AXIS.search(axes[0])
        if is_crossed and not _QUALIFYING_AXIS.search(axes[1]):
            tables[axes[0], axes[1]][cuts[axes[1]]].setdefault(cuts[axes[0]], fact.value)
    sums = []
    for table in tables.values():
        found: Breakdown = defaultdict(float)
        for line in _without_subtotals(list(table.values()), total):
            for member, revenue in line.items():
                found[member] += revenue
        sums.append(dict(found))
    return iter(sorted(sums, key=lambda found: abs(sum(found.values()) - (total or 0))))


def _without_subtotals(lines: list[Breakdown], total: float | None) -> list[Breakdown]:
    """Return lines of business that do not overlap, or none if the figures cannot tell."""
    if total is None or len(lines) == 1 or _revenue(lines) <= (1 + _ROUNDING) * total:
        return lines
    largest = sorted(lines, key=lambda line: -sum(line.values()))[:_MOST_MEMBERS_SEARCHED]
    choices = (
        list(chosen)
        for size in range(1, len(largest) + 1)
        for chosen in combinations(largest, size)
    )
    best = min(choices, key=lambda chosen: abs(_revenue(chosen) - total))
    return best if _is_near(_revenue(best), total) else []


def _revenue(lines: list[Breakdown]) -> float:
    return sum(sum(line.values()) for line in lines)


def _is_near(revenue: float, total: float) -> bool:
    return abs(revenue - total) <= _ROUNDING * total
