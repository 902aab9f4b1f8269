"""The settings that change results."""

from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import Field

from closebell.methodology.calendar import Calendar
from closebell.settings.base import Settings, SetupError

if TYPE_CHECKING:
    from closebell.processors.context import Rules

# Fixed bounds, so that the holidays do not depend on the day the service was started.
_CALENDAR_BOUNDS = (date(1990, 1, 1), date(2060, 12, 31))


class RuleSettings(Settings):
    calendar: str | None = Field(
        None, description="An exchange's calendar, such as XNYS. Monday to Friday by default."
    )
    warning_headroom: float = Field(
        0.03, ge=0, le=1, description="Warn when a smaller rise in one price would breach a limit."
    )
    correction_days: int = Field(
        400, ge=0, le=40_000, description="How far back a late event or a correction restates."
    )

    def time_zone(self) -> str | None:
        """Return the name of the exchange's time zone, if there is a calendar."""
        return self.calendar and str(_exchange(self.calendar).tz)

    def rules(self) -> "Rules":
        from closebell.processors.context import Rules

        calendar = Calendar() if self.calendar is None else _exchange_calendar(self.calendar)
        return Rules(calendar, self.warning_headroom, self.correction_days)


def _exchange(name: str) -> Any:
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(name.upper())
    except exchange_calendars.errors.InvalidCalendarName:
        raise SetupError(
            f'--calendar: "{name}" is not a known exchange. Give its ISO 10383 code, such as XNYS.'
        ) from None


@cache
def _exchange_calendar(name: str) -> Calendar:
    kind = type(_exchange(name))
    earliest, latest = kind.bound_min(), kind.bound_max()
    first = max(_CALENDAR_BOUNDS[0], earliest.date()) if earliest else _CALENDAR_BOUNDS[0]
    last = min(_CALENDAR_BOUNDS[1], latest.date()) if latest else _CALENDAR_BOUNDS[1]
    sessions = {session.date() for session in kind(start=first, end=last).sessions}
    weekdays = sorted({session.weekday() for session in sessions})
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    holidays = [day for day in days if day.weekday() in weekdays and day not in sessions]
    return Calendar(tuple(weekdays), tuple(holidays))
