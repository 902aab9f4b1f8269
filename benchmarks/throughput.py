"""The processor time that a price costs, from Kafka through to alerts."""

import time
from collections.abc import Iterator

import orjson

from benchmarks.harness import Row
from benchmarks.rig import bulk_producer, cpu_of, peer, running, send_all, ticks
from benchmarks.world import World
from tests.support.deployment import Deployment

_BATCHES = 3_000
_TICKS = 300_000


def rows() -> Iterator[Row]:
    world = World()
    with running(world.opening()) as deployment:
        baseline = _plain_agent(deployment, ticks(world, _TICKS))
        batches = [orjson.dumps(world.batch()) for _ in range(_BATCHES)]
        for work, payloads, prices, target in (
            ("Prices in batches of 1,000", batches, 1_000 * _BATCHES, 50),
            ("One price a message", ticks(world, _TICKS), _TICKS, 4),
        ):
            cpu, seconds = flood(deployment, payloads)
            yield Row(f"{work}: CPU a price", cpu / prices, baseline=baseline, times_less=target)
            yield Row(f"{work}: end to end", prices / seconds, "prices/s")
        assert not deployment.client.status().dead_letters


def flood(deployment: Deployment, payloads: list[bytes]) -> tuple[float, float]:
    """Publish flat out. Return the services' CPU seconds, and the time until all was processed."""
    services = [child.process.pid for child in deployment.children]
    producer = bulk_producer(deployment.kafka.brokers)
    cpu, started = cpu_of(services), time.perf_counter()
    send_all(producer, f"{deployment.prefix}prices", payloads)
    deployment.client.wait()
    return cpu_of(services) - cpu, time.perf_counter() - started


def _plain_agent(deployment: Deployment, payloads: list[bytes]) -> float:
    deployment.cluster.admin.create_topics({"plain": {}}, wait_for_metadata=True)
    broker = deployment.kafka.brokers
    producer = bulk_producer(broker)
    send_all(producer, "plain", payloads[:1])
    with peer("plain_agent", broker, "plain", len(payloads), deployment.folder) as agent:
        cpu = cpu_of([agent.pid])
        send_all(producer, "plain", payloads)
        assert agent.stdout.readline() == "done\n"
        return (cpu_of([agent.pid]) - cpu) / len(payloads)
