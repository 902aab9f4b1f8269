"""What a reader must know before relying on a back-test's tables."""

from collections.abc import Iterator
from itertools import filterfalse

from closebell.backtest.recording import Recording
from closebell.backtest.runs import Run
from closebell.messages.catalog import Record
from closebell.messages.source import FileSource
from closebell.readers.reading import listed

#: By the kind of announcement: what it means for the tables. The subjects follow.
_CONSEQUENCES = {
    "launch_delayed": "Not launched at the first close",
    "missing_price": "Left out for a time, for want of a definition, a price or a rate",
    "missing_rate": "Prices were not used for want of an exchange rate",
    "look_ahead": "The first closes saw filings or GDP that are dated after them",
    "late_price": "Prices that came after their close did not change it",
    "late_event": "Events that came late count only from their arrival",
    "beyond_history": "Too old to restate",
    "discontinuation": "Too few group entities for the rule",
    "index_failed": "Closebell failed on an index",
    "retired": "Ended before the inputs did",
}


def input_notes(recording: Recording, run: Run) -> Iterator[str]:
    """Yield a sentence for each kind of input that was rejected, doubtful or not used."""
    if letters := recording.dead_letters:
        first = f"{FileSource(**letters[0]['source'])}: {letters[0]['error']}"
        yield (
            f"The results lack the inputs that were rejected: {len(letters):,}, listed in "
            f"dead_letters. The first is {first}"
        )
    if suspects := [e for e in recording.announcements if e["kind"].startswith("suspect_")]:
        likeliest = max(suspects, key=lambda each: len(each.get("remedies", ())))
        yield f"Suspect data was used. {_summary(suspects, likeliest)}"
    status = run.engine.status()
    if status.waiting_count:
        one = status.waiting[0]
        yield (
            f"Messages that no close reached: {status.waiting_count:,}. The first is "
            f"{one.source}: {one.type} {one.subject}, dated {one.date}."
        )
    if status.waiting_report_count:
        report = status.waiting_reports[0]
        yield (
            f"Financial reports that no close reached: {status.waiting_report_count:,}. The first "
            f"is that of {report.company} for {report.period_end}, due on {report.due}."
        )
    master = run.engine.master
    if unknown := sorted(filterfalse(master.names.was_used, master.prices.state.undefined)):
        yield f"These have prices and no shares, so they are in no index: {listed(unknown)}."


def index_notes(recording: Recording, run: Run) -> Iterator[str]:
    """Yield a sentence for each way in which the indexes are not simply as they were defined."""
    yield from run.launches.describe()
    has_closed = run.engine.state.clock.last_close is not None
    if has_closed and (absent := sorted(run.launches.defined - recording.indexes.keys())):
        yield f"Defined, but with no levels: {listed(absent)}."
    for kind, words in _CONSEQUENCES.items():
        if found := [each for each in recording.announced(kind) if not each.get("is_restated")]:
            yield f"{words}. {_summary(found, found[0])}"
    if again := [name for name, index in recording.indexes.items() if index.start]:
        yield f"Launched more than once, with statistics from the last launch: {listed(again)}."
    if recording.restatements:
        yield (
            "History was restated. Levels, weights and rebalances are as restated; alerts and "
            "announcements are as first published. See restatements for what changed."
        )


def _summary(announcements: list[Record], example: Record) -> str:
    day = f"On {example['date']}: " if example["date"] else ""
    more = len(announcements) - 1
    return f"{day}{example['text']}" + (f" See announcements for {more:,} more." if more else "")
