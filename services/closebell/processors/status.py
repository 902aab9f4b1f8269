"""What the engine can say of itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from closebell.messages.base import Input
from closebell.messages.inputs.prices import Fx, Prices
from closebell.messages.source import Source
from closebell.processors.admission.corrections import PendingCorrection
from closebell.processors.admission.schedule import Delivery, Lane, Schedule, lane_of
from closebell.processors.context import Clock
from closebell.processors.fundamentals.waiting import WaitingReport
from closebell.processors.securities.master import SecurityMasterState

_MOST_LISTED, _MOST_SUSPECT = 50, 200


@dataclass(frozen=True)
class Waiting:
    type: str
    subject: str
    date: date | None
    id: str | None
    waits_for: str
    source: Source


@dataclass(frozen=True)
class Status:
    business_date: date | None
    last_close: date | None
    #: A day's prices count as one message.
    waiting_count: int
    #: The first to fall due.
    waiting: list[Waiting]
    #: Securities that have a price and no definition.
    unknown_securities: int
    #: `warning` or `breached`, by index.
    open_alerts: dict[str, str]
    #: Late events and corrections that the next close, or a `restate`, will restate history for.
    pending_corrections: int = field(default=0, kw_only=True)
    #: The first of those.
    corrections: list[Waiting] = field(default_factory=list, kw_only=True)
    #: The first securities and currencies whose suspect price or rate is still held.
    suspect: list[str] = field(default_factory=list, kw_only=True)
    #: `financials` that are accepted, and wait for the close of their `filed` or `period_end`.
    waiting_report_count: int = field(default=0, kw_only=True)
    #: The first of those to fall due.
    waiting_reports: list[WaitingReport] = field(default_factory=list, kw_only=True)


def list_waiting(schedule: Schedule, clock: Clock) -> tuple[int, list[Waiting]]:
    """Count the messages that wait, and describe the first few."""
    if clock.has_calendar:
        count, first = len(schedule), list(islice(schedule, _MOST_LISTED))
    else:
        # With no calendar, dated rates are in use already.
        first = [delivery for delivery in schedule if not isinstance(delivery.message, Fx)]
        count = len(first)
    return count, [_describe(delivery, clock) for delivery in first[:_MOST_LISTED]]


def list_corrections(pending: Iterable[PendingCorrection]) -> list[Waiting]:
    """Describe the first few of the corrections that a restatement has yet to take."""
    first = islice((each for each in pending if not each.is_rejected), _MOST_LISTED)
    return [_waiting(each.message, "a restatement", each.source) for each in first]


def list_suspect(state: SecurityMasterState) -> list[str]:
    listings = (state.listings[slot] for slot in sorted(state.suspects.prices)[:_MOST_SUSPECT])
    return [*(listing.security for listing in listings if listing), *sorted(state.suspects.rates)]


def _describe(delivery: Delivery, clock: Clock) -> Waiting:
    message = delivery.message
    if clock.business_date is None:
        waits_for = "the first close"
    elif lane_of(message) is Lane.EVENTS:
        waits_for = f"the close before {message.date}"
    else:
        waits_for = f"the business date to reach {message.date}, from {clock.business_date}"
    return _waiting(message, waits_for, delivery.source)


def _waiting(message: Input, waits_for: str, source: Source) -> Waiting:
    if isinstance(message, Prices):
        subject = ", ".join(islice(message.prices, 3)) + (", ..." * (len(message.prices) > 3))
    else:
        subject = message.subject()
    return Waiting(message.type, subject, message.date, message.id, waits_for, source)
