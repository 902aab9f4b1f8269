"""Which corrections are large enough to announce (Exposure Data 3.4)."""

from collections.abc import Mapping
from typing import NamedTuple

from closebell.methodology.exposure.areas import OCEANIA, Area, area_of

_LEAST_POINTS = 0.05
_LEAST_PART = 0.10
_TOLERANCE = 1e-12


class Move(NamedTuple):
    before: float
    after: float


def major_regions(regions: Mapping[str, Area], home: str | None) -> dict[str, Area]:
    names = ("Americas", "Asia", "Africa", "Europe", "Emerging markets")
    major = {name: regions[name] for name in names} | {"Oceania": OCEANIA}
    return major | ({"domestic": area_of([home])} if home else {})


def large_moves(before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, Move]:
    """Return the regions that moved by over 5 points, and by over 10% of what they were."""
    return {
        region: Move(old, after[region])
        for region, old in before.items()
        if abs(after[region] - old) > max(_LEAST_POINTS, _LEAST_PART * old) + _TOLERANCE
    }
