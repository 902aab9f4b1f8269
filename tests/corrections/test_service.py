"""Restatements, backups and restores on real Kafka."""

import gzip
import itertools
import json
import signal
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from closebell.local.ports import free_port
from closebell.messages.topics import OutputTopic
from tests.corrections.troubles import EVENTS, HOLDER_EVENTS, clean_days, standing_levels, troubled
from tests.faults.crashing import RESTATEMENT_STEPS
from tests.support.command import COMMAND, ForkedChild, environment
from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.real_data import real_data
from tests.support.streams import assert_close_to, assert_same_results, replayed


def process_through_kills(deployment, messages):
    """The engine dies at each step of a restatement in turn, and the next carries on."""
    deployment.start("intake")
    deployment.client.publish(*messages)
    for step in RESTATEMENT_STEPS:
        program = [sys.executable, "-m", "tests.faults.crashing", step]
        assert (
            deployment.spawn("engine", program, failover_seconds=2).process.wait(240)
            == -signal.SIGKILL
        )
    deployment.start("engine", failover_seconds=2)
    deployment.client.wait(240)
    return deployment.outputs()


@pytest.mark.long
def test_restatements_are_there_once_whatever_step_the_engine_dies_at(deployment):
    stream = troubled(clean_days(seed=5, count=25), seed=5, most_delay=4)

    outputs = process_through_kills(deployment, stream)

    assert outputs.of("restatement")
    assert_same_results(outputs, replayed(stream))


def five_days_late(stream):
    late = []
    for sent in stream:
        if sent["type"] in EVENTS:
            due = sum(each["type"] == "close" and each["date"] < sent["date"] for each in stream)
            late.append(
                (due + 5, sent if sent["type"] in HOLDER_EVENTS else sent | {"correction": True})
            )
    closes = itertools.count(1)
    for sent in stream:
        if sent["type"] not in EVENTS:
            yield sent
        if sent["type"] == "close":
            number = next(closes)
            yield from (event for after, event in late if after == number)
    yield from (event for after, event in late if after > number)
    yield message("restate")


@pytest.mark.timeout(1800)
@pytest.mark.long
def test_a_real_year_whose_events_are_all_five_days_late_ends_as_the_clean_one(request):
    with gzip.open(real_data("us-2024.jsonl.gz")) as lines:
        stream = [json.loads(line) for line in lines]

    outputs = process_through_kills(request.getfixturevalue("deployment"), five_days_late(stream))

    clean = replayed(stream)
    assert len(outputs.of("announcement", kind="restated")) > 10
    assert_close_to(standing_levels(in_order(outputs)), standing_levels(clean))
    for index in {close["index"] for close in clean.of("index_close")}:
        assert_close_to(*(each.last("index_close", index=index) for each in (outputs, clean)))


def test_a_backup_under_load_goes_on_to_the_same_closes_on_a_new_cluster(deployment, tmp_path):
    days, file = clean_days(seed=3, count=30), tmp_path / "backup.zip"
    # Sent again, these two would undo the split between them.
    days[2][:0] = [security("S9", 500, "GB"), message("split", security="S9", ratio=2)]
    # This needs the history from before the backup.
    days[-1][:0] = [message("dividend", security="S1", amount=99, date=days[4][-1]["date"])]
    deployment.start("intake", "engine", shards=2)
    deployment.send(*itertools.chain.from_iterable(days[:10]))
    with ThreadPoolExecutor(1) as pool:
        backup = pool.submit(deployment.command, "backup", file)
        for sent in itertools.chain.from_iterable(days[10:-1]):
            if not backup.done():
                deployment.send(sent)
    assert backup.result().returncode == 0, backup.result().stderr
    for child in deployment.children:
        child.kill()

    folder, port = tmp_path / "new", free_port()
    with Deployment(f"127.0.0.1:{port}", "", tmp_path) as restored:
        variables = restored.variables(
            kafka="", data_dir=folder, kafka_port=port, redis_port=free_port(), port=free_port()
        )
        up = ForkedChild(
            "up",
            [*COMMAND, "up", "--restore", str(file)],
            tmp_path / "up.log",
            environment(**variables),
        )
        restored.children.append(up)
        up.wait_until(lambda: "is ready" in up.log.read_text())
        assert "Publishers must send again" in up.log.read_text()
        again = restored.command("restore", file)
        assert (again.returncode, "nothing has been changed" in again.stderr) == (2, True)

        restored.send(*itertools.chain.from_iterable(days[1:]))

        outputs, expected = restored.outputs(), replayed(itertools.chain.from_iterable(days))
        for kind in ("index_close", "rebalance"):
            assert_same_results(outputs.of(kind), expected.of(kind))
        assert outputs.of("restatement")
        assert standing_levels(in_order(outputs)) == standing_levels(expected)
        explained = restored.command("explain", "ALL", "--date", days[4][-1]["date"])
        assert "Restated on" in explained.stdout, explained.stderr


def in_order(outputs):
    """Topics are read at different speeds. A restatement comes before the close of its day."""
    return sorted(
        outputs, key=lambda output: (output["date"] or "", output["type"] != "restatement")
    )


def flip_a_byte(whole):
    at = whole.index(b"snapshot") + 40
    return whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]


def test_a_damaged_or_newer_backup_is_refused_and_changes_nothing(service, kafka, tmp_path):
    service.send(security("A"), message("close", date="2024-06-03"))
    good, newer = tmp_path / "good.zip", tmp_path / "newer.zip"
    assert service.command("backup", good).returncode == 0
    with zipfile.ZipFile(newer, "w") as archive:
        archive.writestr("manifest.json", '{"format": 2}')
    faults = {
        "damaged": [good.read_bytes()[:-30], flip_a_byte(good.read_bytes())],
        "in format 2": [newer.read_bytes()],
    }

    with Deployment(kafka, "", tmp_path) as empty:
        for cause, contents in faults.items():
            for content in contents:
                (bad := tmp_path / "bad.zip").write_bytes(content)
                done = empty.command("restore", bad)
                assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
        assert not empty.cluster.visible_topics(OutputTopic)
        assert empty.command("restore", good).returncode == 0
        assert str(empty.client.status().last_close) == "2024-06-03"
