"""A data folder of release 0.1.0, whose broker was killed while it committed a close.

The coordinator recorded the commit as complete, and no partition has its marker.
"""

import json
import shlex
import tarfile
from pathlib import Path

import pytest

from closebell.local.ports import free_port
from closebell.messages.topics import InputTopic
from tests.support.command import COMMAND, ForkedChild, environment, json_lines, run
from tests.support.deployment import Deployment
from tests.support.logins import SERVICE_RIGHTS, guarded_kafka
from tests.support.streams import assert_same_across_releases, replayed
from tests.support.topics import records_of

pytestmark = pytest.mark.servers

PREFIX = "t2."


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(Path(__file__).with_name("killed-in-commit.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 added it.
        archive.extractall(tmp_path)
    return tmp_path


def assert_each_output_is_there_once(deployment):
    deployment.client.wait()
    inputs = [
        record
        for partition in deployment.cluster.partitions(*InputTopic)
        for record in records_of(deployment.kafka.brokers, *partition)
    ]
    in_order = sorted(inputs, key=lambda record: record.timestamp)
    outputs = deployment.outputs()
    assert_same_across_releases(outputs, replayed(json.loads(record.value) for record in in_order))
    # This close is the one that hung.
    assert outputs.one("index_close", index="CAPPED", date="2024-02-21")


def test_up_commits_what_hung_and_goes_on(folder):
    port = free_port()
    with Deployment(f"127.0.0.1:{port}", "", folder, topic_prefix=PREFIX) as deployment:
        variables = deployment.variables(
            kafka="", data_dir=folder, kafka_port=port, redis_port=free_port(), port=free_port()
        )
        up = ForkedChild("up", [*COMMAND, "up"], folder / "up.log", environment(**variables))
        deployment.children.append(up)
        up.wait_until(lambda: "ready" in up.log.read_text())

        assert_each_output_is_there_once(deployment)

    log = (folder / "logs" / "engine.log").read_text()
    assert "Committed the transaction of t2.engine-0 on t2.checkpoints, partition 0" in log


@pytest.mark.long
def test_a_service_without_the_right_names_a_command_that_works(folder):
    with (
        guarded_kafka(folder) as kafka,
        Deployment(kafka.admin_address, "", folder, topic_prefix=PREFIX) as deployment,
    ):
        deployment.provision()  # The folder is older than some of the topics.
        kafka.grant("service", PREFIX, SERVICE_RIGHTS)
        engine = deployment.spawn("engine", **kafka.login("service"))
        assert engine.process.wait(60) == 2
        advice = json.loads(engine.log.read_text().splitlines()[-1])["message"]
        assert "t2.checkpoints" in deployment.client.status().held_up_by

        command = advice.split("`")[1].replace(kafka.address, kafka.admin_address)
        done = run(*shlex.split(command)[1:])

        assert done.returncode == 0, done.stderr
        found = {(t["topic"], t["offset"], t["decision"]) for t in json_lines(done.stdout)}
        assert {("t2.checkpoints", 14, "commit"), ("t2.indexes", 3, "commit")} <= found
        deployment.start("intake", "engine", **kafka.login("service"))
        assert_each_output_is_there_once(deployment)
