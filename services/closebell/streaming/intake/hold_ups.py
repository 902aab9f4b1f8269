"""Frees input partitions that a publisher's hanging transaction keeps intake from reading."""

import logging
import time
from collections.abc import Mapping

from kafka import TopicPartition
from kafka.errors import KafkaError

from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.transactions import HangingTransactionError, examine, finish_hanging

_log = logging.getLogger(__name__)

_FIRST_LOOK_SECONDS = 3
_NEXT_LOOK_SECONDS = 30


class HoldUpWatch:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        #: When to look into each partition and offset at which reading has stopped.
        self._due: dict[tuple[TopicPartition, int], float] = {}

    def observe(self, unread: Mapping[TopicPartition, int]) -> None:
        """Take the next offset to read of each partition that has more."""
        now = time.monotonic()
        self._due = {at: self._due.get(at, now + _FIRST_LOOK_SECONDS) for at in unread.items()}
        if stuck := [at for at, due in self._due.items() if due <= now]:
            self._due |= dict.fromkeys(stuck, now + _NEXT_LOOK_SECONDS)
            self._look_into([partition for partition, _ in stuck])

    def _look_into(self, partitions: list[TopicPartition]) -> None:
        try:
            transactions = examine(self._cluster, partitions)
            finish_hanging(self._cluster, transactions)
        except (HangingTransactionError, KafkaError) as error:
            # Prices on other partitions still flow, so this is no reason to stop.
            _log.error("%s", error)
            return
        for each in transactions:
            if not each.is_hanging:
                _log.warning("Later inputs wait for the open %s.", each)
