"""Publishes single prices at a steady rate, for a bounded time."""

import itertools
import sys
import time

from benchmarks.rig import ticks
from benchmarks.world import World
from closebell.settings import KafkaSettings
from closebell.streaming.cluster import Cluster

_LONGEST_SECONDS = 600
_PULSE_SECONDS = 0.005


def main(broker: str, topic: str, rate: float) -> None:
    world = World()
    for _ in world.opening():
        pass
    payloads = itertools.cycle(ticks(world, 100_000))
    with Cluster(KafkaSettings(kafka=broker)) as cluster:
        producer = cluster.producer(linger_ms=5)
        print("ready", flush=True)
        started, sent = time.monotonic(), 0
        while (elapsed := time.monotonic() - started) < _LONGEST_SECONDS:
            for payload in itertools.islice(payloads, int(rate * elapsed) - sent):
                producer.send(topic, payload)
                sent += 1
            time.sleep(_PULSE_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
