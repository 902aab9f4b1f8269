import base64
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from closebell.messages import Price, limits
from closebell.messages.envelopes import check_record
from closebell.messages.topics import InputTopic

PRICE = {"type": "price", "security": "Nestlé", "price": 1.5}
EVENT = {"specversion": "1.0", "id": "1", "source": "/feed", "type": "anything"}


def encoded(value):
    return value if isinstance(value, bytes) else json.dumps(value, ensure_ascii=False).encode()


def errors(value, topic=None):
    found = check_record(encoded(value), topic)
    return [refusal.error for checked in found for refusal in checked.refusals]


@pytest.mark.parametrize(
    "wrapped",
    [
        PRICE,
        b"\xef\xbb\xbf" + encoded(PRICE),
        json.dumps(PRICE).encode("utf-16"),
        [PRICE],
        json.dumps(PRICE),
        EVENT | {"data": PRICE},
        EVENT | {"type": "price", "data": PRICE},
        EVENT | {"type": "com.example.price", "data": {"security": "Nestlé", "price": 1.5}},
        EVENT | {"data": json.dumps(PRICE)},
        EVENT | {"data_base64": base64.b64encode(encoded(PRICE)).decode()},
        [EVENT | {"data": PRICE}],
        {"schema": {"type": "struct"}, "payload": PRICE | {"volume": None}},
        {"schema": {"type": "string"}, "payload": json.dumps(PRICE)},
        b"\0\0\0\1\x2c" + encoded(PRICE),
        b"\0\0\0\0\1" + encoded([{"schema": None, "payload": PRICE}]),
    ],
)
def test_a_wrapped_message_is_the_message(wrapped):
    [checked] = check_record(encoded(wrapped), InputTopic.PRICES)

    assert (checked.message, checked.refusals) == (Price(**PRICE), ())


@pytest.mark.parametrize(
    ("wrapped", "name"),
    [
        (b"\0\0\0\0\1\x0aprice", "Avro or Protobuf"),
        (gzip.compress(encoded(PRICE), mtime=0), "gzip"),
        (base64.b64encode(encoded(PRICE)), "base64"),
        (b"Struct{type=price}", "StringConverter"),
        (b"<price/>", "XML"),
        ({"Type": "Notification", "TopicArn": "a", "Message": "{}"}, "SNS"),
        ({"type": "update", "body": PRICE}, 'in its field "body"'),
        ({"items": [PRICE]}, 'in its field "items"'),
        (EVENT, "a CloudEvent with no data"),
        (EVENT | {"data_base64": "?"}, "not base64"),
        ([], "an empty array"),
        ([[[[[[[PRICE]]]]]]], "more than 6 wrappers"),
    ],
)
def test_any_other_wrapper_is_named(wrapped, name):
    [error] = errors(wrapped)

    assert name in error


def test_a_wrapper_hides_no_fault_of_the_message():
    assert "not a finite number" in errors([PRICE | {"volume": float("nan")}])[0]
    assert "does not belong on the topic" in errors(EVENT | {"data": PRICE}, InputTopic.GDP)[0]
    assert "is missing" in errors({"meta": {"note": 1}})[0]


def test_an_array_of_faults_gets_a_bounded_number_of_refusals():
    *_, last = found = errors([1] * 5000)

    assert len(found) == limits.ENTRIES_REFUSED_ALONE + 1
    assert "its last 4,000 messages were not read" in last


FIELDS = st.sampled_from(["type", "data", "data_base64", "specversion", "schema", "payload", "op"])
VALUES = st.recursive(
    st.none() | st.floats() | st.text(max_size=4) | st.sampled_from([PRICE, "price", "{", "[]"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner) | inner.map(json.dumps)
    ),
)


@given(st.binary(max_size=8), VALUES)
def test_every_record_gives_a_message_or_a_refusal(start, value):
    for payload in (encoded(value), start + encoded(value)):
        found = check_record(payload)

        assert found
        assert all(checked.message or checked.refusals for checked in found)
