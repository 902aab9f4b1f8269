"""A copy of the state may arrive many inputs after it was begun, or never."""

import json
import random

from closebell.history.store import TemporaryStore
from closebell.history.timeline import Timeline
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors import guard
from closebell.processors.companies.companies import Companies
from closebell.processors.state import dump_state
from tests.corrections.troubles import clean_days, troubled
from tests.support.desk import message

FAULTY = message("alias", label="Raises", countries=["US"])


class LateCopier:
    def __init__(self):
        self.pending, self.arrived = None, 0

    def __call__(self, dump, then):
        self.pending = self.pending or (then, dump())

    def deliver(self):
        if self.pending:
            (then, copied), self.pending = self.pending, None
            then(copied)
            self.arrived += 1


def run(messages, copier=None, chance=None):
    timeline, outputs = Timeline(TemporaryStore(), state_interval=2), []
    timeline.copier = copier or timeline.copier
    for line, sent in enumerate(messages, start=1):
        outputs += timeline.process(check(json.dumps(sent).encode()), FileSource("test", line))
        if line % 40 == 0:
            outputs += timeline.announce("outputs_lost", "test", "A rollback must keep its id.")
        if copier:
            timeline.renew_rollback()
            if chance.random() < 0.15:
                copier.deliver()
    return outputs, dump_state(timeline.engine.state)


def test_rollbacks_and_restatements_are_the_same_whenever_copies_arrive(monkeypatch):
    monkeypatch.setattr(Companies, "_learn", lambda self, _: self._state.companies.clear() or 1 / 0)
    monkeypatch.setattr(guard, "_LOG_CAPACITY", 600)
    monkeypatch.setattr(guard, "_PRICES_PER_SECURITY", 1)
    chance, messages = random.Random(0), list(troubled(clean_days(0, 14), 0))
    for _ in range(12):
        messages.insert(chance.randrange(len(messages)), FAULTY)

    outputs, state = run(messages, copier := LateCopier(), chance)

    assert (outputs, state) == run(messages)
    assert copier.arrived > 5
    assert any(output["type"] == "restatement" for output in outputs)
    assert sum("ZeroDivisionError" in output.get("error", "") for output in outputs) == 12
