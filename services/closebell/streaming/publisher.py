"""Publishes inputs so that the service applies them in the very order given."""

import random
from collections.abc import Callable
from typing import Any

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.inputs.prices import Price
from closebell.messages.source import TopicSource
from closebell.messages.topics import InputTopic
from closebell.streaming.intake.merging import NOT_BEFORE
from closebell.streaming.kafka.cluster import Cluster

_MOST_UNCONFIRMED = 10_000
_MOST_UNCONFIRMED_BYTES = 16 * 2**20

Receipt = Callable[[TopicSource], None]


class Publisher:
    """Sends without waiting while the topic stays the same.

    Before it turns to another topic it waits for Kafka's answers, and it stamps what follows as
    later than those, so neither a tie nor the brokers' clocks can change the order. All its
    prices go to one partition, for the same reason.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._price_partition = random.choice(cluster.partitions(InputTopic.PRICES)).partition
        self._producer = cluster.producer(linger_ms=2, max_request_size=2 * limits.MESSAGE_BYTES)
        self._topic: InputTopic | None = None
        self._not_before = 0
        self._unconfirmed: list[tuple[Any, Receipt | None]] = []
        self._unconfirmed_bytes = 0

    def send(self, message: Input, receipt: Receipt | None = None) -> None:
        """Queue a message. `receipt` is told where it landed, by the next `flush` at the latest."""
        if (
            message.topic is not self._topic
            or len(self._unconfirmed) >= _MOST_UNCONFIRMED
            or self._unconfirmed_bytes >= _MOST_UNCONFIRMED_BYTES
        ):
            self.flush()
            self._topic = message.topic
        value = message.encode()
        send = self._producer.send(
            self._cluster.name(message.topic),
            value,
            key=message.security.encode() if isinstance(message, Price) else None,
            partition=self._price_partition if message.topic is InputTopic.PRICES else 0,
            headers=[(NOT_BEFORE, b"%d" % self._not_before)],
        )
        self._unconfirmed.append((send, receipt))
        self._unconfirmed_bytes += len(value)
        if send.failed():
            self.flush()

    def flush(self) -> None:
        """Return once Kafka has every message, or raise the first failure."""
        sends, self._unconfirmed, self._unconfirmed_bytes = self._unconfirmed, [], 0
        if not sends:
            return
        self._producer.flush()
        for send, receipt in sends:
            landed = send.get()
            self._not_before = max(self._not_before, landed.timestamp * 1000)
            if receipt:
                receipt(TopicSource(landed.topic, landed.partition, landed.offset))
        self._not_before += 1

    def close(self) -> None:
        self._producer.close(timeout=5)
