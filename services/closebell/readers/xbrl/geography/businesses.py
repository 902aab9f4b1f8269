"""Adds up revenue by place that is tagged only for each part of the business."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from closebell.methodology.exposure.areas import WORLD, area_of, codes_in, union
from closebell.methodology.exposure.gaps import LARGE_GAP, SMALL_DIFFERENCE
from closebell.methodology.exposure.labels.places import Place
from closebell.methodology.exposure.meanings import Filed, meaning_of
from closebell.readers.xbrl.geography.labels import LONGEST_LABEL
from closebell.readers.xbrl.geography.lines import Lines, reconciling_item

_MOST_SEARCHED = 14
_ROUNDING = 0.02


class BusinessTable(NamedTuple):
    """A segment, a product or a kind of revenue, with its lines by place."""

    name: str
    lines: Lines

    @property
    def revenue(self) -> float:
        return self.lines.whole or self.lines.placed


def separate_businesses(
    tables: Sequence[BusinessTable], total: float | None, items: Sequence[float]
) -> list[BusinessTable]:
    """Return businesses that do not overlap and are most of the company, or none."""
    revenue = _revenue(tables)
    if total is None or reconciling_item(revenue - total, total, items):
        return list(tables)
    if revenue <= (1 + _ROUNDING) * total:
        return _with_the_rest(list(tables), total) if revenue >= (1 - LARGE_GAP) * total else []
    largest = sorted(tables, key=lambda table: -table.revenue)[:_MOST_SEARCHED]
    choices = (
        list(chosen)
        for size in range(len(largest), 0, -1)
        for chosen in combinations(largest, size)
    )
    best = min(choices, key=lambda chosen: round(abs(_revenue(chosen) / total - 1), 4))
    return best if abs(_revenue(best) - total) <= _ROUNDING * total else []


def summed(
    businesses: Sequence[BusinessTable], total: float | None, *, are_concepts: bool
) -> Lines | None:
    """Return one line a place, if every business lists the same places and leaves no gap.

    Otherwise "Other" means something else in each, and they must stay apart (Exposure Data 2.2).
    But concepts with no place in common, such as one for home and one for abroad, are one table.
    """
    names = [{line.name for line in business.lines.filed} for business in businesses]
    is_one_table = are_concepts and len(set().union(*names)) == sum(map(len, names))
    is_alike = all(each == names[0] for each in names)
    if not (is_alike or is_one_table) or any(each.lines.has_implied_line for each in businesses):
        return None
    sums: dict[str, Filed] = {}
    for line in (line for business in businesses for line in business.lines.filed):
        before = sums[line.name].revenue if line.name in sums else 0.0
        sums[line.name] = line._replace(revenue=before + line.revenue)
    lines = Lines(tuple(sums.values()), _revenue(businesses), businesses[0].lines.setting)
    # With no revenue of their own to go by, the businesses' lines may be only a few countries.
    is_known = all(business.lines.whole for business in businesses)
    return lines.within(total) if total and is_known else replace(lines, whole=total)


def as_one_table(businesses: Sequence[BusinessTable]) -> list[BusinessTable]:
    """Take every country that has a row out of an "Other" row that the businesses share.

    A business that names no foreign place has a table of its own, in which "Other" is all abroad.
    """
    detailed = [business for business in businesses if _names_foreign_places(business.lines)]
    rows = Counter(line.name for business in detailed for line in business.lines.filed)
    places = (place for business in detailed for place in business.lines.places)
    countries = [place for place in places if place.area.bit_count() == 1 and place.reach]

    def narrowed(lines: Lines) -> Lines:
        own = union(place.area for place in lines.places if not place.is_residual)
        others = [country for country in countries if not country.area & own]
        filed = (
            _except(line, others, lines) if rows[line.name] > 1 else line for line in lines.filed
        )
        return replace(lines, filed=tuple(filed))

    return [
        each._replace(lines=narrowed(each.lines)) if each in detailed else each
        for each in businesses
    ]


def _names_foreign_places(lines: Lines) -> bool:
    home = area_of(lines.setting.home or "")
    return any(
        place.area != home and not place.is_residual and place.area | home != WORLD
        for place in lines.places
    )


def _except(line: Filed, countries: Sequence[Place], lines: Lines) -> Filed:
    """Take countries out of a residual line: in its label, or else by listing those left."""
    place = meaning_of(line, lines.setting)
    if not isinstance(place, Place) or not place.is_residual:
        return line
    names = sorted({country.standard for country in countries if country.area & place.area})
    left = place.area & ~union(country.area for country in countries)
    if not names or not left:
        return line
    named = line._replace(name=f"{line.name} except {', '.join(names)}")
    meaning = meaning_of(named, lines.setting) if len(named.name) <= LONGEST_LABEL else None
    is_understood = isinstance(meaning, Place) and meaning.area == left
    return named if is_understood else line._replace(countries=codes_in(left))


def _revenue(tables: Sequence[BusinessTable]) -> float:
    return sum(table.revenue for table in tables)


def _with_the_rest(tables: list[BusinessTable], total: float) -> list[BusinessTable]:
    """Revenue that is missing is that of the one business that only names a country or two."""
    partial = [
        table
        for table in tables
        if table.lines.whole is None and all(p.area.bit_count() == 1 for p in table.lines.places)
    ]
    missing = total - _revenue(tables)
    if len(partial) != 1 or missing <= SMALL_DIFFERENCE * total:
        return tables
    (table,) = partial
    whole = table._replace(lines=replace(table.lines, whole=table.revenue + missing))
    return [whole if each is table else each for each in tables]
