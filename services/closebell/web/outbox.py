"""The web service's one use of Kafka: publishing what it is sent."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from http import HTTPStatus

from kafka.errors import KafkaError

from closebell.messages.base import Input
from closebell.messages.source import TopicSource
from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.publisher import Publisher
from closebell.web.problems import RequestError

_log = logging.getLogger(__name__)

_QUEUE_SECONDS = 10


class Outbox:
    """Publishes for one request at a time. It connects when first needed, and after a failure."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._turn = asyncio.Lock()
        self._resources = ExitStack()
        self._publisher: Publisher | None = None

    async def publish(self, messages: Sequence[Input]) -> list[TopicSource]:
        """Return where each message landed, once Kafka has them all."""
        try:
            async with asyncio.timeout(_QUEUE_SECONDS):
                await self._turn.acquire()
        except TimeoutError:
            raise _failure("Kafka is slow to answer, and nothing was published.") from None
        # The turn ends when the thread does, even if this request is cancelled first.
        sending = asyncio.ensure_future(asyncio.to_thread(self._send, messages))
        sending.add_done_callback(lambda _: self._turn.release())
        return await asyncio.shield(sending)

    def close(self) -> None:
        self._publisher = None
        self._resources.close()

    def _send(self, messages: Sequence[Input]) -> list[TopicSource]:
        receipts: list[TopicSource] = []
        cause = "Kafka cannot be reached, and nothing was published."
        try:
            publisher = self._publisher or self._connect()
            cause = "Kafka did not confirm every message. Any of them may have been published."
            for message in messages:
                publisher.send(message, receipts.append)
            publisher.flush()
        except (KafkaError, SetupError) as error:
            _log.warning("Publishing failed: %r", error)
            self.close()
            raise _failure(cause) from None
        return receipts

    def _connect(self) -> Publisher:
        cluster = self._resources.enter_context(Cluster(self._settings))
        self._publisher = self._resources.enter_context(closing(Publisher(cluster)))
        return self._publisher


def _failure(cause: str) -> RequestError:
    remedy = "Send them again; an id on each makes that safe."
    return RequestError(HTTPStatus.SERVICE_UNAVAILABLE, f"{cause} {remedy}")
