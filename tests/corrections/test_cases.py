"""Late events, wrong prices and mistyped closes, with remedies. Values are model-labelled."""

import json
from pathlib import Path

import pytest

from tests.support.desk import message

CASES = Path(__file__).with_name("cases")


def stream(case):
    return [json.loads(line) for line in (CASES / f"{case}.jsonl").read_text().splitlines()]


def with_remedy(case, before, *remedies):
    """Return a stream with the remedies put before the close of a day."""
    sent = stream(case)
    at = sent.index(message("close", date=before))
    return [*sent[:at], *remedies, *sent[at:]]


def levels(outputs, index="P", **fields):
    close = outputs.last("index_close", index=index, **fields)
    return pytest.approx((close["level"], close["total_return_level"]), abs=5e-3)


def right_price(day, price):
    return message("price", date=day, security="A", price=price, correction=True)


@pytest.mark.parametrize(
    ("case", "index", "expected"),
    [
        ("late_reverse_split_capped", "P", (1000, 1000)),
        ("late_reverse_split_capped", "C", (1000, 1000)),
        ("late_dividend_across_split", "P", (990, 1000)),
        ("spin_off_one_day_late", "P", (988.9088, 988.9088)),
        ("late_spin_off_moves_level", "P", (1000, 1000)),
        ("late_rights", "P", (1000, 1000)),
        ("shares_after_late_split", "P", (1000, 1000)),
        ("rights_on_ex_date", "I", (958.62, 958.62)),
    ],
)
def test_a_late_event_is_restated_unasked(desk, case, index, expected):
    assert levels(desk.send(*stream(case)), index) == expected


@pytest.mark.parametrize(
    ("case", "weight"), [("shares_after_late_split", 0.5), ("rights_on_ex_date", 0.640)]
)
def test_a_late_event_leaves_the_right_weights(desk, case, weight):
    assert desk.send(*stream(case)).last("index_close")["weights"]["A"] == pytest.approx(
        weight, abs=5e-4
    )


@pytest.mark.parametrize(
    ("case", "wrong"), [("fat_finger_close", 1000), ("fat_finger_silent", 145)]
)
def test_a_rebalance_on_a_wrong_price_is_withdrawn_in_one_trade(desk, case, wrong):
    outputs = desk.send(*with_remedy(case, "2024-06-05", right_price("2024-06-04", 100)))

    assert outputs.of("announcement", kind="suspect_price")[0]["price"] == wrong
    caused = outputs.one("rebalance", reason="breach")
    assert caused["suspect"] == outputs.of("breach_alert", status="breached")[0]["suspect"] == ["A"]
    restatement = outputs.one("restatement", index="C")
    assert [each["id"] for each in restatement["withdrawn_rebalances"]] == [caused["id"]]
    [day] = restatement["levels"]
    assert (day["date"], day["level"]) == ("2024-06-04", pytest.approx(1000))
    assert (
        day["published_level"] == outputs.one("index_close", index="C", date="2024-06-04")["level"]
    )
    trade = outputs.one("rebalance", restatement=restatement["id"])
    assert (trade["reason"], trade["weights"]["A"]) == ("review", pytest.approx(1 / 13))
    assert trade["previous_weights"]["A"] < 0.07
    for index in "PC":
        assert levels(outputs, index, date="2024-06-05") == (1000, 1000)
        assert outputs.last("index_close", index=index)["weights"]["A"] == pytest.approx(1 / 13)


def test_an_inverted_rate_is_announced_with_the_right_one(desk):
    notice = desk.send(*stream("wrong_fx")).of("announcement", kind="suspect_rate")[0]

    assert "JPY moved 22,500-fold" in notice["text"]
    assert notice["remedies"][0]["rates"] == {"JPY": pytest.approx(150)}


def test_a_wrong_rate_is_corrected_by_the_message_that_its_announcement_gives(desk):
    *wrong, rates, close = stream("wrong_fx_capped")
    outputs = desk.send(*wrong)
    notice = outputs.one("announcement", kind="suspect_rate", date="2024-06-04")
    assert outputs.one("rebalance", reason="breach")["suspect"] == ["JPY"]

    assert levels(desk.send(*notice["remedies"], rates, close), "C") == (1000, 1000)


def test_a_dividend_that_has_applied_is_amended_only_with_the_flag(desk):
    *sent, amendment, _, cancel, close = stream("wrong_dividend_undo")
    desk.send(*sent)
    assert '"correction": true' in desk.reject(amendment)
    assert '"correction": true' in desk.reject(cancel)

    assert levels(desk.send(amendment | {"correction": True}, close)) == (997.5, 1000)


def test_closes_that_a_mistyped_one_skipped_are_dead_letters_until_it_is_reopened(desk):
    sent = stream("close_typo_month")
    letters = desk.offer(*sent).of("dead_letter")
    assert ["reopen" in letter["error"] for letter in letters] == [True] * 3

    closes = [json.loads(letter["payload"]) for letter in letters]
    outputs = desk.send(message("reopen", date="2024-06-04"), *closes)

    assert [close["level"] for close in outputs.of("index_close")] == pytest.approx(
        [1005, 1050, 1100]
    )
    assert [(day["date"], day["level"]) for day in outputs.one("restatement")["levels"]] == [
        ("2024-07-04", None)
    ]


def test_a_close_that_comes_before_its_prices_is_announced_and_can_be_sent_again(desk):
    *early, close, prices, next_close = stream("close_early")
    notice = desk.send(*early).one("announcement", kind="suspect_close")
    assert "has a price dated 2024-06-04" in notice["text"]

    again = desk.send(*notice["remedies"], close, prices, next_close).of("index_close")

    assert [(each["level"], each.get("revision")) for each in again] == [(1100, 1), (1100, None)]
    assert len({output["id"] for output in desk.outputs}) == len(desk.outputs)


def test_a_deal_that_is_withdrawn_gives_the_target_back(desk):
    sent = [
        each | {"correction": True} if each["type"] == "cancel" else each
        for each in stream("deal_withdrawn")
    ]

    outputs = desk.send(*sent)

    assert levels(outputs) == (900, 900)
    assert outputs.one("rebalance", reason="review")["added"] == ["T"]
    for company, china in (("A", 0.1), ("T", 0.9)):
        exposure = outputs.last("exposure", company=company)
        assert (exposure["countries"]["CN"], exposure["event_flag"]) == (china, None)


def test_like_events_are_announced_with_the_cancellation(desk):
    notices = desk.send(*stream("duplicate_split_two_ids")).of("announcement", kind="suspect_event")
    assert [notice["events"] for notice in notices] == [["v1", "v2"]] * 2

    desk.send(*(notice["remedies"][0] for notice in notices))

    assert levels(desk.close("2024-06-06")) == (995, 1000)


def test_a_fall_by_half_is_announced_as_a_split(desk):
    notice = desk.send(*stream("missed_2for1_silent")).one("announcement", kind="suspect_price")
    assert "2-for-1 split" in notice["text"]

    desk.send(notice["remedies"][0])

    assert levels(desk.close("2024-06-05")) == (1002, 1002)


def test_pounds_for_pence_are_named(desk):
    notice = desk.send(*stream("gbx_gbp_flip")).one("announcement", kind="suspect_price")
    assert "pounds for pence" in notice["text"]

    outputs = desk.send(*notice["remedies"], right_price("2024-06-05", 587.2), message("restate"))

    assert outputs.one("restatement")["levels"][0]["level"] == pytest.approx(960.3, abs=0.05)


def test_correcting_a_past_price_is_not_suspect_and_nor_is_the_next_right_one(desk):
    sent = stream("fat_finger_close")
    desk.send(*sent[: sent.index(message("close", date="2024-06-04")) + 1])

    outputs = desk.send(right_price("2024-06-04", 100), message("price", security="A", price=101))

    assert not outputs.of("announcement", kind="suspect_price")
    assert not desk.engine.status().suspect
    wrong_again = desk.send(message("price", security="A", price=1000))
    assert wrong_again.one("announcement", kind="suspect_price")["previous"] == 100


@pytest.mark.parametrize(
    ("remedy", "companies"), [(0, {"AAA"}), (1, {"AAA", "BBB"})], ids=["mend", "cancel"]
)
def test_a_mistyped_acquirer_is_announced_and_can_be_put_right(desk, remedy, companies):
    notice = desk.send(*stream("typo_acquirer")).one("announcement", kind="suspect_party")
    assert 'The nearest name is "AAA"' in notice["text"]

    outputs = desk.send(notice["remedies"][remedy], message("restate"))

    assert set(desk.engine.master.slots) == companies
    changed = outputs.one("exposure", cause="restatement")
    assert (changed["company"], changed["event_flag"]) == (("AAA", 1), ("BBB", None))[remedy]
