"""The review settings in force, which every size-segment index shares."""

from datetime import date
from typing import Any

from closebell.messages.inputs.universe import FrontierTerms, ReviewSettings
from closebell.methodology.calendar import Calendar, month_number
from closebell.methodology.rejection import RejectionError
from closebell.methodology.universe.inputs import MarketTerms
from closebell.methodology.universe.parameters import MarketClass
from closebell.methodology.universe.references import References
from closebell.methodology.universe.timetable import (
    ReviewTimetable,
    first_day,
    last_day,
    month_name,
    timetable,
)

#: How many months before its own a review's earliest cutoff may fall.
EARLIEST_CUTOFF_MONTHS = 4
_CUTOFFS = ("universe_cutoff", "liquidity_cutoff", "price_cutoff")


def amended(settings: ReviewSettings, given: ReviewSettings) -> ReviewSettings:
    """Return `settings` with just what is `given` changed. A map changes entry by entry."""
    changes: dict[str, Any] = {}
    for name in ReviewSettings.model_fields:
        if (value := getattr(given, name)) is not None:
            changes[name] = (
                (getattr(settings, name) or {}) | value if isinstance(value, dict) else value
            )
    return settings.model_copy(update=changes)


def dates_of(month: int, settings: ReviewSettings, calendar: Calendar) -> ReviewTimetable:
    overrides = (settings.review_dates or {}).get(month_name(month))
    return timetable(month, calendar, overrides.model_dump(exclude_none=True) if overrides else {})


def market_terms(
    country: str, market_class: MarketClass | None, settings: ReviewSettings
) -> MarketTerms:
    """Return a country's terms. One that has no class is a standalone market."""
    frontier = (settings.frontier_markets or {}).get(country) or FrontierTerms()
    return MarketTerms(market_class or "standalone", frontier.size == "smaller", frontier.liquidity)


def supplied_references(settings: ReviewSettings) -> References | None:
    given = settings.size_references
    if given is None:
        return None
    return References(
        given.minimum_size or given.investable,
        sizes={"large": given.large, "standard": given.standard, "investable": given.investable},
    )


def check_dates(
    given: ReviewSettings, in_force: ReviewSettings, calendar: Calendar, announced: int | None
) -> None:
    """Refuse dates that are out of order, or that would move the review that is `announced`."""
    for name in given.review_dates or {}:
        month = month_number(date.fromisoformat(f"{name}-01"))
        dates, field = dates_of(month, given, calendar), f"review_dates.{name}"
        if month == announced and dates != dates_of(month, in_force, calendar):
            raise RejectionError(
                field, "this review is announced already", "Move a review before its announcement"
            )
        _require_between(dates, field, "effective", first_day(month - 1), last_day(month + 1))
        earliest = first_day(month - EARLIEST_CUTOFF_MONTHS)
        _require_between(dates, field, "announcement", first_day(month - 2), dates.effective)
        for cutoff in _CUTOFFS:
            _require_between(dates, field, cutoff, earliest, dates.announcement)


def _require_between(
    dates: ReviewTimetable, field: str, name: str, first: date, last: date
) -> None:
    day = getattr(dates, name)
    if not first <= day <= last:
        raise RejectionError(
            f"{field}.{name}",
            f"{day} does not fit with the review's month and its other dates",
            f"Give a day from {first} to {last}",
        )
