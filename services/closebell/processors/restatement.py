"""What a restatement found in the past, for the engine that takes over to publish."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from closebell.messages.catalog import Record
from closebell.messages.inputs.events import CorporateEvent
from closebell.messages.inputs.prices import Fx, Prices, Reopen
from closebell.processors.admission.corrections import PendingCorrection

_MOST_CAUSES, _MOST_ENTRIES = 100, 20


@dataclass
class Findings:
    causes: list[PendingCorrection]
    #: A close follows at once, and will publish the ratios.
    precedes_close: bool = False
    #: By index or portfolio: the fields of its `restatement` that tell of the past.
    pasts: dict[str, Record] = field(default_factory=dict)
    #: Outputs to publish again or for the first time: month ends and dead letters.
    outputs: list[Record] = field(default_factory=list)
    withdrawn_closes: list[date] = field(default_factory=list)
    #: The keys of the messages that the restated engine rejected.
    rejected: set[str] = field(default_factory=set)

    def subjects(self, securities: Iterable[str]) -> set[str]:
        """Return the securities and companies that the causes name. A rate bears on them all."""
        messages = [cause.message for cause in self.causes]
        if any(isinstance(message, Fx | Reopen) for message in messages):
            return set(securities)
        batches = (message.prices for message in messages if isinstance(message, Prices))
        parties = (each.parties().values() for each in messages if isinstance(each, CorporateEvent))
        return {message.subject() for message in messages}.union(*batches, *parties)

    def cause_fields(self) -> Record:
        causes = [
            {"message": _abridged(cause), "source": cause.source.fields()}
            for cause in self.causes[:_MOST_CAUSES]
        ]
        return {"causes": causes, "cause_count": len(self.causes)}


def _abridged(cause: PendingCorrection) -> Record:
    fields = cause.message.model_dump(mode="json", exclude_defaults=True, exclude={"meta"})
    for name, value in fields.items():
        if isinstance(value, dict):
            fields[name] = dict(list(value.items())[:_MOST_ENTRIES])
        elif isinstance(value, list):
            fields[name] = value[:_MOST_ENTRIES]
    return {"type": cause.message.type, **fields}
