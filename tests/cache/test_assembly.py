from types import SimpleNamespace

import orjson
from hypothesis import given
from hypothesis import strategies as st

from closebell.streaming.cache.assembly import Assembly
from closebell.streaming.cache.lag import Backlog


def parts_of(name, count):
    common = {"type": "index_close", "id": name, "date": None}
    if count == 1:
        return [common | {"weights": {"1": 1}}]
    return [
        common | {"weights": {str(part): 1}, "part": part, "parts": count}
        for part in range(1, count + 1)
    ]


def on_a_partition(values):
    return [
        SimpleNamespace(offset=offset, timestamp=0, topic="indexes", partition=0, value=value)
        for offset, value in enumerate(values)
    ]


@given(st.lists(st.integers(1, 4), min_size=1, max_size=6), st.randoms(use_true_random=False))
def test_a_restart_at_any_stored_offset_gives_each_output_whole_and_once(counts, random):
    queues = [parts_of(f"output {number}", count) for number, count in enumerate(counts)]
    interleaved = []
    while unfinished := [queue for queue in queues if queue]:
        interleaved.append(orjson.dumps(random.choice(unfinished).pop(0)))
    records = on_a_partition(interleaved)

    for crash in range(len(records) + 1):
        first = Assembly(0)
        outputs = first.add(records[:crash], crash)
        second = Assembly(first.offset)
        outputs += second.add(records[first.offset :], len(records))

        sizes = sorted((each.record["id"], len(each.record["weights"])) for each in outputs)
        assert sizes == [(f"output {number}", count) for number, count in enumerate(counts)]
        assert second.offset == len(records)


def test_records_that_are_no_outputs_are_passed_over():
    good = orjson.dumps(parts_of("good", 1)[0])
    assembly = Assembly(0)

    outputs = assembly.add(on_a_partition([None, b"{", b"[]", b"{}", good]), 6)

    assert [output.value for output in outputs] == [good]
    assert assembly.offset == 6


def test_lag_is_the_age_of_the_oldest_record_that_waits():
    backlog = Backlog()
    backlog.see_end(10, now=100)
    backlog.see_end(25, now=104)
    assert backlog.measure(now=105) == (25, 5)
    backlog.done = 12
    assert backlog.measure(now=106) == (13, 2)
    backlog.done = 30
    assert backlog.measure(now=107) == (0, 0)
