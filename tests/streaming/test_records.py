import orjson
from hypothesis import given
from hypothesis import strategies as st

from closebell.streaming import records
from closebell.streaming.records import Encoder, Joiner

encode = Encoder().encode
names = st.text(min_size=1, max_size=8)


def decode(values):
    joiner = Joiner()
    return filter(None, (joiner.add(orjson.loads(value)) for value in values))


def rebalance(**fields):
    return {"type": "rebalance", "id": "r", "date": None, "index": "I", **fields}


@given(st.dictionaries(names, st.floats(0, 1)), st.lists(names), st.integers(150, 2000))
def test_parts_join_to_the_output_that_was_split(weights, added, limit):
    output = rebalance(weights=weights, added=added, turnover=0.5)
    original, records._PART_BYTES = records._PART_BYTES, limit
    try:
        parts = encode(output)
    finally:
        records._PART_BYTES = original

    assert list(decode(part.value for part in parts)) == [output]
    assert len({dict(part.headers)["ce_id"] for part in parts}) == len(parts)


def test_the_largest_index_allowed_fits_default_kafka_limits():
    members = [f"{number:0200}" for number in range(100_000)]
    weights = dict.fromkeys(members, 1 / 300_000)

    parts = encode(rebalance(weights=weights, factors=weights, added=members))

    assert max(len(part.value) for part in parts) < 1_000_000
    assert {orjson.loads(part.value)["parts"] for part in parts} == {len(parts)}


def test_a_compacted_topic_takes_an_output_whole_if_it_can_and_else_keeps_every_part():
    output = {"type": "exposure", "id": "e", "date": None, "company": "A"}
    output["segments"] = [{"name": "x" * 500}] * 5000

    [whole] = Encoder(size_limits={"exposures": 2**25}).encode(output)
    parts = encode(output)

    assert list(decode([whole.value])) == list(decode(p.value for p in parts)) == [output]
    assert [part.key for part in parts] == [b"A", b"A/2", b"A/3"]
    assert {part.subject for part in parts} == {b"A"}


def test_an_output_joined_halfway_is_dropped_and_not_shown_in_part():
    large = rebalance(weights={f"{number:0200}": 0.1 for number in range(10_000)})
    values = [part.value for part in encode(large) + encode(rebalance(id="next"))]

    assert [output["id"] for output in decode(values[1:])] == ["next"]
