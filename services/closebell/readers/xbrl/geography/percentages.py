"""Tells percentages of a region's revenue from those of the company's. Both are tagged alike."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from closebell.methodology.exposure.areas import WORLD, Area, is_inside
from closebell.methodology.exposure.gaps import SMALL_DIFFERENCE
from closebell.methodology.exposure.labels.places import Place
from closebell.readers.xbrl.geography.labels import Labels

#: "No other country had over 10%" is tagged just as a share of 10% is.
_THRESHOLDS = (0.05, 0.1)
#: Percentages are rounded to whole points.
_A_POINT = 0.01
#: Two ways to attribute sales, as by origin and by customer, may differ by this factor.
_OTHER_BASIS = 1.15


class Region(NamedTuple):
    member: str
    revenue: float
    #: The members whose percentages are of this revenue.
    parts: list[str]


def are_thresholds(shares: Iterable[float]) -> bool:
    return all(share in _THRESHOLDS for share in shares)


def region_of(
    shares: Mapping[str, float], tagged: Mapping[str, float], total: float, labels: Labels
) -> Region | None:
    """Return the line that some `shares` must be of, since they lie in it and far exceed it.

    `tagged` is the company's revenue by place, where the filing gives it as amounts.
    """
    revenues = {member: share * total for member, share in shares.items()} | dict(tagged)
    meanings = {member: labels.meaning_of(member) for member in revenues}
    places = {member: place for member, place in meanings.items() if isinstance(place, Place)}
    areas = {member: _area(place, labels.home) for member, place in places.items()}
    at_home = next((revenues[member] for member in areas if areas[member] == labels.home), None)

    def is_within(inner: str, outer: str) -> bool:
        is_its_rest = places[inner].is_residual and not places[outer].is_residual
        return (areas[inner] != areas[outer] or is_its_rest) and is_inside(
            areas[inner], areas[outer]
        )

    def may_be_meant(member: str, parts: list[str]) -> bool:
        """A foreign country's share could be of its region, or else of all foreign sales."""
        place = places[member]
        if areas[member] | labels.home != WORLD:
            has_home = any(areas[part] == labels.home for part in parts)
            return not place.is_residual and (has_home or member in shares)
        if at_home is None:
            return not place.is_residual and abs(sum(shares.values()) - 1) > SMALL_DIFFERENCE
        return at_home + revenues[member] >= (1 - SMALL_DIFFERENCE) * total

    unplaced = [member for member in shares if member in places and member not in tagged]
    for member in sorted(places, key=lambda member: areas[member].bit_count()):
        parts = [part for part in unplaced if is_within(part, member)]
        outer = [part for part in parts if not any(is_within(part, other) for other in parts)]
        if are_thresholds(shares[part] for part in outer):
            continue
        share, rounding = sum(shares[part] for part in outer), _A_POINT * len(outer)
        most = _OTHER_BASIS * revenues[member] / total + rounding
        if revenues[member] > 0 and most < share <= 1 + rounding and may_be_meant(member, parts):
            return Region(member, revenues[member], parts)
    return None


def _area(place: Place, home: Area) -> Area:
    return place.area & ~home if place.is_foreign or place.is_residual else place.area
