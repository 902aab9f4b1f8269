"""Topics that are made anew or lose their last records cost no input, and change no result."""

import json
from itertools import islice

import pytest

from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.servers import LocalKafka, until
from tests.support.streams import assert_same_results, replayed, topic_of, trading_days
from tests.support.topics import cut_journal, cut_on_disk, end_of, recreate

MARKET = [
    security("A", shares=100),
    security("B", shares=100),
    message("index", index="I", method="market_cap", securities=["A", "B"]),
    message("prices", prices={"A": 10, "B": 10}, date="2024-06-03"),
    message("dividend", security="B", amount=0.01, date="2024-06-04"),
    message("close", date="2024-06-03"),
]
SPLIT_DAY = [
    message("split", security="A", ratio=2, date="2024-06-05"),
    message("close", date="2024-06-04"),
    message("price", security="A", price=5, date="2024-06-05"),
    message("close", date="2024-06-05"),
]


def levels(deployment):
    return [close["level"] for close in deployment.outputs("indexes")]


def last_words(child):
    assert child.process.wait(60) == 2
    return json.loads(child.log.read_text().splitlines()[-1])["message"]


@pytest.fixture
def service(deployment):
    deployment.settings["failover_seconds"] = 2
    deployment.start("intake", "engine")
    return deployment


def test_a_topic_that_is_made_anew_is_read_from_its_start(service):
    service.send(*MARKET)

    recreate(service, "corporate-events")
    done = service.command("publish", "-", "--wait", stdin=SPLIT_DAY)

    assert done.returncode == 0, done.stderr
    assert levels(service) == pytest.approx([1000, 1000, 1000])
    notice = service.outputs("announcements").one("announcement", kind="topic_recreated")
    assert notice["subject"] == f"{service.prefix}corporate-events"


def test_a_topic_that_comes_back_with_a_wrong_setting_is_refused_or_repaired(service):
    service.send(*MARKET)

    recreate(service, "corporate-events", message_timestamp_type="CreateTime")

    assert "Set it to LogAppendTime" in last_words(service.children[0])
    service.settings["topic_checks"] = "repair"
    service.start("intake")
    service.send(*SPLIT_DAY)
    assert levels(service) == pytest.approx([1000, 1000, 1000])


class Run:
    """Sends days of a stream through a plain producer."""

    def __init__(self, deployment, plain, seed):
        self.deployment, self.plain, self.sent = deployment, plain, []
        self._days = trading_days(seed)

    def send_days(self, count):
        for day in islice(self._days, count):
            for sent in day:
                self.plain.send(topic_of(sent), sent)
            self.sent += day

    def assert_right(self):
        self.deployment.client.wait()
        assert_same_results(self.deployment.outputs(), replayed(self.sent))


@pytest.mark.parametrize(
    ("engine_stops", "days_meanwhile"),
    [("killed", 0), ("killed", 4), ("with a snapshot", 0), ("early", 0)],
    ids=["short", "grown again", "behind the snapshot", "beyond the checkpoint"],
)
def test_what_the_journal_lost_is_read_from_the_inputs(
    service, plain, engine_stops, days_meanwhile
):
    intake, engine = service.children
    run = Run(service, plain, seed=3)
    run.send_days(1)
    service.client.wait()
    keep = end_of(service, "journal")
    if engine_stops == "early":
        engine.kill()
    run.send_days(2)
    until(lambda: not service.client.status().input_lag)
    if engine_stops != "early":
        service.client.wait()
    if engine_stops == "with a snapshot":
        engine.process.terminate()
        engine.await_exit()
        keep = 0
    engine.kill()
    intake.kill()

    cut_journal(service, keep)
    if days_meanwhile:
        service.start("intake")
        run.send_days(days_meanwhile)
        until(lambda: not service.client.status().input_lag)
    service.start("engine")

    run.assert_right()
    if not days_meanwhile:
        service.start("intake")
    run.send_days(1)
    run.assert_right()


def test_outputs_that_kafka_has_lost_are_reported_once(service):
    service.send(*MARKET)
    service.children[1].kill()
    recreate(service, "indexes")

    for day in ("2024-06-04", "2024-06-05"):
        [engine] = service.start("engine")
        service.send(message("close", date=day))
        engine.kill()

    notice = service.outputs("announcements").one("announcement", kind="outputs_lost")
    assert notice["subject"] == f"{service.prefix}indexes"
    assert levels(service) == pytest.approx([1000, 1000])


def test_a_journal_and_inputs_that_are_both_gone_are_refused_with_advice(service):
    service.send(*MARKET)
    keep = end_of(service, "journal")
    service.send(*SPLIT_DAY)
    for child in service.children:
        child.kill()
    cut_journal(service, keep)
    service.cluster.admin.delete_records({service.cluster.partition("corporate-events"): 2})

    advice = last_words(service.spawn("engine"))

    assert "corporate-events, partition 0, offset 1 is gone too" in advice
    assert "another --topic-prefix" in advice
    assert levels(service) == pytest.approx([1000, 1000, 1000])


@pytest.mark.servers
@pytest.mark.long
def test_a_power_cut_that_shortens_the_journal_and_an_input_loses_nothing(tmp_path):
    with LocalKafka(tmp_path) as broker, Deployment(broker.address, "", tmp_path) as deployment:
        children = deployment.start("intake", "engine", failover_seconds=2)
        deployment.send(*MARKET)
        keep = end_of(deployment, "journal")
        deployment.send(message("close", date="2024-06-04"))
        for child in (*children, broker):
            child.kill()
        cut_on_disk(tmp_path, f"{deployment.prefix}journal", keep)
        cut_on_disk(tmp_path, f"{deployment.prefix}corporate-events", 0)
        broker.restart()

        # The split takes the offset that the dividend had. The client is the one from before.
        deployment.client.publish(*SPLIT_DAY)
        deployment.start("intake", "engine")
        deployment.client.wait()

        assert levels(deployment) == pytest.approx([1000, 1000, 1000])
