"""Rolling twelve-month earnings from estimates by fiscal year (Fundamental Data 1.3)."""

from collections.abc import Mapping
from datetime import date

from closebell.methodology.calendar import month_number
from closebell.methodology.fundamentals.blanks import product, total
from closebell.methodology.fundamentals.periods import months_apart

_MONTHS_FOR_ONE_ESTIMATE = 8


def rolling_eps(
    estimates: Mapping[date, float], reported: Mapping[date, float], day: date
) -> tuple[float | None, float | None]:
    """Return EPS12F and EPS12B on `day`. Both maps are by fiscal year end.

    The current year is the first that has not ended before this month, reported or not. The year
    before it comes from `estimates`, or else from `reported`.
    """
    month = month_number(day)
    year_end = min((end for end in estimates if month_number(end) >= month), default=None)
    if year_end is None or (months_left := month_number(year_end) - month) > 12:
        return None, None
    current = estimates[year_end]
    following = _year(estimates, year_end, 12)
    if following is None and months_left >= _MONTHS_FOR_ONE_ESTIMATE:
        following = current
    last = _year(estimates, year_end, -12)
    if last is None:
        last = _year(reported, year_end, -12)
    return _blend(current, following, months_left), _blend(last, current, months_left)


def _year(figures: Mapping[date, float], year_end: date, months_on: int) -> float | None:
    found = (value for end, value in figures.items() if months_apart(year_end, end) == months_on)
    return next(found, None)


def _blend(earlier: float | None, later: float | None, months_left: int) -> float | None:
    if months_left in (0, 12):
        return earlier if months_left else later
    return total(product(earlier, months_left / 12), product(later, 1 - months_left / 12))
