"""Business days, counted on a fixed list of holidays."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property


@dataclass(frozen=True)
class Calendar:
    """The days on which a market trades. Weekdays count from Monday, which is 0."""

    weekdays: tuple[int, ...] = (0, 1, 2, 3, 4)
    holidays: tuple[date, ...] = ()

    @cached_property
    def _holidays(self) -> frozenset[date]:
        return frozenset(self.holidays)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() in self.weekdays and day not in self._holidays

    def shift(self, day: date, business_days: int) -> date:
        """Return the day that many business days later, or earlier if the count is negative."""
        step = timedelta(days=1 if business_days > 0 else -1)
        for _ in range(abs(business_days)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def last_business_day(self, year: int, month: int) -> date:
        return self.shift(date(year + month // 12, month % 12 + 1, 1), -1)


def month_number(day: date) -> int:
    """Number the calendar's months, so that a difference counts calendar months."""
    return 12 * day.year + day.month - 1


def month_end(year: int, month: int) -> date:
    """Return the last day of the month, business day or not."""
    return date(year + month // 12, month % 12 + 1, 1) - timedelta(days=1)


def months_later(day: date, months: int) -> date:
    """Return the same day of a later month, or that month's last day if it is shorter."""
    years, month = divmod(day.month - 1 + months, 12)
    last = month_end(day.year + years, month + 1)
    return last.replace(day=min(day.day, last.day))
