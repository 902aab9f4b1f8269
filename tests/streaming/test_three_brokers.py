"""What only a cluster does: partitions with no leader, coordinators that move, frozen brokers."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from closebell import Client
from closebell.streaming.engine.shard_writer import ShardWriter
from closebell.streaming.hosting.worker import RestartError
from closebell.streaming.kafka.cluster import Cluster
from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.servers import GROUPS_TOPIC, TRANSACTIONS_TOPIC, LocalCluster, until

pytestmark = pytest.mark.servers


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("brokers")) as cluster:
        yield cluster


@pytest.fixture
def deployment(brokers, tmp_path):
    brokers.await_in_sync()
    with Deployment(brokers.address, "", tmp_path) as deployment:
        yield deployment


def put_on_one_broker(deployment, node, *topics):
    """Kafka skips the markers of a partition that has no leader, as these will once it stops."""
    for plan in map(json.loads, deployment.command("topics").stdout.splitlines()):
        if plan["topic"].removeprefix(deployment.prefix) in topics:
            configs = plan["required"] | {"min.insync.replicas": "1"}
            topic = {"assignments": {0: [node]}, "configs": configs}
            deployment.cluster.admin.create_topics({plan["topic"]: topic}, wait_for_metadata=True)
    deployment.provision()


def announce(writer, topic, text):
    value = json.dumps({"type": "announcement", "id": text}).encode()
    writer._send(topic, value).get()


def test_a_transaction_whose_markers_were_skipped_ends_as_it_was_decided(brokers, deployment):
    # The coordinator stops too, so every producer has to find the next.
    with closing(deployment.cluster.producer(transactional_id="first")) as first:
        first.init_transactions()
    stopping = brokers.leader(TRANSACTIONS_TOPIC)
    node = brokers.brokers.index(stopping) + 1
    put_on_one_broker(deployment, node, "indexes", "rebalances", "reference", "filings")
    filing = message(
        "segments", company="B", period_end="2023-12-31", segments=[{"name": "US", "revenue": 1}]
    )
    with ExitStack() as stack:
        own = stack.enter_context(Cluster(deployment.kafka))
        committing, aborting = (
            stack.enter_context(closing(ShardWriter(own, shard))) for shard in (0, 1)
        )
        for writer, topic in ((committing, "indexes"), (aborting, "rebalances")):
            writer.begin()
            announce(writer, topic, f"on {topic}")
            announce(writer, "announcements", f"beside {topic}")
        publishers = []
        for topic, sent in (("reference", security("A")), ("filings", filing)):
            publisher = own.producer(transactional_id=f"user-{topic}")
            publishers.append(stack.enter_context(closing(publisher)))
            publisher.init_transactions()
            publisher.begin_transaction()
            publisher.send(deployment.prefix + topic, json.dumps(sent).encode()).get()

        stopping.stop()
        publishers[0].commit_transaction()
        publishers[1].abort_transaction()
        aborting._producer.abort_transaction()
        commit = stack.enter_context(ThreadPoolExecutor()).submit(committing.commit)
        until(lambda: deployment.outputs("announcements"))
        stopping.restart()
        held_up = {deployment.prefix + name for name in ("indexes", "reference", "filings")}
        assert held_up < set(deployment.client.status().held_up_by)

        # A writer that lived through it must not begin another transaction.
        with pytest.raises(RestartError, match="hanging"):
            commit.result()

    deployment.start("intake", "engine", shards=2)
    deployment.client.wait()

    ids = {each["id"] for each in deployment.outputs("indexes", "rebalances", "announcements")}
    assert ids == {"on indexes", "beside indexes"}
    assert [each["company"] for each in deployment.outputs("exposures")] == ["A"]
    assert deployment.client.status().held_up_by == []


def test_clients_old_and_new_get_past_a_frozen_coordinator(brokers, deployment):
    deployment.start("intake", "engine")
    deployment.send(security("A"))
    coordinator = brokers.leader(GROUPS_TOPIC)

    coordinator.freeze()
    try:
        for _ in range(9):
            with Client(brokers.address, topic_prefix=deployment.prefix):
                pass
        deployment.send(security("B"))
    finally:
        coordinator.thaw()

    assert deployment.client.status().input_lag == 0
    assert [each["company"] for each in deployment.outputs("exposures")] == ["A", "B"]
