import json

import pytest
from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from tests.support.servers import await_next_millisecond, until


class PlainClient:
    """kafka-python and the contract, and nothing of Closebell's."""

    def __init__(self, address, prefix):
        self.address, self.prefix = address, prefix
        self.producer = KafkaProducer(bootstrap_servers=address, max_request_size=5_000_000)

    def send(self, topic, message, **options):
        value = json.dumps(message).encode() if isinstance(message, dict) else message
        return await_next_millisecond(
            self.producer.send(self.prefix + topic, value, **options).get()
        )

    def read_until(self, topic, is_enough):
        """Read a topic from its start until the records so far are enough, and return them."""
        consumer = KafkaConsumer(
            bootstrap_servers=self.address,
            isolation_level="read_committed",
            auto_offset_reset="earliest",
        )
        consumer.assign([TopicPartition(self.prefix + topic, 0)])
        records = []

        def poll():
            for batch in consumer.poll(100).values():
                records.extend(r._replace(value=json.loads(r.value)) for r in batch)
            return records and is_enough([record.value for record in records])

        try:
            until(poll)
        finally:
            consumer.close()
        return records


@pytest.fixture
def plain(deployment):
    client = PlainClient(deployment.kafka.brokers, deployment.prefix)
    yield client
    client.producer.close()
