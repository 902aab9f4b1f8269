"""Sends the close each business day, at a time of day."""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime
from datetime import time as time_of_day
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from closebell.messages.inputs.prices import Close
from closebell.methodology.calendar import Calendar
from closebell.settings import KafkaSettings, RuleSettings, SetupError
from closebell.streaming.hosting.worker import Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.progress import read_status
from closebell.streaming.publisher import Publisher

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CloseTimes:
    at: time_of_day
    zone: ZoneInfo
    calendar: Calendar

    def last_due(self, now: datetime) -> date:
        """Return the latest business day whose closing time has come."""
        today = now.astimezone(self.zone).date()
        has_come = now >= datetime.combine(today, self.at, self.zone)
        is_today = has_come and self.calendar.is_business_day(today)
        return today if is_today else self.calendar.shift(today, -1)


def parse_timetable(close_at: str, rules: RuleSettings) -> CloseTimes:
    """Read `16:15 America/New_York`. With an exchange's calendar, the zone may be left out."""
    clock, _, zone = close_at.strip().partition(" ")
    try:
        at = time_of_day.fromisoformat(clock)
        if at.tzinfo is None:
            return CloseTimes(
                at, ZoneInfo(zone.strip() or rules.time_zone() or ""), rules.rules().calendar
            )
    except (ValueError, ZoneInfoNotFoundError, OSError):
        pass
    raise SetupError(
        f'--close-at: "{close_at}" is not a time and a zone. Write it as "16:15 America/New_York".'
    )


class CloseScheduler(Worker):
    """A repeated close is ignored, so two of these, or one that restarts, do no harm.

    A close that fell due while the service was down is sent when it starts, but only if there has
    been a close before. Otherwise it would shut the door on history that is yet to be loaded.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        timetable: CloseTimes,
        now: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        self._settings, self._timetable, self._now = settings, timetable, now
        with Cluster(settings) as cluster:
            self._closed = read_status(cluster).last_close or timetable.last_due(now())

    def step(self) -> None:
        day = self._timetable.last_due(self._now())
        if day <= self._closed:
            time.sleep(0.2)
            return
        with Cluster(self._settings) as cluster, closing(Publisher(cluster)) as publisher:
            publisher.send(Close(date=day))
            publisher.flush()
        _log.info("Sent the close of %s.", day)
        self._closed = day

    def close(self) -> None:
        pass
