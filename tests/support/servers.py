"""Real Kafka and Redis: in containers where Docker answers, and otherwise as local processes."""

import os
import time
from contextlib import ExitStack, contextmanager
from functools import cache

from closebell.cli.connecting import prepare
from closebell.local.processes import free_port, is_listening
from closebell.local.servers import start_kafka, start_redis
from closebell.local.toolchain import KAFKA_VERSION
from closebell.settings import KafkaSettings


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
    """A broker that a test may kill and start again."""

    def __init__(self, folder, port=None, overrides=None):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.child = start_kafka(folder, self.port, print, overrides)

    def await_ready(self):
        self.child.wait_until(lambda: is_listening(self.port))
        prepare(KafkaSettings(kafka=self.address), lambda cluster: cluster.admin.list_topics(), 120)

    def __enter__(self):
        with ExitStack() as stack:
            stack.callback(self.child.kill)
            self.await_ready()
            stack.pop_all()
        return self

    def __exit__(self, *_):
        self.child.kill()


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
