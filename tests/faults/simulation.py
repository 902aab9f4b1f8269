"""Intake and the engine with no servers, under a schedule of delays and crashes drawn from a seed.

The merge, the journal's format and the engine are the real ones. Run many seeds with
`python -m tests.faults.simulation FIRST LAST`.
"""

import itertools
import json
import random
import sys
from dataclasses import dataclass, field
from functools import cache

import orjson

from closebell.history.store import TemporaryStore
from closebell.messages.topics import InputTopic
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.intake.merging import NOT_BEFORE, Feed, Progress, merge
from closebell.streaming.journal import PositionsEntry, encode_entries, split_record
from closebell.streaming.positions import NOWHERE, Position, TopicPositions, spans_between
from tests.support.streams import assert_same_results, replayed, topic_of, trading_days

_STREAMS = 40
_MOST_STEPS = 100_000


@dataclass
class Stored:
    offset: int
    timestamp: int
    value: bytes
    headers: list


@dataclass
class Log:
    """One partition. `end` runs past the records where transactions left markers or aborted."""

    topic: InputTopic
    number: int
    records: list = field(default_factory=list)
    end: int = 0
    committed: Progress = Progress(0, 0)  # noqa: RUF009
    last: Position = NOWHERE


class Worker:
    """Takes the steps of `closebell.streaming.intake.intake.Intake`, one at a time."""

    def __init__(self, logs, own):
        self.logs, self.own = logs, own
        self.feeds = [
            Feed(log.topic, log.topic, log.number, log.committed, log.last) for log in logs
        ]

    def read(self, rng):
        for rank in self.own:
            feed, log = self.feeds[rank], self.logs[rank]
            if feed.read.offset < log.end and rng.random() < 0.7:
                unread = [record for record in log.records if record.offset >= feed.read.offset]
                count = rng.choice((1, 3, 1000))
                feed.receive(unread[:count], unread[count].offset if unread[count:] else log.end)

    def journal(self, rng):
        for rank, (feed, log) in enumerate(zip(self.feeds, self.logs, strict=True)):
            if rank not in self.own and log.committed > feed.read:
                feed.read, feed.last = log.committed, log.last
        topics = {topic: TopicPositions(topic, "id") for topic in InputTopic}
        for feed in self.feeds:
            topics[feed.topic].last.append(feed.last)
        ends = [log.end for log in self.logs]
        entries = merge(self.feeds, ends, budget=rng.choice((1, 1000, 10**6, 10**6)))
        if not entries:
            return []
        value = encode_entries([PositionsEntry(list(topics.values())), *entries])
        return split_record(value, rng.choice((1000, 10**6, 10**6, 10**6)))

    def commit(self):
        for rank in self.own:
            feed, log = self.feeds[rank], self.logs[rank]
            log.committed, log.last = feed.progress, feed.last


def publisher(rng, logs, messages):
    """Append one message a step: as `closebell publish` does, or as a plain producer does."""
    is_plain, now, not_before, acknowledged, topic = rng.random() < 0.5, 1000, 0, 0, None
    # Brokers' clocks differ, which only a publisher that stamps its messages can get over.
    skews = [0 if is_plain else rng.randrange(50) for _ in logs]
    prices = [rank for rank, log in enumerate(logs) if log.topic is InputTopic.PRICES]
    prices = prices if is_plain else [rng.choice(prices)]
    for sent, payload in messages:
        if topic_of(sent) != topic:
            topic, not_before = topic_of(sent), max(not_before, acknowledged) + 1
        ranks = prices if topic == "prices" else [[log.topic for log in logs].index(topic)]
        log = logs[rank := rng.choice(ranks)]
        now += 1 if is_plain else rng.choice((0, 0, 1))
        headers = [] if is_plain else [(NOT_BEFORE, b"%d" % not_before)]
        log.end += rng.choice((0, 0, 0, 2))
        log.records.append(Stored(log.end, now + skews[rank], payload, headers))
        log.end += rng.choice((1, 1, 1, 2))
        acknowledged = max(acknowledged, (now + skews[rank]) * 1000)
        yield True


def deal(rng, logs):
    """Share the partitions between one to three new workers."""
    count = rng.randint(1, 3)
    owners = [rng.randrange(count) if log.topic is InputTopic.PRICES else 0 for log in logs]
    return [
        Worker(logs, [rank for rank, owner in enumerate(owners) if owner == number])
        for number in range(count)
    ]


def run_intake(rng, messages):
    counts = dict.fromkeys(InputTopic, 1) | {InputTopic.PRICES: rng.randint(1, 4)}
    logs = [Log(topic, number) for topic, count in counts.items() for number in range(count)]
    publishing, is_publishing = publisher(rng, logs, messages), True
    workers, zombies, journal = deal(rng, logs), [], []
    for _ in range(_MOST_STEPS):
        for _ in range(rng.choice((0, 1, 5, 40))):
            is_publishing = next(publishing, False)
        if not is_publishing and all(log.committed.offset == log.end for log in logs):
            return journal
        if rng.random() < 0.04:
            # A rebalance. The old workers die, or go on for a while as if nothing had happened.
            zombies, workers = rng.choice(([], workers)), deal(rng, logs)
        elif rng.random() < 0.1:
            zombies = []
        worker = rng.choice(workers + zombies)
        worker.read(rng)
        journal += worker.journal(rng)
        if rng.random() < 0.7:
            worker.commit()
    raise AssertionError("intake has stalled")


def run_engine(rng, journal):
    """Consume the journal with crashes, each followed by a restore and a silent replay."""
    outputs, snapshot, snapshot_at = [], None, 0
    applier = JournalApplier(store=(store := TemporaryStore()))
    snapshots = set(rng.choices(range(len(journal)), k=rng.randint(0, 2)))
    crashes = set(rng.choices(range(len(journal)), k=rng.randint(0, 2)))
    for offset, value in enumerate(journal):
        if offset in snapshots:
            snapshot, snapshot_at = applier.snapshot(), offset
        if offset in crashes:
            applier = JournalApplier(snapshot, store=store)
            for published in journal[snapshot_at:offset]:
                applier.consume(published)
        entries = applier.read(value)
        for entry in entries:
            if isinstance(entry, PositionsEntry):
                assert not spans_between(applier.inputs, entry.topics), "a hole where there is none"
        outputs += applier.apply(entries)
    return orjson.loads(orjson.dumps(outputs))


@cache
def stream(number):
    securities = 4 if number % 4 else 17
    days = itertools.islice(trading_days(number, securities, ticks=3), 3)
    messages = list(itertools.chain.from_iterable(days))
    return [(sent, json.dumps(sent).encode()) for sent in messages], replayed(messages)


def simulate(seed):
    rng = random.Random(seed)
    messages, expected = stream(seed % _STREAMS)
    try:
        assert_same_results(run_engine(rng, run_intake(rng, messages)), expected)
    except AssertionError as error:
        error.add_note(f"Run it again with: python -m tests.faults.simulation {seed} {seed}")
        raise


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:3])
    for seed in range(first, last + 1):
        simulate(seed)
    print(f"{last - first + 1:,} schedules gave the results of a replay.")
