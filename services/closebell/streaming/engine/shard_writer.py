"""A shard's writes: outputs and the checkpoint, all committed or none."""

import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

from kafka import TopicPartition
from kafka.errors import MessageSizeTooLargeError
from kafka.partitioner.default import murmur2

from closebell.messages.topics import OutputTopic
from closebell.settings import TopicSettings
from closebell.streaming.engine.checkpoints import Checkpoint, encode_checkpoint
from closebell.streaming.hosting.worker import RestartError
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.internals import allow_large_records, commit_transaction
from closebell.streaming.kafka.provisioning import check_topics
from closebell.streaming.kafka.topic_plans import (
    ENGINE_TOPICS,
    LARGEST_RECORD_BYTES,
    SIZE_LIMIT,
    OwnTopic,
)
from closebell.streaming.kafka.transactions import (
    ENDING,
    coordinator_view,
    examine,
    finish_hanging,
    open_transactions,
)
from closebell.streaming.records import Encoded, Encoder, event_source

# A transaction's markers take a few milliseconds.
_MARKER_SECONDS = 0.003
_SLOW_MARKER_SECONDS = 1.0


class ShardWriter:
    """The only writer for one shard. Making one fences the last, and ends its open transaction.

    It never begins a transaction while its last is open on any partition. Kafka can skip a
    marker, and the next one would then end both transactions, with one outcome.
    """

    def __init__(self, cluster: Cluster, shard: int, transaction_seconds: int = 60) -> None:
        self._cluster, self._id = cluster, cluster.name(f"engine-{shard}")
        partitions = cluster.partitions(*ENGINE_TOPICS)
        # Fencing makes the coordinator forget its last decision, so that is carried out first.
        while (view := coordinator_view(cluster, self._id)) and view.state in ENDING:
            time.sleep(_SLOW_MARKER_SECONDS / 10)
        finish_hanging(cluster, examine(cluster, partitions, self._id))
        self._producer = cluster.producer(
            transactional_id=self._id,
            retry_backoff_ms=2,
            transaction_timeout_ms=1000 * transaction_seconds,
        )
        allow_large_records(self._producer, LARGEST_RECORD_BYTES)
        self._sends: list[tuple[str, int, Any]] = []
        self._written: set[TopicPartition] = set()
        try:
            self._producer.init_transactions()
            finish_hanging(cluster, examine(cluster, partitions, self._id))
            self._identity = _identity(coordinator_view(cluster, self._id))
            self._ends = cluster.ends(partitions)
        except BaseException:
            self.close()
            raise

    def output_ends(self) -> dict[str, int]:
        """Return the least that each output topic's ends add up to, once all that is sent is in."""
        ends = Counter(topic for topic, _, _ in self._sends)
        for partition, end in self._ends.items():
            ends[partition.topic] += end
        return {topic: ends[self._cluster.name(topic)] for topic in map(str, OutputTopic)}

    def begin(self) -> None:
        self._producer.begin_transaction()

    def send_outputs(self, records: Iterable[Encoded]) -> None:
        for topic, key, value, headers, subject in records:
            partition = None if key is subject else self._partition_of(topic, subject)
            self._send(topic, value, key=key, headers=headers, partition=partition)

    def send_checkpoint(self, shard: int, checkpoint: Checkpoint) -> None:
        value = encode_checkpoint(checkpoint)
        self._send(OwnTopic.CHECKPOINTS, value, key=b"checkpoint", partition=shard)

    def confirm(self) -> None:
        """Wait for all that was sent, and raise if any of it failed."""
        sends, self._sends = self._sends, []
        for topic, size, send in sends:
            try:
                landed = send.get()
            except MessageSizeTooLargeError as error:
                error.add_note(f"Raise max.message.bytes of {topic} to over {size:,}.")
                raise
            self._written.add(partition := TopicPartition(landed.topic, landed.partition))
            self._ends[partition] = landed.offset + 1

    def commit(self) -> None:
        """Commit, unless any send failed: one that never left the client would go unnoticed."""
        self.confirm()
        commit_transaction(self._producer)
        written, self._written = self._written, set()
        self._await_markers(written)

    def close(self) -> None:
        self._producer.close(timeout=1)

    def _send(self, topic: str, value: bytes, **fields: Any) -> Any:
        send = self._producer.send(name := self._cluster.name(topic), value, **fields)
        self._sends.append((name, len(value), send))
        return send

    def _partition_of(self, topic: str, key: bytes) -> int:
        count = len(self._producer.partitions_for(self._cluster.name(topic)))
        return int(murmur2(key) & 0x7FFFFFFF) % count

    def _await_markers(self, partitions: set[TopicPartition]) -> None:
        slow_at = time.monotonic() + _SLOW_MARKER_SECONDS
        while partitions:
            time.sleep(_MARKER_SECONDS)
            still_open = open_transactions(self._cluster, partitions)
            partitions = {
                t.partition for t in still_open if _identity(t.producer) == self._identity
            }
            if partitions and time.monotonic() > slow_at:
                if any(each.is_hanging for each in examine(self._cluster, partitions, self._id)):
                    raise RestartError("Kafka has left its last transaction hanging")
                time.sleep(_SLOW_MARKER_SECONDS / 10)


def _identity(producer: Any) -> tuple[int, int] | None:
    return producer and (producer.producer_id, producer.producer_epoch)


def encoder_for(cluster: Cluster, topics: TopicSettings) -> Encoder:
    """Check the topics that an engine writes, and return an encoder for the sizes they allow."""
    configs = check_topics(cluster, topics, (*ENGINE_TOPICS, OwnTopic.HISTORY))
    sizes = {name: int(c[SIZE_LIMIT]) for name, c in configs.items() if SIZE_LIMIT in c}
    return Encoder(event_source(topics.deployment, cluster.settings.topic_prefix), sizes)
