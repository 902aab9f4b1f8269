"""Measures a shard's work at several sizes, each in a process of its own."""

import resource
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice

import orjson

from benchmarks.gdp import gdp_updates
from benchmarks.harness import Message, cpu_seconds, new_process
from benchmarks.world import USUAL_SECURITIES, World
from closebell.history.store import HistoryStore
from closebell.messages.source import TopicSource
from closebell.processors.outputs.sharing import Share
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.journal import MessageEntry, encode_entries
from closebell.streaming.records import Encoder

_ROUNDS = 20
_MESSAGES_A_ROUND = 250
_BATCHES_A_ROUND = 10
_CLOSES = 6
_RESTARTS = 3

Figure = tuple[str, float]

_trial: Iterator[Figure]


class Shard:
    """A shard with Kafka taken away: journal records in, encoded outputs out."""

    def __init__(self, snapshot: bytes | None = None, store: HistoryStore | None = None) -> None:
        self.applier, self.published_bytes = JournalApplier(snapshot, store=store), 0
        self.applier.timeline.take_share(Share(0, as_json=True))
        #: The records' values are added to this, if it is a list.
        self.published: list[bytes] | None = None
        self._offset = 10**9 if snapshot else 0

    def send(self, messages: Iterable[Message]) -> None:
        self._consume(map(self._journal, messages))

    def time_each(self, messages: Iterable[Message]) -> float:
        """Send messages, and return the mean CPU time that one took."""
        records, self.published_bytes = list(map(self._journal, messages)), 0
        return cpu_seconds(lambda: self._consume(records), collect=False) / len(records)

    def _journal(self, message: Message) -> bytes:
        self._offset += 1
        source = TopicSource("benchmark", 0, self._offset)
        return encode_entries([MessageEntry(source, orjson.dumps(message).decode(), (), 0)])

    def _consume(self, records: Iterable[bytes]) -> None:
        encoder = Encoder()
        for record in records:
            for output in self.applier.consume(record):
                for part in encoder.encode(output):
                    self.published_bytes += len(part.value)
                    if self.published is not None:
                        self.published.append(part.value)
        assert not self.applier.dead_letters


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(*sizes: tuple[int, int]) -> list[dict[str, float]]:
    """Return the least of each figure, for each number of securities and of indexes.

    The sizes take turns, so they share any noise.
    """
    figures: list[dict[str, list[float]]] = [defaultdict(list) for _ in sizes]
    with ExitStack() as stack:
        processes = [stack.enter_context(new_process()) for _ in sizes]
        for process, size in zip(processes, sizes, strict=True):
            process.submit(_begin, *size).result()
        while all(turn := [process.submit(_go_on).result() for process in processes]):
            for found, (name, figure) in zip(figures, turn, strict=True):
                found[name].append(figure)
    return [{name: min(each) for name, each in found.items()} for found in figures]


def _begin(securities: int, indexes: int) -> None:
    global _trial
    _trial = _figures(World(securities, indexes))


def _go_on() -> Figure | None:
    return next(_trial, None)


def _figures(world: World) -> Iterator[Figure]:
    shard = Shard()
    shard.send(world.opening())
    companies = iter(world.names[:: len(world.names) // (_ROUNDS * _MESSAGES_A_ROUND)])
    for name, draw, count in (
        ("One filing", lambda: world.filing(next(companies)), _MESSAGES_A_ROUND),
        ("One price", world.tick, _MESSAGES_A_ROUND),
        ("A batch of 1,000 prices", world.batch, _BATCHES_A_ROUND),
    ):
        for _ in range(_ROUNDS):
            yield name, shard.time_each(draw() for _ in range(count))
    for _ in range(_CLOSES):
        *prices, close = world.trading_day()
        shard.send(prices)
        yield "A close", shard.time_each([close])
        yield "What a close publishes", shard.published_bytes / 1e6

    snapshots: list[bytes] = []
    yield "A snapshot", cpu_seconds(lambda: snapshots.append(shard.applier.snapshot()))
    yield "A snapshot's size", len(snapshots[0]) / 1e6
    # The usual size has a budget, which must hold through updates that publish every company.
    if len(world.names) == USUAL_SECURITIES:
        shard.send(islice(gdp_updates(), 2))
    yield "Peak memory", peak_megabytes()

    def restart() -> None:
        nonlocal shard
        shard = Shard(snapshots[0])
        shard.send([world.tick()])

    for _ in range(_RESTARTS):
        shard = Shard()
        yield "A restart", cpu_seconds(restart)
