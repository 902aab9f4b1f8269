"""Tells a retry from a new message."""

from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b

import orjson

from closebell.messages.base import Input
from closebell.messages.catalog import INPUTS
from closebell.messages.inputs.events import (
    Cancel,
    CorporateEvent,
    Deletion,
    GroupChange,
    Ipo,
    Reclassification,
    ShareChange,
)
from closebell.messages.inputs.indexes import Index, Portfolio

_EVENT_TYPES = [
    name
    for name, model in INPUTS.items()
    if issubclass(model, CorporateEvent) and model is not Cancel
]
_Statement = ShareChange | Deletion | Reclassification | GroupChange | Ipo | Portfolio | Index


@dataclass(frozen=True, slots=True)
class Identity:
    """What a message is known by, and a digest of its terms."""

    key: str
    terms: str


def identify(message: Input, business_date: date | None) -> Identity | None:
    """Know a message by its type and id, and a corporate event with no id by its content."""
    if message.id is not None:
        return Identity(f"{message.type}:{message.id}", _digest(message, message.date))
    if isinstance(message, CorporateEvent):
        terms = _digest(message, message.date or business_date)
        return Identity(terms, terms)
    return None


def event_id(key: str) -> str:
    """Return what `cancel` calls an event: its id or, if it has none, the digest of its terms."""
    return key.partition(":")[2] or key


def keys_named_by(message: Input, business_date: date | None) -> list[str]:
    """Return the keys of the messages that a cancellation or a correction may mean."""
    if isinstance(message, Cancel):
        types = [name for name in _EVENT_TYPES if message.event_type in (None, name)]
        return [*(f"{name}:{message.event}" for name in types), *_as_digest(message.event)]
    if message.id is not None:
        return [f"{message.type}:{message.id}", *_as_digest(message.id)]
    plain = identify(message.model_copy(update={"correction": None}), business_date)
    return [plain.key] if plain else []


def statement_of(message: Input, today: date | None = None) -> tuple[str, str, date] | None:
    """Some messages say all of one thing for one day. A correction needs no id to replace one."""
    day = message.date or today
    return (
        (message.type, message.subject(), day) if day and isinstance(message, _Statement) else None
    )


def _as_digest(name: str) -> list[str]:
    return [] if ":" in name else [name]


def _digest(message: Input, day: date | None) -> str:
    # Defaults are left out, so a field that a later release adds changes no stored digest.
    terms = message.model_dump(mode="json", exclude={"id", "meta", "date"}, exclude_defaults=True)
    canonical = orjson.dumps([message.type, day, terms], option=orjson.OPT_SORT_KEYS)
    return blake2b(canonical, digest_size=16).hexdigest()


@dataclass
class Identities:
    """The messages that were applied or cancelled, oldest first, for as long as ids last."""

    #: By key: the terms, and the ordinal of the business date, which is 0 before the first close.
    used: dict[str, tuple[str, int]] = field(default_factory=dict)

    def terms_of(self, key: str) -> str | None:
        entry = self.used.get(key)
        return None if entry is None else entry[0]

    def day_of(self, key: str) -> date | None:
        """Return the business date on which a message applied; `date.min` if there was none."""
        entry = self.used.get(key)
        return None if entry is None else date.fromordinal(entry[1] or 1)

    def remember(self, identity: Identity, today: date | None) -> None:
        self.used.pop(identity.key, None)
        self.used[identity.key] = (identity.terms, today.toordinal() if today else 0)

    def expire(self, today: date, days: int) -> None:
        """Forget what is past its time. What came before the first close counts from `today`."""
        oldest = today.toordinal() - days
        expired = []
        for key, (terms, day) in self.used.items():
            if day == 0:
                self.used[key] = (terms, today.toordinal())
            elif day < oldest:
                expired.append(key)
            else:
                break
        for key in expired:
            del self.used[key]
