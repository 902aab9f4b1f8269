"""A real broker, Redis and the services with the world loaded, for the benchmarks on Kafka."""

import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import orjson
import psutil
from confluent_kafka import Producer

from benchmarks.harness import Message
from benchmarks.world import World
from closebell.local.ports import free_port
from closebell.local.servers import start_redis
from closebell.settings import ServiceSettings
from tests.support.command import COMMAND, environment
from tests.support.deployment import Deployment
from tests.support.servers import LocalKafka


@contextmanager
def servers(**settings: object) -> Iterator[Deployment]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(LocalKafka(folder))
        stack.callback(start_redis(folder, port := free_port()).kill)
        redis = f"redis://127.0.0.1:{port}"
        settings["follower_niceness"] = ServiceSettings().follower_niceness
        deployment = stack.enter_context(Deployment(broker.address, redis, folder, **settings))
        deployment.broker = broker.child
        yield deployment


@contextmanager
def running(
    opening: Iterable[Message], engine: Sequence[str] = COMMAND, **settings: object
) -> Iterator[Deployment]:
    with servers(**settings) as deployment:
        deployment.start("intake", "cache")
        deployment.start("engine", program=engine)
        deployment.send(*opening)
        yield deployment


@contextmanager
def peer(module: str, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    """Run a baseline in a process of its own, and yield it once it has said that it is ready."""
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield process
        finally:
            process.kill()


def cpu_of(process_ids: Iterable[int]) -> float:
    return sum(sum(psutil.Process(each).cpu_times()[:2]) for each in process_ids)


def core_seconds(process_ids: Iterable[int]) -> dict[Path, tuple[float, float]]:
    """By thread: how long it has run, and how long it has waited for a core. Only Linux tells."""
    threads = {}
    for each in process_ids:
        for path in Path(f"/proc/{each}").glob("task/*/schedstat"):
            with suppress(OSError):  # The thread has ended.
                running, waiting, _ = map(int, path.read_text().split())
                threads[path] = running / 1e9, waiting / 1e9
    return threads


def ticks(world: World, count: int) -> list[bytes]:
    return [orjson.dumps(world.tick()) for _ in range(count)]


def bulk_producer(broker: str, linger_ms: int = 5) -> Producer:
    """Return a producer on librdkafka. One in Python would be the slowest part of a benchmark."""
    return Producer(
        {
            "bootstrap.servers": broker,
            "enable.idempotence": True,
            "linger.ms": linger_ms,
            "queue.buffering.max.messages": 0,
        }
    )


def send_all(producer: Producer, topic: str, payloads: Iterable[bytes]) -> None:
    for payload in payloads:
        producer.produce(topic, payload)
    assert producer.flush(120) == 0
