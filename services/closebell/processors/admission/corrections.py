"""Sets aside the inputs that change the past, until a restatement takes them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta

from closebell.messages.base import Input
from closebell.messages.catalog import AnyInput
from closebell.messages.inputs import events
from closebell.messages.inputs.exposure import Segments
from closebell.messages.inputs.fundamentals import Financials
from closebell.messages.inputs.prices import Close, Reopen, Restate
from closebell.messages.source import Source
from closebell.methodology.rejection import RejectionError
from closebell.processors.admission.admission import Admission
from closebell.processors.admission.identities import event_id, identify, keys_named_by
from closebell.processors.admission.schedule import Delivery, Lane, lane_of
from closebell.processors.context import Context

_MOST_PENDING = 100_000


@dataclass(frozen=True)
class PendingCorrection:
    message: AnyInput
    source: Source
    #: What the message itself is known by, and what the one that it replaces or cancels is.
    key: str | None = None
    replaces: str | None = None
    #: The business date on which that one applied; `date.min` for one before the first close.
    applied_on: date | None = None
    #: It is a dead letter for want of a party. It counts only if a correction supplies that.
    is_rejected: bool = False


@dataclass
class CorrectionsState:
    pending: list[PendingCorrection] = field(default_factory=list)
    #: The first business day that can be restated. None while the history goes back to the start.
    first_day: date | None = None
    #: The business date on which it was last announced that prices came after their close.
    late_prices_announced: date | None = None


def asks_to_restate(message: Input) -> bool:
    """On a filing, `correction` has a meaning of its own."""
    return bool(message.correction) and not isinstance(message, Segments | Financials)


class Corrections:
    def __init__(
        self,
        context: Context,
        state: CorrectionsState,
        admission: Admission,
        has_known: Callable[[str], bool],
    ) -> None:
        """`has_known` tells whether there is, or was, a party of some name."""
        self._context = context
        self._state = state
        self._admission = admission
        self._has_known = has_known

    def take(self, delivery: Delivery, apply: Callable[[Delivery], None]) -> bool:
        """Tell whether a new message is for a restatement, and keep it if so.

        A late one is also given to `apply`, so that alerts have the best figures meanwhile.
        """
        message = delivery.message
        if isinstance(message, Reopen | Restate):
            self._admission.require_unused_id(delivery)
            if isinstance(message, Reopen):
                self._check_reopening(message)
                self._keep(delivery)
            self._admission.mark_applied(delivery)
            return True
        is_flagged = asks_to_restate(message)
        if is_flagged and self._replaces_applied(delivery):
            return True
        if isinstance(message, Close | events.Cancel) or not self._is_late(message):
            return False
        self._admission.require_unused_id(delivery)
        if not (is_flagged or isinstance(message, events.HolderEvent)):
            self._announce_information(message)
            return False
        if not self._reaches(message):
            self._announce_too_old(message)
            return False
        self._take_late(delivery, apply)
        return True

    def note_close(self, next_day: date) -> None:
        state, days = self._state, self._context.rules.correction_days
        first = next_day - timedelta(days=min(days, next_day.toordinal() - 1))
        if (started := self._context.clock.first_close) and first > started:
            state.first_day = max(state.first_day or first, first)

    def _replaces_applied(self, delivery: Delivery) -> bool:
        message = delivery.message
        if isinstance(message, Close):
            raise RejectionError("correction", "a close cannot be corrected", "Publish a reopen")
        keys = keys_named_by(message, self._context.clock.today)
        if any(map(self._admission.is_waiting, keys)):
            return False
        applied = {key: day for key in keys if (day := self._admission.applied_on(key))}
        if not applied:
            if message.date is None and not isinstance(message, events.Cancel):
                raise RejectionError(
                    "date",
                    "is missing from a correction, and no message with its id has applied",
                    "Give the day that it corrects",
                )
            return False
        if isinstance(message, events.Cancel):
            self._admission.require_one_event(message, list(applied))
        key, day = next(iter(applied.items()))
        first_day = self._state.first_day
        is_late = not isinstance(message, events.Cancel) and self._is_late(message)
        if (first_day and day < first_day) or (is_late and not self._reaches(message)):
            raise RejectionError(
                "correction",
                f"it reaches back before {first_day}, where the history begins",
                "Offset the old message with a new one",
            )
        self._require_room()
        self._admission.supersede(delivery)
        self._keep(delivery, replaces=key, applied_on=day)
        return True

    def _take_late(self, delivery: Delivery, apply: Callable[[Delivery], None]) -> None:
        message, identity = delivery.message, delivery.identity
        key = identity.key if identity else None
        self._require_room()
        parties = message.parties().values() if isinstance(message, events.CorporateEvent) else ()
        is_unknown = bool(parties) and not any(map(self._has_known, parties))
        try:
            apply(delivery)
        except RejectionError:
            # What cannot apply today may have been possible on its day. The restatement decides.
            if is_unknown:
                self._keep(delivery, replaces=key, is_rejected=True)
                raise
        self._keep(delivery, replaces=key)
        self._admission.withdraw(delivery)
        self._admission.mark_applied(delivery)
        if isinstance(message, events.CorporateEvent):
            self._announce_late(message, "History is restated at the next close.", is_restated=True)

    def _keep(
        self,
        delivery: Delivery,
        replaces: str | None = None,
        applied_on: date | None = None,
        *,
        is_rejected: bool = False,
    ) -> None:
        self._require_room()
        key = delivery.identity.key if delivery.identity else None
        self._state.pending.append(
            PendingCorrection(
                delivery.message, delivery.source, key, replaces, applied_on, is_rejected
            )
        )

    def _require_room(self) -> None:
        if len(self._state.pending) >= _MOST_PENDING:
            raise RejectionError(
                "date",
                f"{_MOST_PENDING:,} corrections are pending already, which is the limit",
                "Publish a restate, and then this message again",
            )

    def _is_late(self, message: Input) -> bool:
        """Events and definitions are due at the close before their day, and the rest at its own."""
        today = self._context.clock.business_date
        if message.date is None or today is None:
            return False
        return message.date <= today if lane_of(message) is Lane.EVENTS else message.date < today

    def _reaches(self, message: Input) -> bool:
        first_day, day = self._state.first_day, message.date
        assert day is not None
        if first_day is None:
            return True
        return day > first_day if lane_of(message) is Lane.EVENTS else day >= first_day

    def _check_reopening(self, reopen: Reopen) -> None:
        last_close, first_day = self._context.clock.last_close, self._state.first_day
        if last_close is None or reopen.date > last_close:
            cause = f"no day from {reopen.date} on has closed"
            raise RejectionError("date", cause, "Give the first day whose close is wrong")
        if first_day and reopen.date < first_day:
            cause = f"{reopen.date} is before {first_day}, where the history begins"
            raise RejectionError("date", cause, "Give a later day")

    def _announce_information(self, message: Input) -> None:
        today = self._context.clock.business_date
        advice = 'To restate history, publish it with "correction": true.'
        if isinstance(message, events.CorporateEvent):
            self._announce_late(message, f"It holds from now on. {advice}", is_restated=False)
        elif lane_of(message) is Lane.PRICES and self._state.late_prices_announced != today:
            self._state.late_prices_announced = today
            text = f"A price dated {message.date} came after that day's close, which stands."
            self._context.announce("late_price", "prices", f"{text} {advice}")

    def _announce_too_old(self, message: Input) -> None:
        outcome = (
            f"The history begins on {self._state.first_day}, so it holds from now on and no level "
            "is restated."
        )
        if isinstance(message, events.CorporateEvent):
            self._announce_late(message, outcome, is_restated=False)
        self._context.announce(
            "beyond_history",
            message.subject() or message.type,
            f"A {message.type} message is dated {message.date}. {outcome}",
        )

    def _announce_late(
        self, event: events.CorporateEvent, outcome: str, *, is_restated: bool
    ) -> None:
        assert event.date is not None
        subject = next(iter(event.parties().values()), event.subject())
        self._context.announce(
            "late_event",
            subject,
            f"The {event.type} of {subject}, dated {event.date}, came after the close before that "
            f"day. {outcome}",
            event_type=event.type,
            ex_date=event.date.isoformat(),
            is_restated=is_restated,
            event=event_id(identity.key) if (identity := identify(event, None)) else None,
        )
