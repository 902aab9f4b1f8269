"""Turns the segments of one breakdown into amounts on sets of countries (Exposure Data 2.4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import fsum
from typing import Literal, NamedTuple

from closebell.methodology.exposure.areas import (
    WESTERN_ASIA_AND_IRAN,
    WORLD,
    Area,
    area_of,
    is_inside,
    union,
)
from closebell.methodology.exposure.gaps import (
    LARGE_GAP,
    SMALL_DIFFERENCE,
    place_of_gap,
    without_home,
)
from closebell.methodology.exposure.labels.places import NoPlace, Place
from closebell.methodology.exposure.labels.regions import NORTH_AMERICA
from closebell.methodology.exposure.labels.terms import as_residual
from closebell.methodology.exposure.meanings import Filed, Setting, meanings_of
from closebell.methodology.exposure.overlaps import keep_finest, unexplained_repeats
from closebell.methodology.exposure.subtotals import Line, nest

Treatment = Literal["used", "subtotal", "implied", "non_geographic", "unresolved"]

_LEAST_COVERAGE = 0.01
_UNREPORTED = "Not reported"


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


class Breakdown(NamedTuple):
    rows: list[Row]
    #: The whole revenue, if the filing states it.
    total: float | None
    #: Why the lines cannot be those of that total, as a cause and a remedy.
    mismatch: tuple[str, str] | None = None
    #: What a person should know of how the lines were read, each as a clause.
    doubts: tuple[str, ...] = ()


def break_down(segments: Sequence[Filed], total: float | None, setting: Setting) -> Breakdown:
    """Return a row for each segment, whatever their order, reconciled with the total."""
    segments = sorted(segments, key=lambda filed: (*filed[:2], sorted(filed.countries or ())))
    lines: list[Line] = []
    left_out: list[Row] = []
    total_rows: list[float] = []
    for segment, meaning in zip(segments, meanings_of(segments, setting), strict=True):
        if isinstance(meaning, Place) and segment.revenue >= 0:
            lines.append(Line(segment.name, segment.revenue, meaning))
        else:
            left_out.append(_left_out(segment, meaning))
            total_rows += [segment.revenue] if meaning is NoPlace.TOTAL else []
    stated = [each for each in [total, *sorted(total_rows, reverse=True)] if each and each > 0]
    others = [row.revenue or 0.0 for row in left_out if row.treatment != "subtotal"]
    home = area_of([setting.home] if setting.home else [])
    sums = [figure - rest for figure in stated[:4] for rest in (fsum(others), 0.0)]

    nest(lines, sums, home)
    whole, doubts = next(iter(stated), None), []
    is_too_much = whole is not None and _is_too_much(lines, others, whole)
    keep_finest(lines, sums, is_too_much=is_too_much)
    doubts += _overlaps(lines)
    if whole and total is None and _is_too_much(lines, others, whole):
        # Perhaps it was the total of only some lines.
        doubts.append(f"its lines add up to {_used(lines) / whole:.0%} of its largest total")
        whole = None
    if whole and (mismatch := _mismatch(lines, others, whole)):
        return Breakdown([*_spread(lines, None), *left_out], whole, mismatch)
    _settle_borders(lines)
    gap = _gap(lines, others, whole, home) if whole and lines else None
    counted = [*lines, gap] if gap else lines
    places = [line.place for line in counted]
    for line in lines:
        line.place = without_home(line.place, places, home)
    doubts += _unplaced(counted, whole)
    return Breakdown([*_spread(counted, gap), *left_out], whole, None, tuple(doubts))


def size_mismatch(amount: float, total: float) -> tuple[str, str] | None:
    """Return a cause and a remedy if figures that add up to `amount` cannot be `total`'s."""
    if amount > (1 + SMALL_DIFFERENCE) * total * (1 + 1e-12):
        return (
            f"they add up to {amount:,.10g}, which is {amount / total:,.0%} of the total of "
            f"{total:,.10g}, and neither overlaps nor eliminations explain it",
            "Correct the figures or the total, or add the eliminations as a line",
        )
    if 0 < amount < _LEAST_COVERAGE * total:
        return (
            f"they add up to {amount:,.10g}, which is under a hundredth of the total of "
            f"{total:,.10g}, so the units seem to differ",
            "Give both in the same unit, or add a line for the rest",
        )
    return None


def unplaced_revenue(placed: float, total: float) -> list[str]:
    """Return a doubt if much of the revenue is in no place."""
    if placed >= (1 - LARGE_GAP) * total * (1 - 1e-12):
        return []
    return [
        f"only {placed / total:.0%} of the revenue has a place, and the rest takes the same mix"
    ]


def _used(lines: Sequence[Line]) -> float:
    return fsum([line.remainder for line in lines])


def _is_too_much(lines: Sequence[Line], others: Sequence[float], total: float) -> bool:
    """Tell whether the lines exceed the total by more than the filed eliminations explain."""
    excess, slack = _used(lines) - total, SMALL_DIFFERENCE * total * (1 + 1e-12)
    if excess + fsum(each for each in others if each < 0) <= slack:
        return False
    # Eliminations are also filed as an amount to take off, with no minus sign.
    return all(abs(excess - each) > slack for each in [*others, fsum(map(abs, others))])


def _mismatch(
    lines: Sequence[Line], others: Sequence[float], total: float
) -> tuple[str, str] | None:
    used = _used(lines)
    is_too_little = used + fsum(each for each in others if each > 0) < total
    is_wrong = is_too_little or _is_too_much(lines, others, total)
    return size_mismatch(used, total) if is_wrong else None


def _gap(lines: Sequence[Line], others: Sequence[float], total: float, home: Area) -> Line | None:
    missing = total - _used(lines) - fsum(each for each in others if each > 0)
    places = [line.place for line in lines if not line.is_repeat]
    place = place_of_gap(places, missing / total, home)
    return Line(_UNREPORTED, missing, place) if place else None


def _overlaps(lines: Sequence[Line]) -> list[str]:
    names = ", ".join(f'"{line.name}"' for line in unexplained_repeats(lines)[:5])
    return [f"its lines overlap, and add up to the total only without {names}"] if names else []


def _unplaced(lines: Sequence[Line], total: float | None) -> Iterator[str]:
    """Tell of revenue that the filing puts in no place, and that is shared out all the same."""
    used = _used(lines)
    yield from unplaced_revenue(used, total or used)
    for line in lines:
        if line.place.is_everywhere and line.remainder > SMALL_DIFFERENCE * used:
            yield (
                f'"{line.name}" ({line.remainder / used:.0%} of revenue) names no split between '
                "countries, so it is spread over the world by GDP"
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


def _spread(lines: Sequence[Line], gap: Line | None) -> Iterator[Row]:
    """From the fewest countries to the most, each line takes those that are still free."""
    taken = taken_by_smaller = size = 0
    countries = union(line.place.area for line in lines if line.size == 1)
    for line in sorted(lines, key=_turn):
        place = line.place
        if place.area.bit_count() > size:
            size, taken_by_smaller = place.area.bit_count(), taken
        area = place.area & ~taken
        if not area and (place.is_residual or place.is_foreign):
            area = place.area & ~taken_by_smaller or place.area & ~countries
        area = area or place.area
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
