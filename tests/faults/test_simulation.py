import random

import pytest

from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.intake import merging
from tests.faults import simulation


@pytest.mark.parametrize("first", range(0, 2000, 500))
def test_every_schedule_gives_the_results_of_a_replay(first):
    for seed in range(first, first + 500):
        simulation.simulate(seed)


def test_a_seed_gives_the_same_journal_each_time():
    messages, _ = simulation.stream(0)

    journals = [simulation.run_intake(random.Random(seed), messages) for seed in (7, 7, 8)]

    assert journals[0] == journals[1] != journals[2]


def test_the_streams_hold_breaches_filings_and_rejections():
    outputs = [output for number in range(10) for output in simulation.stream(number)[1]]

    assert any(output.get("reason") == "breach" for output in outputs)
    assert any(output.get("cause") == "segments" for output in outputs)
    assert any(output["type"] == "dead_letter" for output in outputs)


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (merging, "_limits", lambda *_: (float("inf"), float("inf"))),
        (merging, "_deferred", lambda appended, _: appended),
        (JournalApplier, "_overtaken", lambda *_: frozenset()),
    ],
)
def test_the_simulation_notices_a_broken_order(monkeypatch, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)

    with pytest.raises(AssertionError):
        list(map(simulation.simulate, range(500)))
