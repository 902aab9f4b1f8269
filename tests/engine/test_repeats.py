import pytest

from tests.support.desk import message, security


def split(**fields):
    return message("split", **{"security": "A", "ratio": 2, **fields})


def shares(desk):
    return desk.engine.master.listing("A").shares


@pytest.fixture(autouse=True)
def _open(desk):
    desk.send(security("A"))
    desk.close("2024-06-03", {"A": 100})


@pytest.mark.parametrize("fields", [{}, {"id": "s"}, {"date": "2024-06-05"}])
def test_a_retry_applies_once(desk, fields):
    desk.send(split(**fields), split(**fields, meta={"attempt": 2}))
    desk.close("2024-06-04")

    assert shares(desk) == 2000


def test_a_retry_after_the_event_was_applied_is_ignored(desk):
    desk.send(split(date="2024-06-05"))
    desk.close("2024-06-04")

    assert desk.send(split(date="2024-06-05")) == []
    assert desk.send(split()) == []
    assert shares(desk) == 2000


def test_an_undated_event_with_no_id_is_new_on_another_day(desk):
    desk.send(split())
    desk.close("2024-06-04")
    desk.send(split())

    assert shares(desk) == 4000


def test_other_terms_replace_a_waiting_message(desk):
    desk.send(split(id="s", date="2024-06-20"), split(id="s", date="2024-06-05", ratio=3))
    desk.close("2024-06-28")

    assert shares(desk) == 3000


def test_a_rejected_amendment_leaves_the_waiting_message(desk):
    desk.send(split(id="s", date="2024-06-05"))

    assert desk.reject(split(id="s", security="B")).startswith("security: no security or company")
    desk.close("2024-06-04")
    assert shares(desk) == 2000


def test_other_terms_are_rejected_once_the_message_was_applied(desk):
    desk.send(split(id="s"))

    assert desk.reject(split(id="s", ratio=3)).startswith('id: "s" was used')


def test_an_id_is_scoped_to_its_type(desk):
    desk.send(split(id="1"), message("share_change", id="1", security="A", shares=2100))

    assert shares(desk) == 2100


def test_a_message_rejected_on_its_day_does_not_use_up_its_id(desk):
    desk.send(split(id="s", security="B", date="2024-06-05"))
    letter = desk.offer(message("close", date="2024-06-04")).one("dead_letter")
    desk.send(split(id="s"))

    assert letter["source"] == {"file": "test", "line": 4}
    assert shares(desk) == 2000


def test_an_id_lasts_400_days(desk):
    desk.send(split(id="s"))
    desk.close("2025-07-09", jump=True)
    desk.send(split(id="s"))
    assert shares(desk) == 2000

    desk.close("2025-07-10")
    desk.send(split(id="s"))
    assert shares(desk) == 4000


def test_a_cancelled_event_never_applies_even_if_it_is_retried(desk):
    event, cancel = split(id="s", date="2024-06-05"), message("cancel", event="s")
    desk.send(event, cancel, event, cancel)
    desk.close("2024-06-04")

    assert shares(desk) == 1000


def test_only_a_waiting_event_can_be_cancelled(desk):
    desk.send(split(id="s"))

    assert desk.reject(message("cancel", event="s")).startswith("event: no corporate event")


def test_cancel_asks_which_of_two_events_is_meant(desk):
    desk.send(
        split(id="1", date="2024-06-05"),
        message("deletion", id="1", security="A", date="2024-06-05"),
    )

    assert "event_type" in desk.reject(message("cancel", event="1"))
    desk.send(message("cancel", event="1", event_type="deletion"))
    desk.close("2024-06-04")
    assert shares(desk) == 2000


def test_a_retried_price_does_not_undo_a_later_one(desk):
    first = message("price", id="p", security="A", price=101)
    desk.send(first, message("price", security="A", price=102), first)

    assert desk.engine.master.quote("A").price == 102
