"""Publishes inputs so that the service applies them in the very order given."""

import random
from collections.abc import Callable
from typing import Any

from kafka import KafkaProducer, TopicPartition
from kafka.errors import MessageSizeTooLargeError

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.inputs.prices import Price
from closebell.messages.source import TopicSource
from closebell.messages.topics import InputTopic
from closebell.streaming.intake.merging import NOT_BEFORE
from closebell.streaming.kafka.cluster import VALUE_BYTES, Cluster

_MOST_UNCONFIRMED = 10_000
_MOST_UNCONFIRMED_BYTES = 16 * 2**20
# The request size is checked before compression. gzip is what every release's intake can read.
_FOR_LARGE_MESSAGES = {"compression_type": "gzip", "max_request_size": 2 * limits.MESSAGE_BYTES}

Receipt = Callable[[TopicSource], None]


class Publisher:
    """Sends without waiting while the topic stays the same.

    Before it turns to another topic it waits for Kafka's answers, and it stamps what follows as
    later than those, so neither a tie nor the brokers' clocks can change the order. All its
    prices go to one partition, for the same reason.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        #: The partition chosen of each topic so far. A publisher may have the right to just one.
        self._partitions: dict[InputTopic, TopicPartition] = {}
        #: By whether it compresses. Only a message that would not fit a request is compressed.
        self._producers: dict[bool, KafkaProducer] = {}
        self._route: tuple[InputTopic, bool] | None = None
        self._not_before = 0
        self._unconfirmed: list[tuple[Any, Receipt | None]] = []
        self._unconfirmed_bytes = 0

    def send(self, message: Input, receipt: Receipt | None = None) -> None:
        """Queue a message. `receipt` is told where it landed, by the next `flush` at the latest."""
        value = message.encode()
        route = (message.topic, is_large := len(value) > VALUE_BYTES)
        if (
            route != self._route
            or len(self._unconfirmed) >= _MOST_UNCONFIRMED
            or self._unconfirmed_bytes >= _MOST_UNCONFIRMED_BYTES
        ):
            self.flush()
            self._route = route
        topic, partition = self._partition(message.topic)
        send = self._producer(is_large).send(
            topic,
            value,
            key=message.security.encode() if isinstance(message, Price) else None,
            partition=partition,
            headers=[(NOT_BEFORE, b"%d" % self._not_before)],
        )
        self._unconfirmed.append((send, receipt))
        self._unconfirmed_bytes += len(value)
        if is_large or send.failed():
            self.flush()

    def flush(self) -> None:
        """Return once Kafka has every message, or raise the first failure."""
        sends, self._unconfirmed, self._unconfirmed_bytes = self._unconfirmed, [], 0
        if not sends:
            return
        for producer in self._producers.values():
            producer.flush()
        for send, receipt in sends:
            try:
                landed = send.get()
            except MessageSizeTooLargeError:
                raise MessageSizeTooLargeError(
                    "a message is larger than its topic allows, even compressed. Send it as "
                    "several messages, or raise the topic's max.message.bytes."
                ) from None
            self._not_before = max(self._not_before, landed.timestamp * 1000)
            if receipt:
                receipt(TopicSource(landed.topic, landed.partition, landed.offset))
        self._not_before += 1

    def close(self) -> None:
        for producer in self._producers.values():
            producer.close(timeout=5)

    def _partition(self, topic: InputTopic) -> TopicPartition:
        if topic not in self._partitions:
            self._partitions[topic] = random.choice(self._cluster.partitions(topic))
        return self._partitions[topic]

    def _producer(self, is_large: bool) -> KafkaProducer:
        if is_large not in self._producers:
            options = _FOR_LARGE_MESSAGES if is_large else {"linger_ms": 2}
            self._producers[is_large] = self._cluster.producer(**options)
        return self._producers[is_large]
