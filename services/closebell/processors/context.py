"""What every processor shares: the settings, the business date and the outbox."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from closebell.messages.catalog import Record, record_key
from closebell.methodology.calendar import Calendar
from closebell.processors.arrays import Floats
from closebell.processors.isolation import Isolation
from closebell.processors.outputs.figures import FigureMap, Names
from closebell.processors.outputs.sharing import EVERYTHING

#: How many names an announcement has in its text, and in a field.
_MOST_NAMED, MOST_LISTED = 5, 1_000


def some_of(names: Sequence[str]) -> str:
    """Name the first few, and count the rest."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


@dataclass(frozen=True)
class Rules:
    """The settings that change results. They reach a running engine through the journal."""

    calendar: Calendar = field(default_factory=Calendar)
    warning_headroom: float = 0.03
    correction_days: int = 400


@dataclass(frozen=True)
class Closing:
    """A close in progress."""

    day: date
    next_day: date
    #: The last close before this one. Days between the two had none.
    previous: date | None

    @property
    def ends_month(self) -> bool:
        return (self.next_day.year, self.next_day.month) > (self.day.year, self.day.month)


@dataclass
class Clock:
    """Business time. Only a `close` moves it."""

    business_date: date | None = None
    last_close: date | None = None
    closing: Closing | None = None
    #: False until there is an index, a portfolio or a close. Till then only prices wait.
    has_calendar: bool = False
    first_close: date | None = None
    #: The first and the last day of each recent run of business days that had no close.
    skipped: list[tuple[date, date]] = field(default_factory=list)

    @property
    def today(self) -> date | None:
        """The date that outputs carry: the day being closed, or else the business date."""
        return self.closing.day if self.closing else self.business_date


@dataclass
class Serials:
    """How many outputs each subject has had on one date, which is what numbers their ids."""

    day: date | None = None
    counts: dict[str, int] = field(default_factory=dict)
    #: How often closes have been reopened, and the latest day that any output had by then. Up to
    #: that day the counts start again, so ids carry this number too.
    reopenings: int = 0
    reopened_until: date | None = None
    #: By day: how often its close has been withdrawn.
    revisions: dict[date, int] = field(default_factory=dict)

    def reopen(self, closes: list[date], business_date: date) -> None:
        self.reopenings += 1
        self.reopened_until = max(self.reopened_until or business_date, business_date)
        for day in closes:
            self.revisions[day] = self.revisions.get(day, 0) + 1


class Context:
    def __init__(self, rules: Rules, clock: Clock, serials: Serials) -> None:
        self.rules = rules
        self.clock = clock
        self.isolation = Isolation()
        self.serials = serials
        #: False where nobody reads the exposures and ratios of indexes, or the month ends.
        self.describes_indexes = True
        self.share = EVERYTHING
        self.families: Mapping[str, str] = {}
        #: By index: its price, total and net level, if the input in hand has closed a day.
        self.closing_levels: dict[str, list[float]] = {}
        self._outbox: list[Record] = []

    def emit(self, output_type: str, /, **fields: Any) -> str:
        """Publish an output, adding its `id` and `date`. Return the id.

        `fields` are plain JSON values, with dates as text, and are not changed afterwards.
        """
        today, serials = self.clock.today, self.serials
        record = {"type": output_type, "id": "", "date": today and today.isoformat(), **fields}
        subject, serial = self._count(record)
        output_id = f"{subject}:{record['date'] or 'undated'}:{serial}"
        if serials.reopened_until and (today or date.min) <= serials.reopened_until:
            output_id += f"r{serials.reopenings}"
        record["id"] = output_id
        self._outbox.append(record)
        return output_id

    def is_in_share(self, output_type: str, /, **key: str) -> bool:
        return self.share.has({"type": output_type, **key}, self.families)

    def leaves_out(self, output_type: str, /, **key: str) -> bool:
        """Tell whether an output is another shard's. It then counts as emitted, with its id."""
        record = {"type": output_type, **key}
        if self.share.has(record, self.families):
            return False
        self._count(record)
        return True

    def figures(self, names: Names, figures: Floats) -> dict[str, float] | FigureMap:
        """Return a map for a field of an output."""
        return FigureMap(names, figures) if self.share.as_json else names.as_dict(figures)

    def emit_again(self, output: Record) -> None:
        """Publish what another engine emitted, with an id and a date of this one's."""
        fields = {name: output[name] for name in output if name not in ("type", "id", "date")}
        self.emit(output["type"], **fields)

    def announce(self, kind: str, subject: str, text: str, /, **figures: Any) -> None:
        self.emit("announcement", kind=kind, subject=subject, text=text, **figures)

    def suspect(
        self, kind: str, subject: str, text: str, remedies: list[Record], /, **figures: Any
    ) -> None:
        """Announce doubtful data, with the messages of which one would correct it."""
        self.announce(kind, subject, text, remedies=remedies, **figures)

    def announce_former_name(self, name: str, present: str) -> None:
        self.announce(
            "former_name",
            name,
            f"A message names {name}, which no security has now. It is taken to mean {present}, "
            "which had that name last.",
            security=present,
        )

    def drain(self) -> list[Record]:
        """Hand over all that was emitted since the last call."""
        outputs, self._outbox = self._outbox, []
        return outputs

    def _count(self, record: Record) -> tuple[str, int]:
        """Return the subject of an output's id, and its number among the day's."""
        serials, output_type, key = self.serials, record["type"], record_key(record)
        if serials.day != (today := self.clock.today):
            serials.day, serials.counts = today, {}
        subject = key if key.startswith(output_type) else f"{output_type}:{key}"
        serial = serials.counts[subject] = serials.counts.get(subject, 0) + 1
        return subject, serial
