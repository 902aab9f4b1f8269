"""How costs grow from the usual size to ten times that."""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice

import orjson

from benchmarks.gdp import gdp_updates
from benchmarks.harness import Message, Row, best_of, cpu_seconds
from benchmarks.world import USUAL_INDEXES, USUAL_SECURITIES, World
from closebell.messages.source import TopicSource
from closebell.streaming.follower import Follower
from closebell.streaming.journal import MessageEntry, encode_entries
from closebell.streaming.records import encode

_REPEATS = 1_000
_TARGETS = {
    "One filing": ("s", 1.2),
    "One price": ("s", 1.2),
    "A close": ("s", 12),
    "A restart": ("s", 12),
    "Peak memory": ("MB", 12),
}


class Shard:
    """A shard with Kafka taken away: journal records in, encoded outputs out."""

    def __init__(self, snapshot: bytes | None = None) -> None:
        self.follower, self.published_bytes = Follower(snapshot), 0
        self._offset = 10**9 if snapshot else 0

    def journal(self, message: Message) -> bytes:
        self._offset += 1
        source = TopicSource("benchmark", 0, self._offset)
        return encode_entries([MessageEntry(source, orjson.dumps(message).decode(), (), 0)])

    def consume(self, *records: bytes) -> None:
        for record in records:
            for output in self.follower.consume(record):
                self.published_bytes += sum(len(part.value) for part in encode(output))
        assert not self.follower.dead_letters

    def send(self, messages: Iterator[Message]) -> None:
        for message in messages:
            self.consume(self.journal(message))


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(securities: int, indexes: int = USUAL_INDEXES) -> dict[str, float]:
    """Measure one size. Call it in a new process, since it reads the process's peak memory."""
    world, shard = World(securities, indexes), Shard()
    shard.send(world.opening())
    figures = {}
    companies = iter(world.names[:: len(world.names) // (5 * _REPEATS)])
    for name, draw in (
        ("One filing", lambda: world.filing(next(companies))),
        ("One price", world.tick),
        ("A batch of 1,000 prices", world.batch),
    ):
        count = _REPEATS if name.startswith("One") else _REPEATS // 20
        rounds = [[shard.journal(draw()) for _ in range(count)] for _ in range(5)]
        seconds = [
            cpu_seconds(lambda records=records: shard.consume(*records)) for records in rounds
        ]
        figures[name] = min(seconds) / count

    closes = []
    for _ in range(3):
        *prices, close = map(shard.journal, world.trading_day())
        shard.consume(*prices)
        shard.published_bytes = 0
        closes.append(cpu_seconds(lambda close=close: shard.consume(close)))
    figures |= {"A close": min(closes), "What a close publishes": shard.published_bytes / 1e6}

    snapshots = []
    figures["A snapshot"] = cpu_seconds(lambda: snapshots.append(shard.follower.snapshot()))
    figures |= {"A snapshot's size": len(snapshots[0]) / 1e6, "Peak memory": peak_megabytes()}
    if securities <= USUAL_SECURITIES:
        shard.send(islice(gdp_updates(), 2))
        figures["Peak memory with GDP updates"] = peak_megabytes()
    shard.follower = None
    [figures["A restart"]] = best_of(2, lambda: Shard(snapshots[0]).send(iter([world.tick()])))
    return figures


def measure_apart(securities: int, indexes: int = USUAL_INDEXES) -> dict[str, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, securities, indexes).result()


def rows() -> Iterator[Row]:
    usual, large = measure_apart(USUAL_SECURITIES), measure_apart(10 * USUAL_SECURITIES)
    for name, (unit, target) in _TARGETS.items():
        work = f"{name} with 90,000 companies, against 9,000"
        yield Row(work, large[name], unit, usual[name], at_most=target)
    yield Row("The engine's peak memory at the usual size", usual["Peak memory"], "MB", 500, 1)
    work = "The same, after GDP updates that publish every company"
    yield Row(work, usual["Peak memory with GDP updates"], "MB", 500, 1)
