import itertools
import signal

import pytest

from closebell.sample import SAMPLE
from closebell.streaming.engine.checkpoints import all_checkpoints
from tests.support.command import json_lines, run
from tests.support.real_data import real_data
from tests.support.streams import assert_same_results, replayed, topic_of, trading_days


def stop(*children):
    for child in children:
        child.process.send_signal(signal.SIGTERM)
    for child in children:
        child.await_exit()
        assert child.process.returncode == 0, child.failure()


@pytest.mark.parametrize(
    ("file", "settings", "processes"),
    [
        (lambda: SAMPLE, {}, ["intake", "engine"]),
        (
            lambda: SAMPLE,
            {"shards": 3, "price_partitions": 4},
            ["intake", "intake", "engine", "engine"],
        ),
        (lambda: real_data("us-2024.jsonl.gz"), {}, ["intake", "engine"]),
    ],
    ids=["sample", "sample on three shards", "2024"],
)
def test_publishing_a_file_gives_what_replaying_it_gives(deployment, file, settings, processes):
    path = file()
    deployment.settings |= settings
    deployment.start(*processes)

    published = deployment.command("publish", path, "--wait")

    assert published.returncode == 0, published.stderr
    expected = json_lines(run("replay", path).stdout)
    assert expected.of("rebalance", reason="breach")
    assert_same_results(deployment.outputs(), expected)


@pytest.mark.long
def test_the_number_of_shards_can_change_and_the_journal_is_trimmed(deployment, plain):
    days, sent = trading_days(seed=3), []
    deployment.settings["failover_seconds"] = 2
    deployment.start("intake")

    def publish_a_week():
        week = list(itertools.chain.from_iterable(itertools.islice(days, 5)))
        sent.extend(week)
        for each in week:
            plain.send(topic_of(each), each)

    for shards in (1, 3, 2):
        deployment.settings["shards"] = shards
        publish_a_week()
        [engine] = deployment.start("engine")
        publish_a_week()
        deployment.client.wait()
        stop(engine)
        assert len(all_checkpoints(deployment.cluster)) == shards

    assert_same_results(deployment.outputs(), replayed(sent))
    cluster = deployment.cluster
    journal, snapshots = cluster.partition("journal"), cluster.partition("snapshots")
    assert cluster.beginnings([journal])[journal] > cluster.ends([journal])[journal] / 2
    assert cluster.beginnings([snapshots])[snapshots] == all_checkpoints(cluster)[0].snapshot.start


def test_an_engine_with_another_number_of_shards_is_refused_while_the_others_run(service):
    service.send({"type": "close", "date": "2024-06-03"})

    intruder = service.spawn("engine", shards=2)

    assert intruder.process.wait(120) == 2
    assert "Stop them all" in intruder.log.read_text()
