"""Publishes single prices at a steady rate, for a bounded time."""

import itertools
import sys
import time

from benchmarks.rig import bulk_producer, ticks
from benchmarks.world import World

_LONGEST_SECONDS = 900
_HEARTBEAT_SECONDS = 0.005


def main(broker: str, topic: str, rate: float) -> None:
    world = World()
    for _ in world.opening():
        pass
    payloads = itertools.cycle(ticks(world, 100_000))
    producer = bulk_producer(broker)
    print("ready", flush=True)
    started, sent = time.monotonic(), 0
    while (elapsed := time.monotonic() - started) < _LONGEST_SECONDS:
        # After it has been frozen, it goes on at its rate, and does not make up for the pause.
        if rate * elapsed - sent > rate:
            sent = int(rate * elapsed)
        for payload in itertools.islice(payloads, int(rate * elapsed) - sent):
            producer.produce(topic, payload)
            sent += 1
        producer.poll(0)
        time.sleep(_HEARTBEAT_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
