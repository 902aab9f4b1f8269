"""What the follower costs at the usual size: ticks, a what-if and a past day."""

import resource
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date
from functools import partial
from itertools import chain
from math import isclose
from statistics import median

import orjson

from benchmarks.harness import Row, cpu_seconds
from benchmarks.latency import keep_asking, probed_indexes
from benchmarks.rig import peer, running
from benchmarks.trial import Shard
from benchmarks.world import World
from closebell.history.past import days_through
from closebell.history.timeline import STATE_INTERVAL
from closebell.streaming.hosting.forking import Fork
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.live.answers import answer_as_of, answer_what_if, encoded
from closebell.streaming.live.questions import WORK_SECONDS, Answer, AsOf, WhatIf
from closebell.streaming.live.tick_sender import TICK_SECONDS
from closebell.streaming.live.ticker import Ticker
from tests.support.deployment import Deployment

_ASKING_SECONDS = 10
_MOVES = 20
_PRICES_A_SECOND = 2_000


def rows() -> Iterator[Row]:
    yield from _processor_times()
    yield from _delays()


def _processor_times() -> Iterator[Row]:
    world, shard = World(), Shard()
    shard.send(world.opening())
    timeline, ticker = shard.applier.timeline, Ticker()
    what_ifs, closes, rounds = [], [], []

    def tick() -> None:
        for each in ticker.update(timeline.engine, None, 0):
            orjson.dumps(each)

    for _ in range(STATE_INTERVAL + STATE_INTERVAL // 2 - 1):
        *prices, close = world.trading_day()
        shard.send(prices)
        rounds.append(cpu_seconds(tick, collect=False))
        shock = world.tick()
        shock["price"] *= 1.2
        question = WhatIf([orjson.dumps(shock).decode()])
        seconds, answer = _in_a_fork(partial(answer_what_if, timeline, question))
        what_ifs.append(seconds)
        shard.send([shock])
        closes.append(shard.time_each([close]))
        assert abs(len(answer.body) / shard.published_bytes - 1) < 0.01
    yield Row("A what-if, against a close", median(what_ifs), baseline=median(closes), at_most=2)
    yield Row("Ticks for every index, with their weights", median(rounds))

    day = date.fromisoformat(close["date"])
    days = days_through(timeline.days, day)
    question = AsOf(day, "index", "World 10/40")
    seconds, _ = _in_a_fork(partial(answer_as_of, timeline.store, days, question))
    yield Row("An index as of a past day", seconds, note="ten closes after a kept state")


def _delays() -> Iterator[Row]:
    with (
        running(chain(probed_indexes(), World().opening())) as deployment,
        peer("load", deployment.kafka.brokers, f"{deployment.prefix}prices", _PRICES_A_SECOND),
    ):
        deployment.start("follower")
        moves = _tick_delays(deployment)
        answers = keep_asking(deployment.kafka, _ASKING_SECONDS)
    yield Row("Price to tick, median", median(moves), note=f"at {_PRICES_A_SECOND:,} prices/s")
    yield Row("The same, slowest", max(moves))
    yield Row("A what-if through Kafka, median", median(answers))


def _tick_delays(deployment: Deployment) -> list[float]:
    cluster, delays = deployment.cluster, []
    with closing(
        Reader(deployment.kafka, cluster.ends(cluster.partitions("index-ticks")))
    ) as reader:

        def ticks(seconds: float) -> list[bytes]:
            batches = reader.poll(seconds).values()
            return [each.value for batch in batches for each in batch if each.key == b"PEERS0"]

        for price in range(101, 102 + _MOVES):
            started = time.perf_counter()
            deployment.client.publish({"type": "price", "security": "PEER0", "price": price})
            level = 1000 * (2900 + price) / 3000
            while not any(isclose(orjson.loads(tick)["level"], level) for tick in ticks(1)):
                assert time.perf_counter() - started < 60, "a tick never came"
            delays.append(time.perf_counter() - started)
            rested = time.perf_counter() + TICK_SECONDS + price % 7 / 20
            while time.perf_counter() < rested:
                ticks(0.05)
    deployment.client.publish({"type": "price", "security": "PEER0", "price": 100})
    return delays[1:]  # The first waits for the follower to catch up.


def _in_a_fork(work: Callable[[], Answer]) -> tuple[float, Answer]:
    """Return the processor time of both processes, which includes the system's copying."""

    def of_children() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    answers, before = [], of_children()
    own = cpu_seconds(
        lambda: answers.append(Fork(partial(encoded, work), WORK_SECONDS).result()), collect=False
    )
    return own + of_children() - before, Answer.decode(answers[0])
