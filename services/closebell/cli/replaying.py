"""Runs files through the engine with no server."""

from collections.abc import Iterable, Iterator

from closebell.cli.terminal import complain
from closebell.messages.catalog import Record
from closebell.messages.source import FileSource
from closebell.processors.guard import GuardedEngine
from closebell.processors.state import EngineState, dump_state
from closebell.readers.files import Item
from closebell.settings import RuleSettings


class Replay:
    """One run. It reports each rejected input on standard error as it goes."""

    def __init__(self, settings: RuleSettings) -> None:
        self.engine = GuardedEngine(dump_state(EngineState(rules=settings.rules())))
        self.rejected = 0

    def run(self, items: Iterable[Item]) -> Iterator[Record]:
        for checked, source in items:
            for record in self.engine.process(checked, source):
                if record["type"] == "dead_letter":
                    self.rejected += 1
                    complain(f"{FileSource(**record['source'])}: {record['error']}")
                yield record
