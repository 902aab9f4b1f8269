"""Runs files through the engine with no server."""

from collections.abc import Iterable, Iterator

from closebell.cli.reports.suspects import is_suspect
from closebell.cli.terminal import complain
from closebell.history.store import TemporaryStore
from closebell.history.timeline import Timeline
from closebell.messages.catalog import Record
from closebell.messages.inputs.prices import Close
from closebell.messages.source import FileSource
from closebell.readers.files import Item
from closebell.settings import RuleSettings

# Most replays restate nothing, so states are seldom kept until one does.
_STATE_INTERVAL = 260
_CLOSES_PER_CLEARING = 20


class Replay:
    """One run. It reports each rejected input on standard error as it goes."""

    def __init__(self, settings: RuleSettings) -> None:
        self._store = TemporaryStore()
        self.timeline = Timeline(self._store, state_interval=_STATE_INTERVAL)
        self.timeline.configure(settings.rules())
        self.rejected = self._closes = 0
        self.suspects: list[Record] = []

    def run(self, items: Iterable[Item]) -> Iterator[Record]:
        for checked, source in items:
            for record in self.timeline.process(checked, source):
                if record["type"] == "dead_letter":
                    self.rejected += 1
                    complain(f"{FileSource(**record['source'])}: {record['error']}")
                elif is_suspect(record):
                    self.suspects.append(record)
                yield record
            if isinstance(checked.message, Close):
                self._closes += 1
                if self._closes % _CLOSES_PER_CLEARING == 0:
                    self._store.keep_only(list(self.timeline.stored()))
