"""Event flags, and the filings that move them on (Exposure Data 3.2)."""

from dataclasses import dataclass, replace
from datetime import date

PRE_EVENT, POST_EVENT, NEW_LISTING = 1, 2, 3


@dataclass(frozen=True)
class FlaggedEvent:
    """The last corporate event of a company, for as long as its flag shows."""

    flag: int
    day: date | None
    #: The end of the period that was on file at the time.
    period_end: date | None = None

    def is_reflected_in(self, period_end: date, *, pro_forma: bool) -> bool:
        if pro_forma:
            return True
        if self.day is not None:
            return period_end >= self.day
        return self.period_end is None or period_end > self.period_end


def after_filing(
    event: FlaggedEvent | None, period_end: date, previous: date | None, *, pro_forma: bool
) -> FlaggedEvent | None:
    """Return the event as it stands after a filing. `previous` is the period filed before it."""
    if event is None:
        return None
    if event.flag == PRE_EVENT:
        is_reflected = event.is_reflected_in(period_end, pro_forma=pro_forma)
        return replace(event, flag=POST_EVENT) if is_reflected else event
    is_later = previous is not None and period_end > previous
    return None if is_later and (event.day is None or period_end > event.day) else event
