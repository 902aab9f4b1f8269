"""Real Kafka and Redis: in containers where Docker answers, and otherwise as local processes."""

import asyncio
import os
import signal
import time
from contextlib import ExitStack, contextmanager
from functools import cache

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from closebell.cli.service.connecting import prepare
from closebell.local.ports import free_port, is_listening
from closebell.local.servers import new_cluster_id, start_kafka, start_redis
from closebell.local.toolchain import KAFKA_VERSION
from closebell.settings import KafkaSettings

#: In a `LocalCluster` each has one partition, whose leader coordinates all groups or transactions.
GROUPS_TOPIC, TRANSACTIONS_TOPIC = "__consumer_offsets", "__transaction_state"

_REPLICATED = {
    "broker.session.timeout.ms": 6000,
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "share.coordinator.state.topic.replication.factor": 3,
    "share.coordinator.state.topic.min.isr": 2,
}


def until(condition, seconds=120, what=None):
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.02)
    return result


def await_next_millisecond(landed):
    """Wait until no later record can share this one's append time, which is what orders topics."""
    while time.time_ns() // 1_000_000 <= landed.timestamp:
        time.sleep(0.0002)
    return landed


@cache
def docker_answers():
    if os.environ.get("CLOSEBELL_TEST_SERVERS") == "local":
        return False
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


class LocalKafka:
    """A broker that a test may kill, stop or freeze, and bring back."""

    def __init__(self, folder, port=None, overrides=None, cluster_id=None):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.child = start_kafka(folder, self.port, print, overrides, cluster_id)
        self.is_frozen = False

    @property
    def is_up(self):
        return self.child.is_running and not self.is_frozen

    def await_ready(self):
        self.child.wait_until(lambda: is_listening(self.port))
        prepare(KafkaSettings(kafka=self.address), lambda cluster: cluster.admin.list_topics(), 120)

    def kill(self):
        self.child.kill()
        self.is_frozen = False

    def stop(self):
        """Shut down in order, which in a cluster hands the broker's partitions over first."""
        self.child.process.terminate()
        self.thaw()
        self.child.await_exit()

    def restart(self):
        """Start again on the same data and port, after a kill if the broker is still there."""
        self.kill()
        self.child.start()
        self.await_ready()

    def freeze(self):
        """Leave the broker's connections open, and every request on them unanswered."""
        self.child.process.send_signal(signal.SIGSTOP)
        self.is_frozen = True

    def thaw(self):
        self.child.process.send_signal(signal.SIGCONT)
        self.is_frozen = False

    def partitions(self):
        """Return each partition's leader, replicas and replicas in sync, or None with no answer.

        This broker alone is asked. A client would pass the question to any, even a frozen one.
        """

        async def ask():
            connection = await create_conn("127.0.0.1", self.port, request_timeout_ms=5000)
            try:
                return await connection.send(MetadataRequest())
            finally:
                await connection.close()

        try:
            topics = asyncio.run(ask()).to_object()["topics"]
        except (KafkaError, OSError):
            return None
        return {
            (topic["topic"], partition["partition"]): partition
            for topic in topics
            for partition in topic["partitions"]
        }

    def __enter__(self):
        with ExitStack() as stack:
            stack.callback(self.kill)
            self.await_ready()
            stack.pop_all()
        return self

    def __exit__(self, *_):
        self.kill()


class LocalCluster:
    """Three nodes, each a broker and a controller. `brokers[0]` has the node id 1."""

    def __init__(self, folder, overrides=None):
        self._folder, self._overrides = folder, overrides or {}
        self.brokers = []

    @property
    def address(self):
        return ",".join(broker.address for broker in self.brokers)

    def leader(self, topic, partition=0):
        """Return the broker that leads a partition, once one that is up does."""

        def find():
            up = {node: broker for node, broker in enumerate(self.brokers, 1) if broker.is_up}
            views = [(broker.partitions() or {}).get((topic, partition)) for broker in up.values()]
            leaders = {view and view["leader"] for view in views}
            return len(leaders) == 1 and up.get(leaders.pop())

        return until(find, what=f"a leader of {topic}")

    def await_in_sync(self):
        """Wait until every broker says that every replica is in sync."""

        def is_in_sync(broker):
            partitions = broker.partitions()
            return partitions is not None and all(
                set(each["isr"]) == set(each["replicas"]) for each in partitions.values()
            )

        until(lambda: all(map(is_in_sync, self.brokers)), what="all replicas to be in sync")

    def __enter__(self):
        cluster_id = new_cluster_id()
        nodes = {node: (free_port(), f"127.0.0.1:{free_port()}") for node in (1, 2, 3)}
        voters = ",".join(f"{node}@{controller}" for node, (_, controller) in nodes.items())
        with ExitStack() as stack:
            # None is ready before a second has started, so all start before any is waited for.
            for node, (port, controller) in nodes.items():
                overrides = _REPLICATED | {
                    "node.id": node,
                    "controller.quorum.voters": voters,
                    "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{controller}",
                    **self._overrides,
                }
                broker = LocalKafka(self._folder / f"broker-{node}", port, overrides, cluster_id)
                stack.callback(broker.kill)
                self.brokers.append(broker)
            for broker in self.brokers:
                broker.await_ready()
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._resources.close()


@contextmanager
def kafka_server(folder):
    """Yield a broker's HOST:PORT."""
    if not docker_answers():
        with LocalKafka(folder) as broker:
            yield broker.address
        return
    from testcontainers.core.container import DockerContainer

    port = free_port()
    container = DockerContainer(f"apache/kafka:{KAFKA_VERSION}").with_bind_ports(9092, port)
    for name, value in {
        "NODE_ID": 1,
        "PROCESS_ROLES": "broker,controller",
        "LISTENERS": "PLAINTEXT://:9092,INTERNAL://:9094,CONTROLLER://:9093",
        "ADVERTISED_LISTENERS": f"PLAINTEXT://127.0.0.1:{port},INTERNAL://localhost:9094",
        "LISTENER_SECURITY_PROTOCOL_MAP": ",".join(
            f"{name}:PLAINTEXT" for name in ("PLAINTEXT", "INTERNAL", "CONTROLLER")
        ),
        "INTER_BROKER_LISTENER_NAME": "INTERNAL",
        "CONTROLLER_LISTENER_NAMES": "CONTROLLER",
        "CONTROLLER_QUORUM_VOTERS": "1@localhost:9093",
        "AUTO_CREATE_TOPICS_ENABLE": "false",
        "OFFSETS_TOPIC_REPLICATION_FACTOR": 1,
        "TRANSACTION_STATE_LOG_REPLICATION_FACTOR": 1,
        "TRANSACTION_STATE_LOG_MIN_ISR": 1,
        "GROUP_INITIAL_REBALANCE_DELAY_MS": 0,
        "GROUP_MIN_SESSION_TIMEOUT_MS": 1000,
    }.items():
        container.with_env(f"KAFKA_{name}", str(value))
    with container:
        address = f"127.0.0.1:{port}"
        prepare(KafkaSettings(kafka=address), lambda cluster: cluster.admin.list_topics(), 120)
        yield address


@contextmanager
def redis_server(folder):
    """Yield a server's URL."""
    if docker_answers():
        from testcontainers.redis import RedisContainer

        with RedisContainer("redis:7") as container:
            yield f"redis://{container.get_container_host_ip()}:{container.get_exposed_port(6379)}"
        return
    port = free_port()
    child = start_redis(folder, port)
    try:
        yield f"redis://127.0.0.1:{port}"
    finally:
        child.kill()
