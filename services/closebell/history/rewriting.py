"""Makes the history what it would have been, had the corrections come on time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from closebell.history.days import Day, entries_of
from closebell.history.entries import (
    Admitted,
    CloseFollows,
    Entry,
    LastPrices,
    SkippedClose,
    encode_entries,
)
from closebell.history.store import HistoryStore, save
from closebell.messages.inputs import events
from closebell.messages.inputs.prices import Close, Fx, Price, Prices
from closebell.messages.inputs.securities import Security, SecurityTerms
from closebell.methodology.calendar import Calendar
from closebell.processors.admission.corrections import PendingCorrection
from closebell.processors.admission.identities import event_id, statement_of
from closebell.processors.admission.schedule import Lane, lane_of


@dataclass(frozen=True)
class Edit:
    """What one correction puts in the history, and the position of the day that it goes into."""

    entries: tuple[Entry, ...]
    position: int
    #: From that day on, the messages with this key go.
    replaces: str | None


def plan_edits(days: Sequence[Day], pending: Iterable[PendingCorrection]) -> list[Edit]:
    """Of several corrections of one message the last stands, and reaches as far back as any."""
    edits: dict[object, Edit] = {}
    for number, correction in enumerate(pending):
        message, position = correction.message, len(days) - 1
        if message.date and not isinstance(message, events.Cancel):
            position = _due_in(days, message.date, is_event=lane_of(message) is Lane.EVENTS)
        if correction.applied_on:
            position = min(position, _due_in(days, correction.applied_on, is_event=False))
        replaces = correction.replaces
        if earlier := edits.get(replaces):
            position = min(position, earlier.position)
        edits[replaces or number] = Edit(_entries_for(correction), position, replaces)
        if correction.key and correction.key != replaces:
            # The correction has a key of its own, by which a later one may replace it in turn.
            edits[replaces] = Edit(_entries_for(correction)[:1], position, replaces)
            edits[correction.key] = Edit(_entries_for(correction)[1:], position, correction.key)
    return [edit for edit in edits.values() if edit.entries]


def rewrite(store: HistoryStore, days: list[Day], edits: Sequence[Edit]) -> None:
    for position in range(min(edit.position for edit in edits), len(days)):
        day, reached = days[position], [edit for edit in edits if edit.position <= position]
        before = list(entries_of(store, day))
        after = list(_edited(before, day, reached, position))
        if after != before:
            days[position] = replace(day, inputs=(save(store, encode_entries(after)),))


def reopened(store: HistoryStore, days: Sequence[Day], calendar: Calendar) -> Day:
    """Join days into one that is open. An undated input of a later day gets that day's date."""
    first = days[0]
    loaded = [list(entries_of(store, day)) for day in days]
    parts, latest = [], None
    # After a close with a wrong date, the business date says nothing of when an input came.
    if skipping := next(
        (day for day in days if day.opened and day.closed and day.closed > day.opened), None
    ):
        refused = [each.day for day in loaded for each in day if isinstance(each, SkippedClose)]
        latest = calendar.shift(max(refused, default=skipping.opened or date.min), 1)
    for day, entries in zip(reversed(days), reversed(loaded), strict=True):
        kept: list[Entry] = []
        for entry in reversed(entries):
            if isinstance(entry, SkippedClose):
                latest = entry.day
            elif not (isinstance(entry, Admitted) and isinstance(entry.message, Close)):
                came = min(filter(None, (day.opened, latest)), default=None)
                kept.append(entry if day is first or came == first.opened else _dated(entry, came))
        parts.append(save(store, encode_entries(reversed(kept))))
    return Day(first.opened, first.state, tuple(reversed(parts)))


def _due_in(days: Sequence[Day], day: date, *, is_event: bool) -> int:
    ends = (each.next_day if is_event else each.closed for each in days)
    return next(at for at, end in enumerate(ends) if end is None or day <= end)


def _entries_for(correction: PendingCorrection) -> tuple[Entry, ...]:
    message, source, replaces = correction.message, correction.source, correction.replaces
    if isinstance(message, Price | Prices):
        batch = LastPrices(message.date, message.currency)
        batch.add(message, source)
        return (batch,)
    changes: dict[str, object] = {} if statement_of(message) else {"correction": None}
    if (
        message.id is None
        and correction.key
        and (replaces != correction.key or statement_of(message))
    ):
        changes["id"] = f"corrected-{correction.key}"  # Else it would be a retry of the old one.
    own = Admitted(message.model_copy(update=changes), source, correction.key)
    if replaces is None or replaces == correction.key:
        return (own,)
    # The old event may have been waiting since before the day that is rewritten.
    kind = replaces.partition(":")[0] if ":" in replaces else None
    cancel = Admitted(events.Cancel(event=event_id(replaces), event_type=kind), source, replaces)
    return (cancel,) if isinstance(message, events.Cancel) else (cancel, own)


def _edited(
    entries: list[Entry], day: Day, edits: Sequence[Edit], position: int
) -> Iterator[Entry]:
    replaced = {edit.replaces for edit in edits} - {None}
    waiting = {
        edit.replaces or at: edit for at, edit in enumerate(edits) if edit.position == position
    }
    new = [entry for edit in edits for entry in edit.entries]
    restated = {statement_of(each.message) for each in new if isinstance(each, Admitted)} - {None}
    figures = [each for each in new if _has_figures(each)]
    *body, close = entries if day.closed else [*entries, None]
    for entry in body:
        assert entry is not None
        if isinstance(entry, Admitted) and entry.key in replaced:
            if edit := waiting.pop(entry.key or "", None):
                yield from edit.entries  # An amendment keeps its place.
        elif not (
            isinstance(entry, Admitted) and statement_of(entry.message, day.opened) in restated
        ):
            yield _with_figures(entry, figures, day.opened) if figures else entry
    if waiting and day.closed and day.opened is None:
        yield CloseFollows()
    for edit in waiting.values():
        yield from edit.entries
    if close is not None:
        yield close


def _has_figures(entry: Entry) -> bool:
    if isinstance(entry, Admitted):
        return isinstance(entry.message, Fx | Security)
    return isinstance(entry, LastPrices)


def _with_figures(entry: Entry, corrected: Sequence[Entry], today: date | None) -> Entry:
    """Put a day's right prices, rates and fields in place of the wrong, wherever those came."""
    for right in corrected:
        match entry, right:
            case LastPrices(), LastPrices() if (entry.day or today) == right.day:
                names = entry.prices.keys() & right.prices.keys()
                if names and entry.currency == right.currency:
                    prices = entry.prices | {name: right.prices[name] for name in names}
                    sources = entry.sources | {name: right.sources[name] for name in names}
                    entry = replace(entry, prices=prices, sources=sources)
                elif names:
                    prices = {name: p for name, p in entry.prices.items() if name not in names}
                    sources = {name: entry.sources[name] for name in prices}
                    entry = replace(entry, prices=prices, sources=sources)
            case Admitted(Fx() as old), Admitted(Fx() as new) if (old.date or today) == new.date:
                rates = {code: new.rates.get(code, rate) for code, rate in old.rates.items()}
                assert isinstance(entry, Admitted)
                entry = replace(entry, message=old.model_copy(update={"rates": rates}))
            case Admitted(Security() as was), Admitted(Security() as now) if (
                was.security,
                was.date or today,
            ) == (now.security, now.date):
                fields = now.model_dump(include={*SecurityTerms.model_fields}, exclude_none=True)
                stated = {name: fields[name] for name in fields if getattr(was, name) is not None}
                assert isinstance(entry, Admitted)
                entry = replace(entry, message=was.model_copy(update=stated))
    return entry


def _dated(entry: Entry, day: date | None) -> Entry:
    match entry:
        case LastPrices(day=None):
            return replace(entry, day=day)
        case Admitted(message) if message.date is None:
            return replace(entry, message=message.model_copy(update={"date": day}))
    return entry
