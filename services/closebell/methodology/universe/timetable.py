"""The dates of a review (Table 9). A month is a number: twelve times its year, plus 0 to 11."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from closebell.methodology.calendar import Calendar, month_end
from closebell.methodology.universe import parameters


@dataclass(frozen=True)
class ReviewTimetable:
    month: int
    universe_cutoff: date
    liquidity_cutoff: date
    price_cutoff: date
    announcement: date
    effective: date
    #: The review takes effect at the close whose next business day comes after this day.
    last_day: date

    @property
    def cutoffs(self) -> tuple[date, date, date]:
        return self.universe_cutoff, self.liquidity_cutoff, self.price_cutoff


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def last_day(month: int) -> date:
    return month_end(month // 12, month % 12 + 1)


def month_name(month: int) -> str:
    return first_day(month).isoformat()[:7]


def review_month_from(month: int) -> int:
    """Return the first month with a review that is not before `month`."""
    while month % 12 + 1 not in parameters.REVIEW_MONTHS:
        month += 1
    return month


def is_semi_annual(month: int) -> bool:
    return month % 12 + 1 in parameters.SEMI_ANNUAL_MONTHS


def timetable(month: int, calendar: Calendar, overrides: Mapping[str, date]) -> ReviewTimetable:
    """Return a review's dates. One that is not overridden never follows the step after it."""

    def end_of(months_before: int) -> date:
        first = first_day(month - months_before)
        return calendar.last_business_day(first.year, first.month)

    effective = overrides.get("effective", end_of(0))
    notice = calendar.shift(effective, -parameters.NOTICE_BUSINESS_DAYS)
    announcement = overrides.get("announcement", notice)

    def cutoff(name: str, months_before: int) -> date:
        return overrides.get(name, min(end_of(months_before), announcement))

    return ReviewTimetable(
        month,
        universe_cutoff=cutoff("universe_cutoff", parameters.UNIVERSE_CUTOFF_MONTHS),
        liquidity_cutoff=cutoff("liquidity_cutoff", parameters.LIQUIDITY_CUTOFF_MONTHS),
        price_cutoff=cutoff("price_cutoff", parameters.PRICE_CUTOFF_MONTHS),
        announcement=announcement,
        effective=effective,
        last_day=overrides.get("effective", last_day(month)),
    )
