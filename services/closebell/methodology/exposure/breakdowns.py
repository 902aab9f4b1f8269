"""Turns the segments of one breakdown into amounts on sets of countries (Exposure Data 2.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import fsum
from typing import Literal, NamedTuple

from closebell.methodology.exposure.areas import (
    UNITED_STATES,
    WESTERN_ASIA_AND_IRAN,
    WORLD,
    Area,
    area_of,
    is_inside,
    union,
)
from closebell.methodology.exposure.labels.grammar import place_of, read_label
from closebell.methodology.exposure.labels.places import NoPlace, Place
from closebell.methodology.exposure.labels.regions import NORTH_AMERICA
from closebell.methodology.exposure.labels.terms import REST_OF_WORLD, as_residual
from closebell.methodology.exposure.labels.vocabulary import Role
from closebell.methodology.exposure.labels.words import alias_key, words_in
from closebell.methodology.exposure.subtotals import Line, nest

Treatment = Literal["used", "subtotal", "implied", "non_geographic", "unresolved"]

_LEAST_COVERAGE = 0.75
_UNREPORTED = "Not reported"


class Filed(NamedTuple):
    """A segment as it was filed."""

    name: str
    revenue: float
    countries: Sequence[str] | None = None


@dataclass(frozen=True)
class Setting:
    """What the meaning of a label depends on."""

    home: str | None
    developed: Area
    #: By `alias_key`. An empty area marks a label that is not geographic.
    aliases: Mapping[str, Area]


@dataclass(frozen=True, slots=True)
class Row:
    """What became of one line of a filing."""

    name: str
    treatment: Treatment
    revenue: float | None = None
    standard: str | None = None
    #: What is spread over the area: an amount at first, and a share once rows are weighed.
    share: float = 0.0
    area: Area = 0
    business_line: str | None = None


def meaning_of(segment: Filed, setting: Setting) -> Place | NoPlace:
    if segment.countries:
        listed = place_of(area_of(segment.countries))
        label = read_label(segment.name, setting.home, setting.developed)
        if isinstance(label, Place):
            return replace(listed, is_part=label.is_part, is_total=label.is_total)
        return listed
    if setting.aliases and (area := setting.aliases.get(alias_key(segment.name))) is not None:
        return place_of(area) if area else NoPlace.NON_GEOGRAPHIC
    return read_label(segment.name, setting.home, setting.developed)


def break_down(
    segments: Sequence[Filed], total: float | None, setting: Setting
) -> tuple[list[Row], float | None]:
    """Return a row for each segment, whatever their order, and the total if one is stated."""
    segments = sorted(segments, key=lambda filed: (*filed[:2], sorted(filed.countries or ())))
    lines: list[Line] = []
    left_out: list[Row] = []
    total_rows: list[float] = []
    for segment, meaning in zip(segments, _meanings(segments, setting), strict=True):
        if isinstance(meaning, Place) and segment.revenue >= 0:
            lines.append(Line(segment.name, segment.revenue, meaning))
        else:
            left_out.append(_left_out(segment, meaning))
            total_rows += [segment.revenue] if meaning is NoPlace.TOTAL else []
    stated = [each for each in [total, *sorted(total_rows, reverse=True)] if each and each > 0]
    others = [row.revenue or 0.0 for row in left_out if row.treatment != "subtotal"]
    home = area_of([setting.home] if setting.home else [])

    nest(lines, [figure - rest for figure in stated[:4] for rest in (fsum(others), 0.0)], home)
    _settle_borders(lines)
    gap = None
    if stated and lines:
        covered = fsum([line.remainder for line in lines] + [max(0.0, each) for each in others])
        if covered < _LEAST_COVERAGE * stated[0] * (1 - 1e-12):
            gap = Line(_UNREPORTED, stated[0] - covered, _unreported(lines, home))
    if gap is None and all(line.place.is_foreign for line in lines):
        for line in lines:
            line.place = replace(line.place, area=WORLD & ~home)
    return [*_spread([*lines, gap] if gap else lines, gap), *left_out], next(iter(stated), None)


def _meanings(segments: Sequence[Filed], setting: Setting) -> list[Place | NoPlace]:
    """Read each label. "Georgia", "Pacific" and "NA" mean what the labels beside them suggest."""
    meanings = [meaning_of(segment, setting) for segment in segments]
    has_states = any(
        isinstance(place, Place) and place.area == UNITED_STATES and not place.reach
        for place in meanings
    )
    for position, segment in enumerate(segments):
        if segment.countries or (setting.aliases and alias_key(segment.name) in setting.aliases):
            continue
        if has_states and _is_also_in_the_us(segment.name):
            meanings[position] = replace(place_of(UNITED_STATES), reach=0)
        elif segment.name == "NA" and _are_country_codes(segments):
            meanings[position] = place_of(area_of("NA"))
    return meanings


def _is_also_in_the_us(label: str) -> bool:
    words = [word for word in words_in(label) or () if word.role is not Role.FILLER]
    return [word.spelling for word in words] in (["georgia"], ["pacific"])


def _are_country_codes(segments: Sequence[Filed]) -> bool:
    return any(
        len(segment.name) == 2 and words and words[0].is_code and words[0].area != UNITED_STATES
        for segment in segments
        for words in [words_in(segment.name)]
    )


def _left_out(segment: Filed, meaning: Place | NoPlace) -> Row:
    if isinstance(meaning, Place):
        return Row(segment.name, "unresolved", segment.revenue, meaning.standard)
    treatments: dict[NoPlace, Treatment] = {
        NoPlace.NON_GEOGRAPHIC: "non_geographic",
        NoPlace.TOTAL: "subtotal",
        NoPlace.SUBTOTAL: "subtotal",
        NoPlace.UNKNOWN: "unresolved",
    }
    return Row(segment.name, treatments[meaning], segment.revenue)


def _settle_borders(lines: Sequence[Line]) -> None:
    """Fix the areas that depend on what else the breakdown names."""
    middle_east = union(line.place.area for line in lines if line.place.names_middle_east)
    countries = union(line.place.area for line in lines if line.place.area.bit_count() <= 2)
    for line in lines:
        place = line.place
        if place.names_asia and not place.names_middle_east:
            area = place.area & ~(middle_east & WESTERN_ASIA_AND_IRAN)
            line.place = replace(place, area=area or place.area)
        elif (
            is_inside(place.area, NORTH_AMERICA) and not place.area & area_of("CA US") & ~countries
        ):
            # Beyond the US and Canada, a company's North America is Mexico, not Greenland.
            line.place = replace(place, area=place.area | area_of("MX") & place.reach)
    for line in lines:
        for part in line.parts:
            if part.place.is_bare_other and line.place.area != WORLD:
                part.place = as_residual(replace(line.place, is_residual=False))


def _unreported(lines: Sequence[Line], home: Area) -> Place:
    """A gap is the home country if no segment names it, and otherwise the rest of the world."""
    places = [line.place for line in lines if not line.place.is_residual]
    named = union(place.area for place in places if place.area != WORLD)
    return place_of(home) if home & ~named else REST_OF_WORLD


def _spread(lines: Sequence[Line], gap: Line | None) -> Iterator[Row]:
    """From the fewest countries to the most, each line takes those that are still free."""
    taken = taken_by_smaller = size = 0
    for line in sorted(lines, key=_turn):
        place = line.place
        if place.area.bit_count() > size:
            size, taken_by_smaller = place.area.bit_count(), taken
        area = place.area & ~taken
        if not area:
            area = (place.area & ~taken_by_smaller if place.is_residual else 0) or place.area
        if not line.is_repeat:
            taken |= place.area
        is_subtotal = bool(line.parts) or line.is_repeat
        yield Row(
            line.name,
            "implied" if line is gap else "subtotal" if is_subtotal else "used",
            None if line is gap else line.revenue,
            place.standard,
            line.remainder,
            area if line.remainder else 0,
        )


def _turn(line: Line) -> tuple[int, bool, str, bool]:
    place = line.place
    return place.area.bit_count(), not line.remainder, place.standard, place.is_residual
