"""The settings. Each is a flag, and an environment variable that starts with `CLOSEBELL_`."""

from datetime import date
from typing import TYPE_CHECKING

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from closebell.methodology.calendar import Calendar

if TYPE_CHECKING:
    from closebell.processors.context import Rules

PREFIX = "CLOSEBELL_"

# Fixed bounds, so that the holidays do not depend on the day the service was started.
_CALENDAR_BOUNDS = (date(1990, 1, 1), date(2060, 12, 31))


class SetupError(Exception):
    """A setting is wrong, or something that the command needs is not there. Told in one line."""


class Settings(BaseSettings):
    """A group of settings. A command that takes one as a parameter gets its fields as flags."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    def as_environment(self) -> dict[str, str]:
        """Return the variables that give a child process these settings."""
        return {
            f"{PREFIX}{name.upper()}": str(
                value.get_secret_value() if isinstance(value, SecretStr) else value
            )
            for name, value in self
            if value is not None
        }


class RuleSettings(Settings):
    calendar: str | None = Field(
        None, description="An exchange's calendar, such as XNYS. Monday to Friday by default."
    )
    warning_headroom: float = Field(
        0.03, ge=0, le=1, description="Warn when a smaller rise in one price would breach a limit."
    )

    def rules(self) -> "Rules":
        from closebell.processors.context import Rules

        calendar = Calendar() if self.calendar is None else _exchange_calendar(self.calendar)
        return Rules(calendar, self.warning_headroom)


def _exchange_calendar(name: str) -> Calendar:
    import exchange_calendars

    try:
        kind = type(exchange_calendars.get_calendar(name.upper()))
    except exchange_calendars.errors.InvalidCalendarName:
        raise SetupError(
            f'--calendar: "{name}" is not a known exchange. Give its ISO 10383 code, such as XNYS.'
        ) from None
    earliest, latest = kind.bound_min(), kind.bound_max()
    first = max(_CALENDAR_BOUNDS[0], earliest.date()) if earliest else _CALENDAR_BOUNDS[0]
    last = min(_CALENDAR_BOUNDS[1], latest.date()) if latest else _CALENDAR_BOUNDS[1]
    sessions = {session.date() for session in kind(start=first, end=last).sessions}
    weekdays = sorted({session.weekday() for session in sessions})
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    holidays = [day for day in days if day.weekday() in weekdays and day not in sessions]
    return Calendar(tuple(weekdays), tuple(holidays))
