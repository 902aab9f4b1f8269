"""The foreign inclusion factor: the part of a security that an index counts."""

import math

from closebell.methodology.universe.parameters import MINIMUM_INCLUSION_FACTOR, SLACK


def inclusion_factor(free_float: float, foreign_limit: float | None = None) -> float:
    """Round the float open to foreigners: up to 5% steps above 15%, to 1% steps below."""
    available = free_float if foreign_limit is None else min(free_float, foreign_limit)
    if available > MINIMUM_INCLUSION_FACTOR + SLACK:
        factor = math.ceil(available * 20 - SLACK) / 20
    else:
        factor = _nearest_percent(available)
    return factor if foreign_limit is None else min(factor, _nearest_percent(foreign_limit))


def _nearest_percent(share: float) -> float:
    return math.floor(share * 100 + 0.5 + SLACK) / 100
