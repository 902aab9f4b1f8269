import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from closebell.messages import limits
from closebell.messages.checking import check
from closebell.messages.topics import InputTopic
from tests.support.desk import message

#: Each line of an error is the field, and then the cause and the remedy.
ERROR = re.compile(r"(?s).+?: .+[.?]")


def checked(sent, topic=None):
    return check(sent if isinstance(sent, bytes) else json.dumps(sent).encode(), topic)


def price(**fields):
    return message("price", **{"security": "A", "price": 1, **fields})


def nested(levels):
    return json.loads("[" * levels + "]" * levels)


@pytest.mark.parametrize(
    ("sent", "error"),
    [
        (b"", "message: it is not JSON"),
        (b'{"type": "price"', "message: it is not JSON"),
        (b'{"type": "price", "security": "\\ud800", "price": 1}', "message: it is not JSON"),
        (b"[1]", "message: it is not a JSON object"),
        (b"[" * 100_000, "message: it is nested past 32 levels"),
        ({"security": "A"}, "type: is missing"),
        (message("prise"), 'type: "prise" is not an input type. Did you mean "price"?'),
        (price(volumn=1), 'volumn: is not a known field. The nearest is "volume"'),
        (message("price", security="A"), "price: is missing"),
        (price(price=0), "price: 0 is not above zero"),
        (price(price=-1.5), "price: -1.5 is not above zero"),
        (price(price=float("nan")), "price: NaN is not a finite number"),
        (price(price=float("inf")), "price: Infinity is not a finite number"),
        (price(price=1e300), "price: 1e+300 is too large"),
        (price(price=1e-300), "price: 1e-300 is too small"),
        (price(price="12.5"), 'price: "12.5" is not a number'),
        (price(price=True), "price: true is not a number"),
        (price(security=7203), "security: 7203 is not text"),
        (price(security=" "), "security: is empty"),
        (price(security="x" * 201), "security: is longer than 200 characters"),
        (price(date="03/04/2024"), "date: '03/04/2024' is not a date"),
        (price(date=1717372800), "date: '1717372800' is not a date"),
        (price(date="2023-02-29"), 'date: "2023-02-29" is no day of the calendar'),
        (price(date="9999-12-31"), "date: 9999-12-31 is out of range"),
        (price(currency="dollars"), 'currency: "dollars" is not a currency'),
        (price(meta=nested(32)), "meta: is nested past 32 levels"),
        (price(meta={"a": [float("nan")]}), "meta: holds a number that is not finite"),
        (
            message("security", security="A", country="Atlantis"),
            'country: "Atlantis" is not a known',
        ),
        (message("security", security="A", free_float=85), "free_float: 85 is above 1"),
        (message("acquisition", acquirer="A", target="A"), 'target: "A" cannot buy itself'),
        (message("gdp", year=5, gdp={"DE": 1}), "year: 5 is too small"),
        (
            message(
                "segments",
                company="A",
                period_end="2023-12-31",
                segments=[{"name": "x", "revenu": 1}],
            ),
            'segments[0].revenu: is not a known field. The nearest is "revenue"',
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_the_field_the_cause_and_the_remedy(sent, error):
    result = checked(sent)

    assert result.message is None
    [refusal] = result.refusals
    assert any(line.startswith(error) for line in refusal.error.splitlines()), refusal.error


def test_a_message_past_the_size_limit_is_refused_unread():
    [refusal] = check(b" " * (limits.MESSAGE_BYTES + 1)).refusals

    assert refusal.error.startswith("message: 4,000,001 bytes is past the limit")


def test_meta_may_fill_the_nesting_limit_and_is_kept():
    assert checked(price(meta=nested(31))).message.meta == nested(31)


@pytest.mark.parametrize("sent", [price(), message("prices", prices={"A": 1, "B": 0})])
def test_a_message_on_the_wrong_topic_is_refused_whole(sent):
    result = checked(sent, InputTopic.REFERENCE)

    assert result.message is None
    assert result.refusals[0].error.endswith("Publish it to prices.")


def test_a_bad_entry_is_refused_alone_in_a_form_that_can_be_mended():
    sent = message("prices", id="p", date="2024-06-03", prices={"A": 1, "B": 0}, volumes={"A": -1})

    result = checked(sent)

    assert (result.message.prices, result.message.volumes) == ({"A": 1}, {})
    assert [refusal.error.split(":")[0] for refusal in result.refusals] == ["prices.B", "volumes.A"]
    assert json.loads(result.refusals[0].payload) == message(
        "prices", date="2024-06-03", prices={"B": 0}
    )


def test_countries_come_as_codes_or_names_and_a_bad_one_is_refused_alone():
    result = checked(message("gdp", year=2024, gdp={"DEU": 1, "Japan": 2, "NA": 3, "World": 4}))

    assert result.message.gdp == {"DE": 1, "JP": 2, "NA": 3}
    assert result.refusals[0].error.startswith('gdp.World: "World" is not a known country')


@pytest.mark.parametrize(
    ("written", "read"), [("gbp", "GBP"), ("GBp", "GBX"), ("ZAc", "ZAc"), ("ILA", "ILA")]
)
def test_letter_case_never_turns_pence_into_pounds(written, read):
    assert checked(price(currency=written)).message.currency == read


@given(st.binary(max_size=200))
def test_no_bytes_make_the_check_raise(payload):
    [refusal] = check(payload).refusals

    assert ERROR.fullmatch(refusal.error)
    refusal.payload.encode()
