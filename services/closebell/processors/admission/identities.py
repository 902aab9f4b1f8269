"""Tells a retry from a new message."""

from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b

import orjson

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.inputs.events import CorporateEvent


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

    def remember(self, identity: Identity, today: date | None) -> None:
        self.used[identity.key] = (identity.terms, today.toordinal() if today else 0)

    def expire(self, today: date) -> None:
        """Forget what is past its time. What came before the first close counts from `today`."""
        oldest = today.toordinal() - limits.ID_MEMORY_DAYS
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
