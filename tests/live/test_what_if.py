import json
import os
import random
import signal
import socket
import time
from datetime import date, timedelta
from functools import partial

import orjson
import pytest

from closebell.history.store import Stored, TemporaryStore
from closebell.streaming.hosting.forking import Fork, ForkError
from closebell.streaming.live import answers
from closebell.streaming.live.questions import Answer, PartJoiner, UnansweredError, WhatIf
from tests.corrections.troubles import clean_days, troubled
from tests.live.market import FIRST, OPENING, SECOND, TODAY, price
from tests.support.desk import Outputs, message
from tests.support.streams import Replay, replayed


def what_if(replay, *messages, **options):
    """Ask as the follower does, and return the outputs and what is said of them."""
    question = WhatIf([json.dumps(each) for each in messages], **options)
    work = partial(answers.answer_what_if, replay.timeline, question)
    answer = Answer.decode(Fork(partial(answers.encoded, work), 120).result())
    return Outputs(orjson.loads(answer.body)), answer.head


def without_sources(value):
    if isinstance(value, dict):
        return {name: without_sources(each) for name, each in value.items() if name != "source"}
    return [without_sources(each) for each in value] if isinstance(value, list) else value


@pytest.fixture(scope="module")
def market():
    """No what-if changes it, so the tests share it."""
    market = Replay()
    market.process(OPENING)
    return market


@pytest.mark.parametrize("seed", range(2))
def test_a_what_if_gives_what_sending_the_messages_and_closing_gives_and_changes_nothing(seed):
    stream, rng = troubled(clean_days(seed, 14), seed, most_delay=4), random.Random(seed)
    replay, outputs, day, seen = Replay(), [], [], set()

    for sent in stream:
        day.append(sent)
        if sent["type"] == "close":
            cut = rng.choice((0, rng.randrange(len(day))))
            outputs += replay.process(day[:cut])
            expected, head = what_if(replay, *day[cut:-1])
            outputs += (real := replay.process(day[cut:]))
            assert without_sources(expected) == without_sources(real)
            assert head["closed"] == sent["date"]
            day, seen = [], seen | {output["type"] for output in real}

    assert outputs == replayed(stream)
    assert seen >= {"restatement", "rebalance", "breach_alert", "exposure"}


def test_a_price_shock_shows_its_alert_and_its_trade(market):
    outputs, head = what_if(market, price("S0", 400))

    assert outputs.of("breach_alert", index="CAPPED")[0]["status"] == "breached"
    assert outputs.one("rebalance")["weights"]["S0"] == pytest.approx(0.09)
    assert head == {"closed": TODAY, "waiting": [], "repeated": []}


def test_an_order_shows_the_breach_that_it_would_cause_and_its_cure(market):
    outputs, _ = what_if(market, message("order", portfolio="FUND", security="S0", quantity=40))

    fund = outputs.one("fund_status")
    assert (fund["verdict"], fund["cure"][0]["security"]) == ("breach", "S0")
    assert outputs.of("breach_alert", index="FUND")[0]["episodes"][0]["cause"] == "active"


def test_what_is_rejected_repeated_or_dated_later_is_told_by_its_number(market):
    split = message("split", security="S0", ratio=2, id="twice")
    later = message("deletion", security="S2", date="2024-06-12")
    faulty = message("prices", prices={"S3": -1, "S4": 101})

    outputs, head = what_if(market, split, split, later, message("retire", index="ALL"), faulty)

    assert [letter["source"]["line"] for letter in outputs.of("dead_letter")] == [4, 5]
    assert (head["repeated"], head["waiting"]) == ([2], [3])
    assert "S2" in outputs.one("index_close", index="ALL")["weights"]


def test_until_closes_the_days_up_to_a_later_event(market):
    later = message("deletion", security="S2", date="2024-06-12")

    outputs, head = what_if(
        market, later, until=date(2024, 6, 12), types=["index_close"], indexes=["ALL"]
    )

    assert [close["date"][-2:] for close in outputs] == ["05", "06", "07", "10", "11", "12"]
    assert ["S2" in close["weights"] for close in outputs] == [True] * 4 + [False] * 2
    assert (head["closed"], head["waiting"]) == ("2024-06-12", [])


@pytest.mark.parametrize(
    ("until", "cause"), [(SECOND, "before the business date"), ("2025-01-01", "over 70 days")]
)
def test_an_until_out_of_reach_is_refused(market, until, cause):
    with pytest.raises(UnansweredError, match=cause):
        what_if(market, until=date.fromisoformat(until))


def test_a_late_event_shows_its_restatement(market):
    outputs, _ = what_if(market, message("dividend", security="S0", amount=1, date=SECOND))

    [day] = outputs.one("restatement", index="ALL")["levels"]
    assert (day["date"], day["total_return_level"]) == (SECOND, pytest.approx(1004.4))


def test_messages_that_close_the_day_themselves_get_no_further_close(market):
    outputs, head = what_if(market, message("close", date=TODAY))

    assert outputs.one("index_close", index="ALL")["date"] == head["closed"] == TODAY


def test_before_any_close_the_first_day_with_prices_closes():
    outputs, head = what_if(Replay(), *OPENING[: OPENING.index(message("close", date=FIRST))])

    assert outputs.one("index_close", index="ALL")["date"] == head["closed"] == FIRST


def test_an_answer_that_is_too_large_says_how_to_ask_for_less(market, monkeypatch):
    monkeypatch.setattr(answers, "MOST_ANSWER_BYTES", 1000)

    with pytest.raises(UnansweredError, match="some types of output"):
        what_if(market)


def test_a_fork_that_fails_is_killed_or_takes_too_long_says_so():
    with pytest.raises(ForkError, match="ZeroDivisionError"):
        Fork(lambda: 1 / 0, 60).result()
    with pytest.raises(ForkError, match="signal 9"):
        Fork(lambda: os.kill(os.getpid(), signal.SIGKILL), 60).result()
    with pytest.raises(TimeoutError):
        Fork(lambda: time.sleep(60), 1).result()


def test_a_fork_keeps_none_of_the_connections():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        with pytest.raises(ForkError, match="Bad file descriptor"):
            Fork(lambda: ours.send(b"fork"), 60).result()
        ours.send(b"parent")
        assert theirs.recv(100) == b"parent"


def test_a_fork_and_its_parent_each_keep_their_own_history():
    store, large = TemporaryStore(), 3 * 2**20
    old, (reading, writing) = store.put(b"o" * large), os.pipe()

    def work():
        os.read(reading, 1)
        return store.get(store.put(b"child")) + store.get(old)[-3:]

    fork = Fork(work, 60)
    first, own = store.put(b"first"), store.put(b"parent")
    assert store.get(first) == b"first"
    store.keep_only([Stored(own, 0)])
    os.write(writing, b"!")

    assert fork.result() == b"childooo"
    assert (store.get(own), store.get(old), store.size()) == (b"parent", b"", 6)
    os.close(reading), os.close(writing)


def test_a_value_that_lacks_a_part_is_never_taken_for_whole():
    joiner = PartJoiner()
    records = [(b"a", b"1/2 x"), (b"b", b"2/2 y"), (b"c", None), (b"a", b"2/2 z"), (b"d", b"{}")]

    assert [joiner.add(*record) for record in records] == [None, None, None, b"xz", None]


def test_a_what_if_that_restates_history_keeps_no_state_for_later():
    replay = Replay(state_interval=100)
    replay.process(OPENING)
    replay.timeline.copier = lambda *_: pytest.fail("the fork would have forked again")
    late = price("S1", 99) | {"date": FIRST, "correction": True}

    outputs, _ = what_if(replay, late, until=date.fromisoformat(TODAY) + timedelta(days=35))

    assert outputs.of("announcement", kind="restated")
    assert len({close["date"] for close in outputs.of("index_close")}) > 20
