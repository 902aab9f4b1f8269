"""Finds, from the figures, which lines of a breakdown are parts of which others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, combinations
from math import fsum

from closebell.methodology.exposure.areas import UNITED_STATES, WORLD, Area, is_inside
from closebell.methodology.exposure.labels.places import Place

#: Figures agree if they differ by their rounding, and by no more than this part of their size.
_MOST_ROUNDING = 0.002
#: Overlaps that explain this much of an excess over the total are taken to be its cause.
_MOSTLY = 0.75
_FEW_COUNTRIES = 10
#: Bounds on the search, which keep a filing of any length quick to read.
_EVERY_SUBSET_UP_TO = 12
_PAIRS_UP_TO = 60
_MOST_TRIALS = 40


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
    if difference > _MOST_ROUNDING * figure:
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
    _explain_excess(outer, totals)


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
            yield from ([*parts, other] for other in bare[:_EVERY_SUBSET_UP_TO])


def _explain_excess(outer: list[Line], totals: Sequence[float]) -> None:
    """If the lines add up to too much, find those that are counted twice."""
    whole = _sum(outer)
    if len(outer) < 2 or any(agree(outer, total) for total in totals):
        return
    exceeded = [total for total in totals if 0 < total < whole]
    if totals and not exceeded:
        return
    holders = {line: holder_of(line, outer, {}) for line in outer}
    by_region = list(_regional_subsets(holders))
    if not totals:
        halves = (subset for subset in by_region if _is_second_breakdown(subset, outer))
        _settle(halves, outer, whole / 2)
        return
    inner = [line for line in outer if holders[line] or is_catch_all(line)]
    for total in exceeded:
        for subsets in (by_region, _subsets(inner)):
            if _settle(_leaving(total, subsets, outer), outer, total):
                return
    for total in exceeded:
        misses = [(abs(whole - _sum(subset) - total), subset) for subset in by_region]
        for miss, subset in sorted(misses, key=lambda pair: pair[0])[:_MOST_TRIALS]:
            if miss <= (1 - _MOSTLY) * (whole - total) and _settle(iter([subset]), outer, total):
                return


def _regional_subsets(holders: dict[Line, Line | None]) -> Iterator[list[Line]]:
    """Yield each way for some regions to hold all the lines inside them, with "Other" or not."""
    groups: dict[Line, list[Line]] = {}
    for line, holder in holders.items():
        if holder and not is_catch_all(holder):
            groups.setdefault(holder, []).append(line)
    remainders = [line for line in holders if is_catch_all(line)][:4]
    for regions in _subsets(list(groups)[:8]):
        lines = [line for region in regions for line in groups[region]]
        yield lines
        yield from ([*lines, remainder] for remainder in remainders)


def _subsets(lines: list[Line]) -> Iterator[list[Line]]:
    """Yield the subsets that are worth trying: all of a short list, the extremes of a long one."""
    count = len(lines)
    most = count if count <= _EVERY_SUBSET_UP_TO else 2 if count <= _PAIRS_UP_TO else 0
    for size in range(most + 1):
        for chosen in combinations(lines, size):
            if chosen:
                yield list(chosen)
            if most < count:
                yield [line for line in lines if line not in chosen]


def _leaving(
    total: float, subsets: Iterator[list[Line]] | list[list[Line]], outer: list[Line]
) -> Iterator[list[Line]]:
    """Yield the subsets without which the lines add up to `total`."""
    excess = _sum(outer) - total
    for subset in subsets:
        is_near = abs(_sum(subset) - excess) <= _MOST_ROUNDING * total
        if is_near and agree([line for line in outer if line not in subset], total):
            yield subset


def _is_second_breakdown(subset: list[Line], outer: list[Line]) -> bool:
    """With no total to go by: countries and their "Other" that equal the regions' sum."""
    regions = [line for line in outer if line not in subset]
    return (
        is_catch_all(subset[-1])
        and len(regions) > 1
        and all(line.size > 1 and not line.place.is_bare_other for line in regions)
        and agree(subset, _sum(regions))
    )


def _settle(subsets: Iterator[list[Line]], outer: list[Line], total: float) -> bool:
    """Make one of the subsets parts of other lines: the one that fits best. Tell if any fits."""
    trials = [
        holders
        for _, subset in zip(range(_MOST_TRIALS), subsets, strict=False)
        if (holders := _housed(subset, outer, total))
    ]
    for line, holder in min(trials, key=_strain, default={}).items():
        if holder is None:
            line.is_repeat = True
        else:
            holder.parts.append(line)
    return bool(trials)


def _housed(subset: list[Line], outer: list[Line], total: float) -> dict[Line, Line | None]:
    """Give each line a holder. Only a complete second breakdown may have lines with none."""
    is_complete = abs(_sum(subset) - total) <= total / 100
    taken: dict[Line, float] = {}
    holders: dict[Line, Line | None] = {}
    for line in sorted(subset, key=lambda line: (-line.size, -line.revenue)):
        open_to_it = [other for other in outer if other not in subset or holders.get(other)]
        holder = None if is_complete and is_catch_all(line) else holder_of(line, open_to_it, taken)
        if holder is not None:
            taken[holder] = taken.get(holder, 0.0) + line.revenue
        elif not is_complete:
            return {}
        holders[line] = holder
    return holders


def _strain(holders: dict[Line, Line | None]) -> tuple[int, int]:
    """Count the named lines with no holder, and then those held only by the rest of the world."""
    named = [holder for line, holder in holders.items() if not is_catch_all(line)]
    return named.count(None), sum(holder is not None and is_catch_all(holder) for holder in named)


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
            if line.revenue <= room + _MOST_ROUNDING * other.revenue:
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
