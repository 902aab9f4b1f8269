import json
import math
from contextlib import closing
from dataclasses import replace
from urllib.request import urlopen

import pytest

from closebell.processors.context import Rules
from closebell.settings import SetupError, TopicSettings
from closebell.streaming.engine.checkpoints import encode_checkpoint, last_checkpoint
from closebell.streaming.hosting.worker import RestartError
from closebell.streaming.intake import intake
from closebell.streaming.kafka.provisioning import provision
from tests.support.command import json_lines
from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.servers import LocalKafka, until


def test_a_service_logs_json_and_answers_probes(deployment):
    deployment.settings["failover_seconds"] = 2
    engines = deployment.start("engine", "engine")

    def slots():
        pages = [urlopen(f"{engine.url}/metrics").read().decode() for engine in engines]
        return sorted(page.partition("\nclosebell_slots ")[2][:3] for page in pages)

    until(lambda: slots() == ["0.0", "1.0"], what="one engine and one standby")
    assert urlopen(f"{engines[0].url}/healthz").status == 200
    lines = json_lines(engines[0].log.read_text())
    assert {(line["service"], line["level"]) for line in lines} >= {("engine", "info")}


def test_topics_made_ahead_of_time_from_the_list_are_accepted(deployment):
    deployment.settings["create_topics"] = False
    with pytest.raises(SetupError, match="has 0 partitions"):
        deployment.provision()
    topics = {
        plan["topic"]: {"num_partitions": plan["partitions"], "configs": plan["required"]}
        for plan in json_lines(deployment.command("topics").stdout)
    }
    deployment.cluster.admin.create_topics(topics, wait_for_metadata=True)

    deployment.start("intake", "engine")
    deployment.send(security("A"))

    assert deployment.outputs("exposures").one("exposure")["company"] == "A"


@pytest.mark.parametrize(
    ("topic", "fields", "error"),
    [
        ("closes", {"num_partitions": 2}, "has 2 partitions and needs 1"),
        ("prices", {}, "message.timestamp.type=CreateTime. Set it to LogAppendTime"),
        ("journal", {"configs": {"max.message.bytes": "99000000"}}, "retention.ms=604800000"),
    ],
)
def test_a_topic_that_would_break_a_guarantee_is_refused(deployment, topic, fields, error):
    deployment.cluster.admin.create_topics(
        {deployment.prefix + topic: fields}, wait_for_metadata=True
    )

    with pytest.raises(SetupError, match=error):
        deployment.provision()


def test_replication_settings_reach_the_broker(deployment):
    with pytest.raises(Exception, match="InvalidReplicationFactor"):
        provision(deployment.cluster, TopicSettings(replication=3))


def test_price_partitions_can_be_added_while_the_service_runs(service, plain):
    service.settings["price_partitions"] = 3
    service.provision()
    service.send(security("A"), message("index", index="I", method="market_cap", countries=["US"]))

    plain.send("prices", message("price", security="A", price=5), partition=2)
    plain.send("closes", message("close", date="2024-06-03"))
    service.client.wait()

    assert service.outputs("indexes").one("index_close")["weights"] == {"A": 1}


def test_a_close_never_passes_a_price_on_a_partition_that_was_just_added(
    deployment, plain, monkeypatch
):
    monkeypatch.setattr(intake, "_UPKEEP_SECONDS", math.inf)
    deployment.provision()
    cluster = deployment.cluster
    with closing(intake.Intake(deployment.kafka, TopicSettings(), Rules(), {0})) as worker:
        worker.step()
        journal = cluster.ends(cluster.partitions("journal"))
        deployment.settings["price_partitions"] = 2
        deployment.provision()
        plain.send("prices", message("price", security="A", price=5), partition=1)
        plain.send("closes", message("close", date="2024-06-03"))

        with pytest.raises(RestartError):
            until(worker.step, seconds=30)

    assert cluster.ends(journal) == journal


def test_inputs_that_expired_unread_are_reported(deployment, plain):
    deployment.provision()
    for name in "ABC":
        plain.send("reference", security(name))
    deployment.cluster.admin.delete_records({deployment.cluster.partition("reference"): 2})

    deployment.start("intake", "engine")
    deployment.client.wait()

    assert "records from 0 to 1 left the topic" in deployment.outputs().one("dead_letter")["error"]
    assert deployment.outputs().one("exposure")["company"] == "C"


def test_an_engine_refuses_a_checkpoint_of_a_newer_format(service, plain):
    service.send(security("A"))
    service.children[1].process.terminate()
    service.children[1].await_exit()
    newer = replace(last_checkpoint(service.cluster, 0), format=99)
    plain.send("checkpoints", encode_checkpoint(newer), key=b"checkpoint")

    engine = service.spawn("engine")

    assert engine.process.wait(120) == 2
    assert "Upgrade Closebell" in json.loads(engine.log.read_text().splitlines()[-1])["message"]


@pytest.mark.long
def test_a_service_that_loses_kafka_for_good_exits(tmp_path):
    with LocalKafka(tmp_path) as broker, Deployment(broker.address, "", tmp_path) as deployment:
        children = deployment.start("intake", "engine", patience_seconds=15)
        broker.child.kill()

        assert [child.process.wait(200) for child in children] == [1, 1]
