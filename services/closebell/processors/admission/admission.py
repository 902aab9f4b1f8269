"""Decides whether a message is a repeat, must wait, or applies now."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.catalog import INPUTS
from closebell.messages.inputs.events import Cancel, CorporateEvent
from closebell.messages.inputs.prices import Close, Fx
from closebell.methodology.rejection import RejectionError
from closebell.processors.admission.identities import Identities
from closebell.processors.admission.schedule import Delivery, Lane, Schedule, lane_of
from closebell.processors.context import Context

_EVENT_TYPES = [name for name, model in INPUTS.items() if issubclass(model, CorporateEvent)]


@dataclass
class AdmissionState:
    identities: Identities = field(default_factory=Identities)
    #: The business date on which it was last announced that prices wait for a close.
    stall_announced: date | None = None


class Admission:
    def __init__(self, context: Context, state: AdmissionState, schedule: Schedule) -> None:
        self._context = context
        self._state = state
        self._identities = state.identities
        self._schedule = schedule

    def is_repeat(self, delivery: Delivery) -> bool:
        """Tell whether this very message is waiting, or was applied or cancelled."""
        identity = delivery.identity
        if identity is None:
            return False
        waiting = self._schedule.find(identity.key)
        if waiting is not None:
            return waiting.identity == identity
        return self._identities.terms_of(identity.key) == identity.terms

    def admit(self, delivery: Delivery, apply: Callable[[Delivery], None]) -> None:
        """Hold a new message or `apply` it. It takes the place of one waiting under its id."""
        message, identity = delivery.message, delivery.identity
        if identity is not None and self._identities.terms_of(identity.key) is not None:
            raise RejectionError(
                "id",
                f'"{message.id}" was used for a {message.type} with other terms, '
                "which is no longer waiting",
                "Give this message an id of its own",
            )
        when = self._day_to_wait_for(message)
        if when is None:
            if isinstance(message, Cancel):
                self._cancel(message)
            else:
                apply(delivery)
            self.mark_applied(delivery)
        else:
            self._require_room(message)
            if isinstance(message, Fx) and not self._context.clock.has_calendar:
                apply(delivery)
        place = None
        if identity is not None and self._schedule.find(identity.key) is not None:
            place = self._schedule.withdraw(identity.key)
        if when is not None:
            self._schedule.hold(delivery, when, place)
            self._announce_stall(message)

    def mark_applied(self, delivery: Delivery) -> None:
        if delivery.identity is not None:
            self._identities.remember(delivery.identity, self._context.clock.today)

    def _day_to_wait_for(self, message: Input) -> date | None:
        clock = self._context.clock
        if message.date is None or isinstance(message, Close | Cancel):
            return None
        if clock.business_date is not None:
            return message.date if message.date > clock.business_date else None
        if clock.has_calendar or lane_of(message) is Lane.PRICES or isinstance(message, Fx):
            return message.date
        return None

    def _require_room(self, message: Input) -> None:
        # Prices are merged into one batch a day, so only their size counts.
        is_counted = lane_of(message) is not Lane.PRICES or message.id is not None
        if is_counted and len(self._schedule) >= limits.WAITING_MESSAGES:
            limit = f"{limits.WAITING_MESSAGES:,} messages"
        elif self._schedule.size >= limits.WAITING_BYTES:
            limit = f"{limits.WAITING_BYTES:,} bytes of messages"
        else:
            return
        raise RejectionError(
            "date",
            f"{limit} are waiting already, which is the limit",
            "Publish the closes that they wait for, and then this message again",
        )

    def _cancel(self, cancel: Cancel) -> None:
        types = [name for name in _EVENT_TYPES if cancel.event_type in (None, name)]
        found = [
            event for name in types if (event := self._schedule.find(f"{name}:{cancel.event}"))
        ]
        if not found:
            raise RejectionError(
                "event",
                f'no corporate event with the id "{cancel.event}" is waiting',
                "Check the id; an event that was applied can only be offset by another",
            )
        if len(found) > 1:
            kinds = " and a ".join(event.message.type for event in found)
            raise RejectionError(
                "event", f'"{cancel.event}" is the id of a {kinds}', "Name one in event_type"
            )
        assert found[0].identity is not None
        self._schedule.withdraw(found[0].identity.key)
        self.mark_applied(found[0])  # So that a retry cannot bring the event back.

    def _announce_stall(self, message: Input) -> None:
        today = self._context.clock.business_date
        if today and lane_of(message) is Lane.PRICES and self._state.stall_announced != today:
            self._state.stall_announced = today
            self._context.announce(
                "waiting",
                "prices",
                f"Prices dated {message.date} are waiting, because {today} has had no close. "
                "Limits are not watched on them until it has.",
                waiting_for=today.isoformat(),
            )
