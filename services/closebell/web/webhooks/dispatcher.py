"""Delivers every breach alert to one receiver: in order, and at least once."""

import asyncio
import hashlib
import logging
import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from urllib.parse import urlsplit

import aiohttp
from kafka import OffsetAndMetadata, TopicPartition

from closebell.messages.catalog import Record
from closebell.messages.topics import OutputTopic
from closebell.settings import KafkaSettings, SetupError
from closebell.settings.web import WebSettings, is_loopback
from closebell.streaming.cache.assembly import Assembly, Whole
from closebell.streaming.hosting.supervisor import Service
from closebell.streaming.hosting.worker import Worker
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import OwnTopic
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.services import Jobs, single_service
from closebell.web.webhooks.formats import FORMATS

_log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2
_REQUEST_SECONDS = 10
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 60.0
# Kafka forgets a position that is not stored again within a week, by default.
_RENEWAL_SECONDS = 3_600


@dataclass(frozen=True)
class Receiver:
    #: Such as `slack-1`. It stands for the URL in logs and metrics.
    name: str
    format: str
    url: str = field(repr=False)

    @property
    def group(self) -> str:
        """The consumer group that holds its position, whatever its place in the settings."""
        return f"webhook-{self.format}-{hashlib.sha256(self.url.encode()).hexdigest()[:16]}"


def webhook_service(kafka: KafkaSettings, web: WebSettings) -> Service:
    """Each receiver has a job, and so a thread and a position, of its own."""
    receivers = [
        Receiver(f"{style}-{number}", style, url)
        for style, urls in web.webhooks.items()
        for number, url in enumerate(urls, start=1)
    ]
    if not receivers:
        raise SetupError(
            "There is no receiver. Set CLOSEBELL_ALERTMANAGER_WEBHOOKS or CLOSEBELL_SLACK_WEBHOOKS."
        )
    jobs: Jobs = {receiver.name: partial(Dispatcher, kafka, receiver) for receiver in receivers}
    return single_service("webhooks", OwnTopic.WEBHOOK_SLOTS, jobs)


class Dispatcher(Worker):
    """Stores its position only after the receiver has taken an alert.

    A receiver that fails is tried for ever, and is no failure of the job. A new receiver starts
    with the next alert, not with the topic's history.
    """

    def __init__(self, settings: KafkaSettings, receiver: Receiver) -> None:
        self._receiver = receiver
        with ExitStack() as stack:
            self._cluster = stack.enter_context(Cluster(settings))
            self._positions = self._take_up()
            self._store()
            self._assemblies = {p: Assembly(offset) for p, offset in self._positions.items()}
            self._reader = stack.enter_context(closing(Reader(settings, self._positions)))
            self._loop = stack.enter_context(asyncio.Runner(loop_factory=asyncio.new_event_loop))
            self._resources = stack.pop_all()
        #: Each alert, with its partition and the offset that is safe to store once it is taken.
        self._queue: deque[tuple[Whole, TopicPartition, int]] = deque()
        self._pause, self._due_at = _FIRST_PAUSE_SECONDS, 0.0

    def step(self) -> None:
        if time.monotonic() - self._stored_at > _RENEWAL_SECONDS:
            self._store()
        if not self._queue:
            self._read()
        elif (wait := self._due_at - time.monotonic()) > 0:
            time.sleep(min(wait, _IDLE_SECONDS))
        else:
            self._deliver()

    def close(self) -> None:
        self._resources.close()

    def _take_up(self) -> dict[TopicPartition, int]:
        cluster = self._cluster
        partitions = cluster.partitions(OutputTopic.BREACH_ALERTS)
        stored = {p: each.offset for p, each in cluster.group_offsets(self._receiver.group).items()}
        if not stored:
            _log.info("%s is new, and starts with the next alert.", self._receiver.name)
            return cluster.ends(partitions, committed=True)
        beginnings, ends = cluster.beginnings(partitions), cluster.ends(partitions)
        kept = {p: at for p in partitions if beginnings[p] <= (at := stored.get(p, 0)) <= ends[p]}
        if len(kept) < len(partitions):
            _log.warning("The topic has lost alerts that %s never had.", self._receiver.name)
        return beginnings | kept

    def _store(self) -> None:
        offsets = {p: OffsetAndMetadata(offset, "", -1) for p, offset in self._positions.items()}
        self._cluster.commit(self._receiver.group, offsets)
        self._stored_at = time.monotonic()

    def _read(self) -> None:
        for partition, records in self._reader.poll(_IDLE_SECONDS).items():
            assembly = self._assemblies[partition]
            for record in records:
                before = assembly.offset
                alerts = assembly.add([record], record.offset + 1)
                for alert in alerts:
                    safe = assembly.offset if alert is alerts[-1] else before
                    self._queue.append((alert, partition, safe))

    def _deliver(self) -> None:
        alert, partition, safe = self._queue[0]
        published = datetime.fromtimestamp(alert.timestamp / 1000, UTC)
        payload = FORMATS[self._receiver.format](alert.record, published)
        if failure := self._loop.run(_post(self._receiver.url, payload)):
            cause, asked = failure
            pause = max(self._pause, min(asked, _LONGEST_PAUSE_SECONDS))
            _log.warning("%s failed (%s). Trying again in %g s.", self._receiver.name, cause, pause)
            self._due_at = time.monotonic() + pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            return
        self._queue.popleft()
        self._pause, self._positions[partition] = _FIRST_PAUSE_SECONDS, safe
        self._store()


async def _post(url: str, payload: Record) -> tuple[str, float] | None:
    """Return nothing if it was taken, or else the cause and the pause that is asked for."""
    deadline = aiohttp.ClientTimeout(total=_REQUEST_SECONDS)
    may_use_proxy = not is_loopback(urlsplit(url).hostname or "")
    try:
        async with (
            aiohttp.ClientSession(timeout=deadline, trust_env=may_use_proxy) as session,
            session.post(url, json=payload, allow_redirects=False) as answer,
        ):
            if 200 <= answer.status < 300:
                return None
            asked = answer.headers.get("Retry-After", "")
            return f"status {answer.status}", float(asked) if asked.isdecimal() else 0.0
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # Its text could quote the URL.
        return type(error).__name__, 0.0
