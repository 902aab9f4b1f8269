"""Months and years between dates."""

from datetime import date

from closebell.methodology.calendar import months_later

_DAYS_IN_A_MONTH = 365.25 / 12


def next_month(day: date) -> date:
    return months_later(day.replace(day=1), 1)


def months_apart(earlier: date, later: date) -> int:
    """Count to the nearest month, so that years of 52 and 53 weeks both have twelve."""
    return round((later - earlier).days / _DAYS_IN_A_MONTH)


def a_year_after(day: date) -> date:
    return months_later(day, 12)
