"""A shard's writes: outputs, a snapshot and the checkpoint, all committed or none."""

from collections.abc import Iterable
from typing import Any

from closebell.streaming.engine.checkpoints import Checkpoint, SnapshotPlace, encode_checkpoint
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import OwnTopic
from closebell.streaming.records import Encoded

_CHUNK_BYTES = 900_000


class ShardWriter:
    """The only writer for one shard. Making one fences the last, and ends its open transaction."""

    def __init__(self, cluster: Cluster, shard: int) -> None:
        self._cluster = cluster
        # A transaction must wait for the last one's markers, which takes a few milliseconds.
        self._producer = cluster.producer(
            transactional_id=cluster.name(f"engine-{shard}"), retry_backoff_ms=2
        )
        self._sends: list[Any] = []
        try:
            self._producer.init_transactions()
        except BaseException:
            self.close()
            raise

    def begin(self) -> None:
        self._producer.begin_transaction()

    def send_outputs(self, records: Iterable[Encoded]) -> None:
        for topic, key, value, headers in records:
            self._send(topic, value, key=key, headers=headers)

    def send_snapshot(self, shard: int, snapshot: bytes, journal_offset: int) -> SnapshotPlace:
        chunks = [
            self._send(OwnTopic.SNAPSHOTS, snapshot[start : start + _CHUNK_BYTES], partition=shard)
            for start in range(0, len(snapshot), _CHUNK_BYTES)
        ]
        return SnapshotPlace(journal_offset, chunks[0].get().offset, chunks[-1].get().offset + 1)

    def send_checkpoint(self, shard: int, checkpoint: Checkpoint) -> None:
        value = encode_checkpoint(checkpoint)
        self._send(OwnTopic.CHECKPOINTS, value, key=b"checkpoint", partition=shard)

    def commit(self) -> None:
        """Commit, unless any send failed: one that never left the client would go unnoticed."""
        sends, self._sends = self._sends, []
        for send in sends:
            send.get()
        self._producer.commit_transaction()

    def close(self) -> None:
        self._producer.close(timeout=1)

    def _send(self, topic: str, value: bytes, **fields: Any) -> Any:
        send = self._producer.send(self._cluster.name(topic), value, **fields)
        self._sends.append(send)
        return send


def load_snapshot(cluster: Cluster, shard: int, place: SnapshotPlace) -> bytes:
    partition = cluster.partition(OwnTopic.SNAPSHOTS, shard)
    chunks = cluster.read({partition: place.start}, {partition: place.end})
    return b"".join(chunk.value for chunk in chunks)
