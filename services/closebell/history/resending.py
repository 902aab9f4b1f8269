"""After a restore, tells the messages that publishers send again from those that are new.

An id, or an event's date and terms, does that for most. This is for the others, such as an undated
definition, which would otherwise undo what has happened since it first came.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from hashlib import blake2b

from closebell.history.entries import Admitted, Entry
from closebell.messages.base import Input
from closebell.messages.inputs.events import CorporateEvent
from closebell.messages.inputs.prices import Close, Price, Prices, Reopen, Restate
from closebell.processors.admission.corrections import asks_to_restate

#: By topic, and then by a digest: how often the message was seen.
Resendable = dict[str, dict[str, int]]


def find_resendable(entries: Iterable[Entry], reopened: Iterable[date]) -> Resendable:
    messages = (entry.message for entry in entries if isinstance(entry, Admitted))
    found: dict[str, Counter[str]] = {}
    for message in filter(_needs_telling, (*messages, *(Reopen(date=day) for day in reopened))):
        found.setdefault(message.topic, Counter())[_digest(message)] += 1
    return {topic: dict(counts) for topic, counts in found.items()}


def is_sent_again(resendable: Resendable, message: Input) -> bool:
    """Publishers send again in order, so on each topic the first new message ends the repeats."""
    seen = resendable.get(message.topic)
    if seen is None or not _needs_telling(message):
        return False
    digest = _digest(message)
    if seen.get(digest):
        seen[digest] -= 1
        return True
    if digest not in seen:
        del resendable[message.topic]
    return False


def _needs_telling(message: Input) -> bool:
    if (
        message.id
        or asks_to_restate(message)
        or isinstance(message, Price | Prices | Close | Restate)
    ):
        return False
    return not (isinstance(message, CorporateEvent) and message.date)


def _digest(message: Input) -> str:
    terms = message.model_dump_json(exclude={"meta"}, exclude_none=True)
    return blake2b(terms.encode(), digest_size=8).hexdigest()
