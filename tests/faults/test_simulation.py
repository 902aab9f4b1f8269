import itertools
import random

import pytest

from closebell.messages.catalog import INPUTS
from closebell.messages.topics import InputTopic
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.intake import merging
from tests.faults import simulation
from tests.support.streams import replayed, trading_days

EVENT_TYPES = [name for name, model in INPUTS.items() if model.topic is InputTopic.CORPORATE_EVENTS]


def streams():
    """Yield the messages of each of the simulation's streams, and what replaying them gives."""
    for number in range(simulation._STREAMS):
        messages, outputs = simulation.stream(number)
        yield [sent for sent, _ in messages], outputs


def closes(outputs):
    return [close | {"id": None} for close in outputs.of("index_close")]


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_every_schedule_gives_the_results_of_a_replay(first):
    for seed in range(first, first + 200):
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


@pytest.mark.parametrize("event_type", EVENT_TYPES)
def test_every_type_of_corporate_event_changes_the_index_closes_of_some_stream(event_type):
    # A rejected event changes nothing, so the closes would be the same without it.
    assert any(
        closes(replayed(sent for sent in messages if sent["type"] != event_type)) != closes(outputs)
        for messages, outputs in streams()
    )


@pytest.mark.parametrize(("currency", "rate"), [("EUR", "EUR"), ("JPY", "JPY"), ("GBX", "GBP")])
def test_the_indexes_hold_securities_in_other_currencies_and_follow_their_rates(currency, rate):
    messages, outputs = next(streams())
    quoted = {
        s["security"] for s in messages if s["type"] == "security" if s["currency"] == currency
    }
    first = next(sent["rates"][rate] for sent in messages if sent["type"] == "fx")
    at_a_fixed_rate = replayed(
        sent | {"rates": sent["rates"] | {rate: first}} if sent.get("rates", {}).get(rate) else sent
        for sent in messages
    )

    for index in ("ALL", "CAPPED"):
        close = outputs.last("index_close", index=index)
        assert sum(close["weights"].get(name, 0) for name in quoted) > 0.05
        assert close["level"] != at_a_fixed_rate.last("index_close", index=index)["level"]


def test_a_long_stream_keeps_its_size_and_goes_on_breaching():
    days = itertools.islice(trading_days(seed=1), 250)

    outputs = replayed(itertools.chain.from_iterable(days))

    capped = outputs.of("index_close", index="CAPPED")
    assert len(capped) == 250
    assert all(20 <= len(close["weights"]) <= 24 for close in capped)
    assert outputs.last("rebalance", reason="breach")["date"] >= capped[-20]["date"]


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
