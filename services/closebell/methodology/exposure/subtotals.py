"""Finds the lines of a breakdown that are subtotals, by their labels or by an exact sum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from math import fsum

from closebell.methodology.exposure.areas import UNITED_STATES, WORLD, Area, is_inside
from closebell.methodology.exposure.labels.places import Place

#: Figures agree if they differ by their rounding, and by no more than this part of their size.
MOST_ROUNDING = 0.002
_FEW_COUNTRIES = 10
#: A bound on the trials, which keeps a filing of any length quick to read.
_MOST_OTHERS = 12


@dataclass(eq=False)
class Line:
    """A geographic line of a breakdown."""

    name: str
    revenue: float
    place: Place
    parts: list["Line"] = field(default_factory=list)
    #: It belongs to a second breakdown, and the other lines hold all of its revenue.
    is_repeat: bool = False

    @property
    def size(self) -> int:
        """The number of its countries."""
        return self.place.area.bit_count()

    @property
    def remainder(self) -> float:
        """The revenue that none of its parts accounts for."""
        if self.is_repeat or (self.parts and agree(self.parts, self.revenue)):
            return 0.0
        return max(0.0, self.revenue - _sum(self.parts))


def agree(lines: Sequence[Line], figure: float) -> bool:
    """Tell whether the lines add up to `figure`, but for rounding."""
    difference = abs(_sum(lines) - figure)
    if difference > MOST_ROUNDING * figure:
        return False
    amounts = [figure, *(line.revenue for line in lines)]
    return difference <= 1e-9 * figure + fsum(map(_last_digit, amounts)) / 2


def nest(lines: Sequence[Line], totals: Sequence[float], home: Area) -> None:
    """Fill in each line's parts. `totals` are the sums that the lines might be meant to reach."""
    by_size = sorted(lines, key=lambda line: (line.size, line.revenue, line.name))
    outer = [line for line in by_size if line.revenue > 0]
    for line in [line for line in reversed(outer) if line.place.is_part]:
        if holder := holder_of(line, outer, {}):
            holder.parts.append(line)
    placed = {part for line in outer for part in line.parts}
    outer = [line for line in outer if line not in placed]
    for line in list(outer):
        if line in outer and (line.place.is_total or not line.place.is_residual):
            _gather(line, outer, totals, home)


def _gather(line: Line, outer: list[Line], totals: Sequence[float], home: Area) -> None:
    """Make `line` a subtotal if it says so, or if it is the exact sum of the lines inside it."""
    whole = _sum(outer)
    if any(abs(whole - total) < min(line.revenue / 2, total / 100) for total in totals):
        return
    choices = [choice for choice in _possible_parts(line, outer, home) if choice]
    is_coincidence = not line.place.is_total and line.revenue < 1000 * _last_digit(line.revenue)
    exact = (
        parts
        for parts in choices
        if agree([*line.parts, *parts], line.revenue) and (len(parts) > 1 or not is_coincidence)
    )
    fitting = (parts for parts in choices if line.place.is_total and _sum(parts) < line.remainder)
    for part in next(chain(exact, fitting), []):
        line.parts.append(part)
        outer.remove(part)


def _possible_parts(line: Line, outer: list[Line], home: Area) -> Iterator[list[Line]]:
    """Yield the sets of lines that `line` might add up, the likeliest first."""
    place = line.place
    others = [other for other in outer if other is not line and other.revenue <= line.revenue]
    bare = [other for other in others if other.place.is_bare_other]
    named = [other for other in others if not other.place.is_bare_other]
    if is_catch_all(line):
        # It is the world, or all that is foreign: every line but the company's base.
        bases = [WORLD & ~place.area] if place.area != WORLD else [home, UNITED_STATES]
        for base in [0] if place.is_everywhere else bases:
            parts = [other for other in named if not is_inside(other.place.area, base)]
            yield parts + bare
            yield parts
            yield [
                part for part in parts if is_catch_all(part) or not part.place.area & base
            ] + bare
        return
    for area in (place.area & place.reach, place.reach):
        parts = [other for other in named if is_inside(other.place.area, area)]
        yield parts
        if parts:
            yield from ([*parts, other] for other in bare[:_MOST_OTHERS])


def holder_of(line: Line, others: Sequence[Line], taken: dict[Line, float]) -> Line | None:
    """Return the smallest of `others`, which are in rising size, that has room for `line`."""
    is_a_rest = line.place.is_part and is_catch_all(line)
    for is_strict in (True, False):
        for other in others:
            place = other.place
            # "Of which other" is the rest of "Non-US", though by itself it would include the US.
            area = line.place.area & (place.area if is_a_rest and is_catch_all(other) else WORLD)
            fits = is_inside(area, place.reach) and (not is_catch_all(other) or not is_strict)
            if is_strict and not is_inside(area, place.area):
                continue
            if not fits or other is line or (place.is_part and place.area == area):
                continue
            room = other.revenue - _sum(other.parts) - taken.get(other, 0.0)
            if line.revenue <= room + MOST_ROUNDING * other.revenue:
                return other
    return None


def is_catch_all(line: Line) -> bool:
    """Tell whether the line is the world, or all of it but a country or a few."""
    return line.size >= WORLD.bit_count() - _FEW_COUNTRIES


def _sum(lines: Sequence[Line]) -> float:
    return fsum([line.revenue for line in lines])


def _last_digit(figure: float) -> float:
    """Return the place value of a figure's last digit that is not zero."""
    return 10.0 ** int(Decimal(f"{figure:.12g}").normalize().as_tuple().exponent)
