"""Writes a value of any size as several records, outside any transaction."""

from kafka import KafkaProducer

from closebell.streaming.kafka.cluster import VALUE_BYTES, Cluster


class ChunkWriter:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._producer: KafkaProducer | None = None

    def write(self, topic: str, partition: int, value: bytes) -> tuple[int, ...]:
        """Return the offsets of the chunks. Another writer's records may lie between them."""
        self._producer = producer = self._producer or self._cluster.producer()
        name = self._cluster.name(topic)
        sends = [
            producer.send(name, value[start : start + VALUE_BYTES], partition=partition)
            for start in range(0, len(value), VALUE_BYTES)
        ]
        return tuple(send.get().offset for send in sends)

    def close(self) -> None:
        if self._producer is not None:
            self._producer.close(timeout=1)
