"""How far back a correction reaches, what the history costs, and what it does when that is lost."""

import itertools
import json

import pytest

from closebell.history.restating import Restating
from closebell.history.store import TemporaryStore
from closebell.history.timeline import Timeline
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.context import Rules
from tests.corrections.test_cases import CASES
from tests.indexes.markets import close, index, latest, open_market, tick, today, tomorrow
from tests.support.command import json_lines, run
from tests.support.desk import Desk, message
from tests.support.streams import assert_close_to, trading_days

SIZES = {"A": 50, "B": 50}


def test_disk_and_memory_stop_growing_at_the_correction_days():
    timeline, sizes = Timeline(store := TemporaryStore(), state_interval=5), []
    timeline.configure(Rules(correction_days=14))
    days = trading_days(seed=1, securities=4, ticks=1, passing=0)
    for _ in range(4):
        for sent in itertools.chain.from_iterable(itertools.islice(days, 30)):
            timeline.process(check(json.dumps(sent).encode()), FileSource("stream", 1))
        store.keep_only(list(timeline.stored()))
        sizes.append((len(timeline.days), store.size()))

    assert max(count for count, _ in sizes) <= 16
    # The states in it still grow, until ids expire after 400 days.
    assert sizes[-1][1] < 2 * sizes[1][1]


def test_a_late_event_is_pending_until_the_close_and_alerts_use_it_meanwhile(desk):
    sizes = {"A": 8} | {f"S{rank}": 4 for rank in range(23)}
    open_market(desk, sizes, index("CAP", "capped", parent="ALL"))
    close(desk, A=100)
    assert tick(desk, A=1000).one("breach_alert")["suspect"] == ["A"]

    outputs = desk.send(message("split", security="A", ratio=0.1, date=today(desk)))

    assert outputs.one("breach_alert")["status"] == "cleared"
    assert desk.engine.status().pending_corrections == 1
    assert not close(desk).of("rebalance")
    assert desk.engine.status().pending_corrections == 0


def test_an_event_that_was_rejected_counts_once_a_correction_supplies_its_security(desk):
    open_market(desk, SIZES)
    spun_off = today(desk)
    close(desk, A=80, N=20)
    split = message("split", security="N", ratio=2, date=today(desk))
    assert desk.offer(split).one("dead_letter")
    close(desk, N=10)

    desk.send(message("spin_off", parent="A", security="N", price=20, date=spun_off))
    close(desk)

    assert (latest(desk)["level"], latest(desk)["weights"]["N"]) == pytest.approx((1000, 0.1))


def test_an_event_that_only_a_cancelled_one_made_possible_becomes_a_dead_letter(desk):
    open_market(desk, SIZES)
    desk.send(message("spin_off", id="s", parent="A", security="N", price=20, date=tomorrow(desk)))
    close(desk)
    desk.send(message("dividend", security="N", amount=1, date=tomorrow(desk)))
    close(desk)

    outputs = desk.offer(message("cancel", event="s", correction=True), message("restate"))

    assert json.loads(outputs.one("dead_letter")["payload"])["type"] == "dividend"
    assert outputs.one("rebalance")["deleted"] == ["N"]
    assert outputs.one("exposure_deleted")["company"] == "N"


def test_a_retry_of_what_was_corrected_or_cancelled_does_not_bring_it_back(desk):
    open_market(desk, SIZES)
    split = message("split", id="s", security="A", ratio=2, date=today(desk))
    cancel = message("cancel", event="s", correction=True)
    for sent in (split, split, cancel, split, cancel):
        desk.send(sent)
        close(desk, A=100)

    assert latest(desk)["level"] == pytest.approx(1000)
    assert [len(each["causes"]) for each in desk.outputs.of("restatement")] == [1]


def test_late_information_holds_from_now_on_unless_it_is_a_correction(desk):
    open_market(desk, SIZES)
    count = message(
        "share_change",
        security="A",
        shares=3 * desk.engine.master.listing("B").shares,
        date=today(desk),
    )
    close(desk, A=110)
    desk.send(count)
    assert not close(desk).of("restatement")

    desk.send(count | {"correction": True})

    assert close(desk).one("restatement")["levels"][0]["level"] == pytest.approx(1075)


def test_undated_prices_stay_with_their_days_when_closes_are_reopened(desk):
    open_market(desk, SIZES)
    days = []
    for price in (110, 120, 130):
        days.append(today(desk))
        tick(desk, A=price)
        close(desk)

    outputs = desk.send(
        message("reopen", date=days[0]), *(message("close", date=day) for day in days)
    )

    assert [each["level"] for each in outputs.of("index_close")] == pytest.approx(
        [1050, 1100, 1150]
    )


def test_a_month_end_and_the_ratios_follow_a_restatement(desk):
    open_market(desk, SIZES)
    desk.send(message("financials", company="A", period_end="2023-12-31", shares=1, earnings=10))
    desk.close("2024-01-31", {"A": 100})
    deal = message("acquisition", id="d", acquirer="B", target="A", cash=100, date="2024-01-30")

    assert list(desk.send(deal, message("restate")).one("month_end")["companies"]) == ["B"]
    outputs = desk.send(message("cancel", event="d", correction=True), message("restate"))

    assert list(outputs.one("month_end", month="2024-01")["companies"]) == ["A", "B"]
    assert outputs.one("security_ratios")["eps"] == 10


@pytest.mark.parametrize(
    ("sent", "error"),
    [
        (message("reopen", date="2024-01-02"), "where the history begins"),
        (message("reopen", date="2024-02-01"), "no day from 2024-02-01 on has closed"),
        (message("cancel", event="old", correction=True), "where the history begins"),
        (message("price", security="A", price=1, correction=True), "is missing from a correction"),
        (message("close", date="2024-01-10", correction=True), "Publish a reopen"),
    ],
)
def test_a_correction_that_cannot_be_made_is_refused(sent, error):
    desk = Desk(Rules(correction_days=2))
    open_market(desk, SIZES)
    desk.send(message("split", id="old", security="A", ratio=2))
    for _ in range(4):
        close(desk)

    assert error in desk.reject(sent)


def test_a_member_with_no_price_for_five_closes_is_announced_once(desk):
    open_market(desk, SIZES)
    for _ in range(8):
        close(desk, A=100)

    notice = desk.outputs.one("announcement", kind="suspect_stale")
    assert (notice["date"], notice["securities"]) == ("2024-01-09", ["B"])


def test_a_lost_history_is_reported_and_begins_anew():
    desk = Desk(shadow=False)
    open_market(desk, SIZES)
    late = message("dividend", security="A", amount=1, date=today(desk))
    close(desk)
    desk.timeline.store.keep_only([])

    outputs = desk.offer(late, message("close", date=today(desk)))

    assert "a part of the history is lost" in outputs.one("dead_letter")["error"]
    assert outputs.one("index_close")
    desk.send(message("price", security="A", price=110, date=latest(desk)["date"], correction=True))
    assert close(desk).one("restatement")["levels"][0]["level"] == pytest.approx(1050)


def test_a_restatement_that_raises_stops_no_close(monkeypatch):
    desk, faults = Desk(shadow=False), []
    desk.timeline = Timeline(TemporaryStore(), on_fault=faults.append)
    open_market(desk, SIZES)
    monkeypatch.setattr(Restating, "run", lambda _: 1 / 0)

    outputs = desk.offer(
        message("dividend", security="A", amount=1, date=today(desk)),
        message("close", date=today(desk)),
    )

    assert "ZeroDivisionError" in outputs.one("dead_letter")["error"]
    assert (len(faults), len(outputs.of("index_close"))) == (1, 1)


def test_replay_sums_up_what_was_suspect():
    done = run("replay", CASES / "missed_2for1_silent.jsonl")

    assert json_lines(done.stdout).last("index_close")["level"] == 751
    assert "Suspect data was used" in done.stderr
    assert '{"type":"split","date":"2024-06-04","security":"A","ratio":2}' in done.stderr


def test_explain_says_why_a_level_moved_and_what_was_published_first():
    case = CASES / "late_reverse_split_capped.jsonl"
    dumb_terminal = {"TERM": "dumb", "FORCE_COLOR": "1"}

    done = run("explain", "C", "--date", "2024-06-04", case, env=dumb_terminal)

    assert "…" not in done.stdout
    assert "Level: 1,000.00, +0.000% from 1,000.00" in done.stdout, done.stderr
    assert f'"ratio":0.03333333333333333}} ({case}, line 32)' in done.stdout
    assert "First: level 3,230.77" in done.stdout
    assert "the breach rebalance withdrawn" in done.stdout


def count(shares, day, **fields):
    return message("share_change", security="A", shares=shares, date=day, **fields)


DAY = "2024-01-05"
WRONG_AND_RIGHT = {
    "the same count": (count(9000, DAY), count(9000, DAY)),
    "another count": (count(9, DAY), count(9000, DAY)),
    "a definition": tuple(message("security", security="A", shares=n, date=DAY) for n in (9, 9000)),
    "a deletion": tuple(message("deletion", security="A", price=n, date=DAY) for n in (5, 50)),
    "holdings": tuple(
        message("portfolio", portfolio="F", holdings={"A": n, "B": 5}, date=DAY) for n in (90, 9)
    ),
}


@pytest.mark.parametrize("case", WRONG_AND_RIGHT)
@pytest.mark.parametrize(
    ("sent", "corrected"), [(0, 0), (0, 4), (1, 4), (2, 4), ("undated", 4)], ids=str
)
def test_a_correction_with_no_id_replaces_its_like_whenever_that_came(case, sent, corrected):
    def run_with(messages):
        desk = Desk(shadow=False)
        open_market(desk, SIZES, message("portfolio", portfolio="F", holdings={"A": 1}))
        for day in range(5):
            desk.send(*(each for when, each in messages if when == day))
            close(desk, A=100 + 10 * day, B=100 - day)
        return [
            (latest(desk, name)["level"], latest(desk, name)["weights"]) for name in ("ALL", "F")
        ]

    wrong, right = WRONG_AND_RIGHT[case]
    first = (2, wrong | {"date": None}) if sent == "undated" else (sent, wrong)

    assert_close_to(
        run_with([first, (corrected, right | {"correction": True})]), run_with([(0, right)])
    )


def test_a_close_that_has_an_id_can_be_sent_again_after_it_is_reopened(desk):
    open_market(desk, SIZES)
    again = message("close", id="c", date=today(desk))

    outputs = desk.send(again, message("reopen", date=again["date"]), again)

    assert [each.get("revision") for each in outputs.of("index_close")] == [None, 1]


def test_a_corrected_dividend_with_no_id_is_announced_as_a_second_one(desk):
    open_market(desk, SIZES)
    paid = message("dividend", security="A", amount=5, date=today(desk))

    outputs = desk.send(paid, paid | {"amount": 0.5, "correction": True})

    assert outputs.one("announcement", kind="suspect_event")["events"][0] == outputs[0]["event"]


def test_a_late_retry_of_one_correction_does_not_undo_the_next(desk):
    open_market(desk, SIZES)
    split = message("split", id="s", security="A", date=today(desk))
    first, second = (split | {"ratio": ratio, "correction": True} for ratio in (4, 2))
    desk.send(split | {"ratio": 3}, first, second, message("restate"))

    assert "a later correction has replaced" in desk.reject(first)
