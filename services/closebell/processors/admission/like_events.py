"""Notices one event that is published twice, as by two vendors, under different ids."""

from datetime import date, timedelta

from closebell.messages.inputs import events
from closebell.processors.admission.identities import event_id, keys_named_by
from closebell.processors.admission.schedule import Delivery
from closebell.processors.context import Context

_DAYS_REMEMBERED = 45


class LikeEvents:
    def __init__(self, context: Context, seen: dict[str, tuple[str, date]]) -> None:
        """`seen` has the key and the day of the first event of each description."""
        self._context = context
        self._seen = seen

    def note(self, delivery: Delivery) -> None:
        event, identity = delivery.message, delivery.identity
        if not isinstance(event, events.HolderEvent) or identity is None or event.date is None:
            return
        parts = [event.type, event.date.isoformat(), *event.parties().values(), event.subject()]
        if isinstance(event, events.Dividend):
            parts += [str(event.special), str(event.capital_repayment)]
        first, _ = self._seen.setdefault("\n".join(parts), (identity.key, event.date))
        if first == identity.key or (event.correction and first in keys_named_by(event, None)):
            return
        subject = next(iter(event.parties().values()))
        cancel = {"type": "cancel", "event": event_id(identity.key), "event_type": event.type}
        self._context.suspect(
            "suspect_event",
            subject,
            f"{subject} has two events of the type {event.type} on {event.date}, and both count. "
            "If they are one, cancel the second.",
            [cancel | {"correction": True}],
            events=[event_id(first), event_id(identity.key)],
        )

    def forget(self, key: str) -> None:
        for description in [each for each, (first, _) in self._seen.items() if first == key]:
            del self._seen[description]

    def expire(self, today: date) -> None:
        oldest = today - timedelta(days=_DAYS_REMEMBERED)
        for description in [each for each, (_, day) in self._seen.items() if day < oldest]:
            del self._seen[description]
