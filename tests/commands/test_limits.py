"""Input past a limit is refused by a process that has little memory and little processor time."""

import json
import resource
import subprocess

import pytest

from closebell.messages import limits
from tests.support.command import COMMAND, environment, json_lines
from tests.support.desk import message, security


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


def replay(tmp_path, *lines):
    path = tmp_path / "input.jsonl"
    texts = [security("FIRST"), *lines, security("LAST")]
    path.write_text("".join(f"{t if isinstance(t, str) else json.dumps(t)}\n" for t in texts))
    variables = environment(OPENBLAS_NUM_THREADS="1")
    done = subprocess.run(
        [*COMMAND, "replay", path], capture_output=True, text=True, env=variables, preexec_fn=capped
    )
    assert "Traceback" not in done.stderr
    outputs = json_lines(done.stdout)
    assert outputs.of("exposure", company="LAST")
    return outputs


def filing(segments):
    return message("segments", company="A", period_end="2023-12-31", segments=segments)


def names(count, start=0):
    return [f"S{number}" for number in range(start, start + count)]


def test_each_limit_gives_a_clear_refusal_and_stops_nothing(tmp_path):
    cases = {
        "4,000,000": message("price", security="A", price=1, meta="x" * 50_000_000),
        "32 levels": '{"type": "price", "meta": ' + "[" * 1_000_000 + "]" * 1_000_000 + "}",
        "500 characters": filing([{"name": "x" * 501, "revenue": 1}]),
        "limit is 1,000": filing([{"name": "Japan", "revenue": 1}] * 1001),
        "limit is 100,000": message(
            "index", index="I", method="market_cap", securities=names(100_001)
        ),
        "more faults": {"type": "price", **dict.fromkeys(names(200_000), 1)},
    }

    letters = replay(tmp_path, *cases.values()).of("dead_letter")

    assert len(letters) == len(cases)
    for words, letter in zip(cases, letters, strict=True):
        assert words in letter["error"]
        assert len(json.dumps(letter)) < 900_000


def test_prices_are_kept_for_a_limited_number_of_unknown_securities(tmp_path):
    batches = [
        message("prices", prices=dict.fromkeys(names(100_000, start), 1))
        for start in range(0, limits.UNKNOWN_SECURITIES + 1, 100_000)
    ]

    assert "no more than 200,000" in replay(tmp_path, *batches).one("dead_letter")["error"]


def test_a_message_of_nothing_but_bad_entries_gives_a_bounded_number_of_dead_letters(tmp_path):
    sent = message("prices", prices=dict.fromkeys(names(200_000), -1) | {"FIRST": 1})

    letters = replay(tmp_path, sent).of("dead_letter")

    assert len(letters) == limits.ENTRIES_REFUSED_ALONE + 1
    assert "199,000 more entries" in letters[-1]["error"]


@pytest.mark.long
def test_an_index_may_list_fifty_thousand_members(tmp_path):
    listed = names(50_000)
    outputs = replay(
        tmp_path,
        *(security(name) for name in listed),
        message("index", index="I", method="market_cap", securities=listed),
        message("prices", prices=dict.fromkeys(listed, 1)),
        message("close", date="2024-06-03"),
    )

    assert len(outputs.one("index_close")["weights"]) == 50_000
