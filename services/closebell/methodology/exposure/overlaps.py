"""Finds a complete breakdown among lines that add up to too much."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, combinations, islice
from math import fsum, isclose
from operator import itemgetter
from typing import NamedTuple

from closebell.methodology.exposure.areas import is_inside
from closebell.methodology.exposure.gaps import SMALL_DIFFERENCE
from closebell.methodology.exposure.subtotals import (
    MOST_ROUNDING,
    Line,
    agree,
    holder_of,
    is_catch_all,
)

#: Lines are complete if they miss the total by no more than this part of it.
_NEAR = 0.01
#: Overlaps that explain this much of an excess over the total are taken to be its cause.
_MOSTLY = 0.75
#: Bounds on the search, which keep a filing of any length quick to read.
_MOST_STEPS = 50_000
_MOST_COMPARED = 100
_MOST_PAIRS = 200_000
_MOST_REGIONS, _MOST_CATCH_ALLS = 8, 4

#: Each line that is left out, with the line that it is a part of, if any.
_Holders = dict[Line, Line | None]
_Overlaps = dict[Line, list[Line]]
#: Tells whether to consider a choice of counted lines, with the holders of the others.
_Rule = Callable[[Sequence[Line], _Holders], bool]


class _Aim(NamedTuple):
    """A sum for the counted lines to reach, and what a choice of them must be like."""

    total: float
    allows: _Rule
    #: How far the sum may be below and above the total.
    under: float
    over: float
    is_exact: bool = False
    #: Only whole regions' countries are left out. A long list has too many other ways to try.
    is_by_region: bool = False

    def is_reached_by(self, kept: Sequence[Line]) -> bool:
        missing = self.total - fsum(line.revenue for line in kept)
        is_near = -self.over <= missing <= self.under
        return is_near and (not self.is_exact or agree(kept, self.total))


def keep_finest(lines: Sequence[Line], totals: Sequence[float], *, is_too_much: bool) -> None:
    """Count each sale once, if some are in two lines. `totals` are the sums that may be meant.

    The finest lines that add up are counted. Every other line becomes a part of one that has room
    for it, or else a repeat. If no lines add up, nothing is changed.
    """
    rounds = _aims(lines, totals, is_too_much=is_too_much)
    if len(lines) < 2 or not any(rounds):
        return
    by_size = sorted(lines, key=lambda line: (line.size, line.revenue, line.name))
    before = {line: (line.parts, line.is_repeat) for line in lines}
    overlaps = _overlaps_among(by_size)
    most = min(_MOST_COMPARED, 1 + _MOST_PAIRS // len(lines) ** 2)
    _arrange(lines, {})
    by_region = _without_the_countries_of_regions(list(overlaps))

    def sets_for(aim: _Aim) -> Iterator[list[Line]]:
        sets = by_region if aim.is_by_region else _subsets(overlaps, aim)
        fitting = (kept for kept in sets if aim.is_reached_by(kept) and _hold_all(kept, overlaps))
        return islice(fitting, most)

    for aims in rounds:
        choices = [
            (_rank(by_size, kept, holders, aim.total), holders)
            for aim in aims
            for kept in sets_for(aim)
            for holders in [_housed(by_size, kept)]
            if aim.allows(kept, holders)
        ]
        if choices:
            _arrange(lines, min(choices, key=itemgetter(0))[1])
            return
    for line in lines:
        line.parts, line.is_repeat = before[line]


def _aims(lines: Sequence[Line], totals: Sequence[float], *, is_too_much: bool) -> list[list[_Aim]]:
    """Return what to search for, in rounds. The less exact a sum, the plainer must its lines be."""
    counted = _remainders(lines)
    used = fsum(line.revenue for line in counted)
    if not totals:
        may_be_twice = any(map(is_catch_all, counted)) and sum(one.size > 1 for one in lines) > 2
        return (
            [[_exactly(used / 2, _are_two_breakdowns, is_by_region=True)]] if may_be_twice else []
        )
    adds_up = any(agree(counted, total) for total in totals)
    is_nested = any(line.parts for line in lines)
    is_doubtful = is_too_much or (is_nested and (not adds_up or _has_forced_parts(lines)))
    exceeded = [] if adds_up else [total for total in dict.fromkeys(totals) if 0 < total < used]
    whole = dict.fromkeys(totals[:2])
    return [
        [_exactly(total, _are_plain, is_by_region=True) for total in exceeded],
        [_exactly(total, _anything) for total in whole if is_doubtful],
        [_exactly(total, _are_all_parts) for total in exceeded],
        [_mostly(total, used, is_too_much=is_too_much) for total in exceeded],
        [_Aim(total, _anything, _NEAR * total, _NEAR * total) for total in whole if is_too_much],
    ]


def _exactly(total: float, allows: _Rule, *, is_by_region: bool = False) -> _Aim:
    slack = MOST_ROUNDING * total
    return _Aim(total, allows, slack, slack, is_exact=True, is_by_region=is_by_region)


def _mostly(total: float, used: float, *, is_too_much: bool) -> _Aim:
    """Regions include their countries if that explains most of an excess, and mends the filing."""
    slack = (1 - _MOSTLY) * (used - total)
    over = min(slack, SMALL_DIFFERENCE * total) if is_too_much else slack
    return _Aim(total, _are_plain, slack, over, is_by_region=True)


def _anything(_kept: Sequence[Line], _holders: _Holders) -> bool:
    return True


def _are_all_parts(_kept: Sequence[Line], holders: _Holders) -> bool:
    return all(holders.values())


def _are_plain(kept: Sequence[Line], holders: _Holders) -> bool:
    """Tell whether each line left out lies in another, or is the "Other" of a second breakdown."""
    repeats = [line for line, holder in holders.items() if holder is None]
    if _forced(holders) or not all(map(is_catch_all, repeats)):
        return False
    left_out = fsum(line.revenue for line in holders)
    return not repeats or isclose(left_out, fsum(line.revenue for line in kept), rel_tol=_NEAR)


def _are_two_breakdowns(kept: Sequence[Line], holders: _Holders) -> bool:
    """With no total to go by: regions, beside countries and their "Other"."""
    are_regions = all(line.size > 1 and not line.place.is_bare_other for line in kept)
    return are_regions and len(kept) > 1 and not all(holders.values()) and _are_plain(kept, holders)


def _has_forced_parts(lines: Sequence[Line]) -> bool:
    """Tell whether a line holds others although its label says that it does not."""
    return any(
        line.remainder and (_is_rest_of_a_region(line) or line.place.is_everywhere)
        for line in lines
        if any(not part.place.is_part for part in line.parts)
    )


def _rank(
    lines: Sequence[Line], kept: Sequence[Line], holders: _Holders, total: float
) -> tuple[float, ...]:
    return _miss(kept, total), _forced(holders), _coarseness(lines, holders), -len(kept)


def unexplained_repeats(lines: Sequence[Line]) -> list[Line]:
    """Return the repeats that are not plainly the sum of other lines."""
    repeats = [line for line in lines if line.is_repeat]
    counted = _remainders(lines) if repeats else []

    def is_a_sum(line: Line) -> bool:
        inside = [other for other in counted if is_inside(other.place.area, line.place.reach)]
        touching = [other for other in counted if other.place.area & line.place.area]
        regions = [other for other in touching if other.size > 1]
        return any(agree(some, line.revenue) for some in (inside, touching, regions))

    return [line for line in repeats if not is_a_sum(line)]


def _remainders(lines: Sequence[Line]) -> list[Line]:
    return [replace(line, revenue=line.remainder) for line in lines if line.remainder]


def _without_the_countries_of_regions(lines: Sequence[Line]) -> list[list[Line]]:
    """Return what is left if some regions hold all the lines inside them, with "Other" or not."""
    inside: dict[Line, set[Line]] = {}
    for line in lines:
        if (holder := holder_of(line, lines, {})) and not is_catch_all(holder):
            inside.setdefault(holder, set()).add(line)
    groups = list(inside.values())[:_MOST_REGIONS]
    others = [{line} for line in lines if is_catch_all(line)][:_MOST_CATCH_ALLS]
    left_out = (
        other.union(*chosen)
        for size in range(len(groups), 0, -1)
        for chosen in combinations(groups, size)
        for other in (set(), *others)
    )
    return [[line for line in lines if line not in each] for each in left_out]


def _subsets(overlaps: _Overlaps, aim: _Aim) -> Iterator[list[Line]]:
    """Yield the sets of lines that come near the aim. A line that overlaps none is in them all."""
    doubtful = sorted(filter(overlaps.get, overlaps), key=lambda line: -line.revenue)
    sure = [line for line in overlaps if not overlaps[line]]
    after = [*reversed([*accumulate(line.revenue for line in reversed(doubtful))]), 0.0]
    stack = [(0, sure, aim.total - fsum(line.revenue for line in sure))]
    steps = 0
    while stack and steps < _MOST_STEPS:
        steps += 1
        position, kept, missing = stack.pop()
        if not -aim.over <= missing <= after[position] + aim.under:
            continue
        if position < len(doubtful):
            line = doubtful[position]
            stack += [
                (position + 1, kept, missing),
                (position + 1, [*kept, line], missing - line.revenue),
            ]
        else:
            steps += len(doubtful)  # For the checks that follow.
            yield kept


def _overlaps_among(lines: Sequence[Line]) -> _Overlaps:
    """Return, for each line that may be counted, those that some of its revenue could be in."""
    counted = [line for line in lines if line.revenue > 0 and not line.place.is_part]
    overlaps: _Overlaps = {line: [] for line in counted}
    for inner, outer in combinations(counted, 2):  # They are in rising size.
        if inner.place.area & (outer.place.area | outer.place.reach):
            overlaps[inner].append(outer)
            overlaps[outer].append(inner)
    return overlaps


def _hold_all(kept: Sequence[Line], overlaps: _Overlaps) -> bool:
    """Tell whether the kept lines have enough revenue in each other line's countries to hold it."""
    chosen = set(kept)
    return all(
        line.revenue <= (1 + _NEAR) * fsum(other.revenue for other in others if other in chosen)
        for line, others in overlaps.items()
        if line not in chosen
    )


def _housed(lines: Sequence[Line], kept: Sequence[Line]) -> _Holders:
    taken: dict[Line, float] = {}
    holders: _Holders = {}
    chosen = set(kept)
    for line in reversed(lines):
        if line in chosen or not line.revenue:
            continue
        area = line.place.area
        counted = [other for other in lines if other in chosen or holders.get(other)]
        holders[line] = None
        # As a part it would hold a second time the revenue of the lines that lie inside it.
        if is_catch_all(line) or any(is_inside(other.place.area, area) for other in counted):
            continue
        regions = [other for other in counted if line.place.is_part or not other.place.is_residual]
        if holder := holder_of(line, regions, taken) or holder_of(line, counted, taken):
            taken[holder] = taken.get(holder, 0.0) + line.revenue
            holders[line] = holder
    return holders


def _miss(kept: Sequence[Line], total: float) -> int:
    """Return 0 if the lines add up to the total, 1 if they do but for rounding, and else 2."""
    is_equal = isclose(fsum(line.revenue for line in kept), total)
    return 0 if is_equal else 1 if agree(kept, total) else 2


def _forced(holders: _Holders) -> int:
    """Count the times that the rest of a region is taken to hold, or to repeat, other lines."""
    return sum(_is_rest_of_a_region(holder or line) for line, holder in holders.items())


def _is_rest_of_a_region(line: Line) -> bool:
    """By its name, "Other Europe" holds none of the European countries that have a line."""
    return line.place.is_residual and not is_catch_all(line)


def _coarseness(lines: Sequence[Line], holders: _Holders) -> float:
    """Return the revenue weighted by the logarithm of the countries that it is spread over."""
    counted = [line for line in lines if holders.get(line, line)]
    moved = [line.revenue * holder.size.bit_length() for line, holder in holders.items() if holder]
    return fsum(line.revenue * line.size.bit_length() for line in counted) - fsum(moved)


def _arrange(lines: Sequence[Line], holders: _Holders) -> None:
    for line in lines:
        line.parts, line.is_repeat = [], line in holders and holders[line] is None
    for part, holder in holders.items():
        if holder:
            holder.parts.append(part)
