"""Runs the engine again on a history that has been mended, and finds what comes out otherwise."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from closebell.history.days import Day, entries_of, last_with_state, opening_state
from closebell.history.entries import Admitted, CloseFollows, Entry, LastPrices
from closebell.history.results import Results, compare, source_text
from closebell.history.rewriting import plan_edits, reopened, rewrite
from closebell.history.store import HistoryStore, load, save
from closebell.messages.catalog import Record
from closebell.messages.checking import Checked
from closebell.messages.inputs.events import Cancel
from closebell.messages.inputs.prices import Reopen
from closebell.messages.source import FileSource
from closebell.processors.admission.corrections import PendingCorrection
from closebell.processors.context import Rules
from closebell.processors.engine import Engine
from closebell.processors.guard import GuardedEngine
from closebell.processors.outputs.sharing import NOTHING
from closebell.processors.restatement import Findings

_NO_SOURCE = FileSource("history", 0)


def rerun(fork: GuardedEngine, entries: Iterable[Entry]) -> Iterator[tuple[Entry, list[Record]]]:
    """Give an engine the entries, and yield each with its outputs."""
    for entry in entries:
        match entry:
            case Admitted(message, source):
                yield entry, fork.process(Checked(message), source)
            case LastPrices():
                source = next(iter(entry.sources.values()), _NO_SOURCE)
                yield entry, fork.process(Checked(entry.message()), source)
            case Rules():
                fork.configure(entry)
            case CloseFollows():
                fork.act(_expect_closes)


def _expect_closes(engine: Engine) -> list[Record]:
    engine.state.clock.has_calendar = True
    return []


@dataclass
class Restating:
    """One restatement. It changes `days`, which is its own copy, and nothing that is stored."""

    store: HistoryStore
    days: list[Day]
    open_results: Results
    live: Engine
    on_fault: Callable[[BaseException], None]
    #: It keeps the state at the opening of one day in so many.
    state_interval: int

    def run(self) -> tuple[GuardedEngine, Findings] | None:
        """Return the restated engine, or None if the mended history cannot come out otherwise."""
        pending, days = self.live.state.corrections.pending, self.days
        findings = Findings([each for each in pending if not each.is_rejected])
        edits = plan_edits(days, (each for each in pending if not isinstance(each.message, Reopen)))
        if edits:
            rewrite(self.store, days, edits)
        if not findings.causes:
            return None
        start = min((edit.position for edit in edits), default=len(days) - 1)
        withdrawn = self._withdraw(pending)
        start = min(start, len(days) - 1)
        first = last_with_state(days, start)
        fork = GuardedEngine(opening_state(self.store, days[first]), self.on_fault, NOTHING)
        findings.outputs += self._beyond_reach(fork.engine, findings)
        letters = self._rerun_from(first, fork, findings)
        for day, published in withdrawn:
            compare(day, self._revision(day), published, Results(), findings.pasts)
            findings.withdrawn_closes.append(day)
        findings.outputs += letters
        return fork, findings

    def _withdraw(self, pending: list[PendingCorrection]) -> list[tuple[date, Results]]:
        """Reopen the days that are to be, and return what each had published."""
        asked = [each.message.date for each in pending if isinstance(each.message, Reopen)]
        if not asked:
            return []
        days = self.days
        first = next(at for at, day in enumerate(days) if day.closed and day.closed >= min(asked))
        withdrawn = [(day.closed, self._published(day)) for day in days[first:] if day.closed]
        rejected = [source for _, results in withdrawn for source in results.rejected]
        self.open_results = Results(rejected=rejected + self.open_results.rejected)
        days[first:] = [reopened(self.store, days[first:], self.live.state.rules.calendar)]
        return withdrawn

    def _rerun_from(self, first: int, fork: GuardedEngine, findings: Findings) -> list[Record]:
        """Return the dead letters that were not published before."""
        letters: list[Record] = []
        known: set[str] = set()
        last_kept = first
        for position, day in enumerate(self.days[first:], start=first):
            if position - last_kept >= self.state_interval:
                day, last_kept = replace(day, state=save(self.store, fork.snapshot())), position
            elif position > first:
                day = replace(day, state=None)
            published = self._published(day)
            results, month_ends = Results(rejected=published.rejected), []
            known.update(published.rejected)
            for entry, outputs in rerun(fork, entries_of(self.store, day)):
                results.note(outputs, fork.engine.closing_levels)
                month_ends += [output for output in outputs if output["type"] == "month_end"]
                if not (isinstance(entry, Admitted) and isinstance(entry.message, Cancel)):
                    findings.rejected.update(fork.engine.rejected)
                    letters += [output for output in outputs if output["type"] == "dead_letter"]
            if day.closed:
                compare(day.closed, self._revision(day.closed), published, results, findings.pasts)
                if results.month_end != published.month_end:
                    findings.outputs += month_ends
                if results != published:
                    day = replace(day, results=save(self.store, results.encode()))
            self.days[position] = day
        letters = [letter for letter in letters if source_text(letter) not in known]
        self.open_results.rejected += map(source_text, letters)
        return letters

    def _beyond_reach(self, start: Engine, findings: Findings) -> Iterator[Record]:
        """Refuse to undo what the oldest state has in it already."""
        for cause in findings.causes:
            if (
                isinstance(cause.message, Cancel)
                and cause.replaces in start.state.admission.identities.used
            ):
                yield {
                    "type": "dead_letter",
                    "error": "event: it applied before the history begins. Offset it with another.",
                    "source": cause.source.fields(),
                    "payload": cause.message.encode().decode(),
                    "truncated": False,
                }

    def _published(self, day: Day) -> Results:
        return Results.decode(load(self.store, day.results)) if day.results else self.open_results

    def _revision(self, day: date) -> int:
        return self.live.state.serials.revisions.get(day, 0)
