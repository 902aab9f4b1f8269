"""What operators and accidents do to topics."""

from contextlib import closing

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource

from tests.support.servers import until


def records_of(address, topic, partition=0):
    """Return all of a partition's committed records, through a plain consumer."""
    place, records = TopicPartition(topic, partition), []
    options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(bootstrap_servers=address, **options)) as consumer:
        consumer.assign([place])
        end = consumer.end_offsets([place])[place]

        def poll():
            records.extend(consumer.poll(100).get(place, ()))
            return consumer.position(place) >= end

        until(poll, what=f"the end of {topic}")
    return records


def recreate(deployment, topic, **changes):
    """Delete a topic and create it again, with its settings but for `changes`."""
    admin, name = deployment.cluster.admin, deployment.prefix + topic
    described = admin.describe_configs([ConfigResource("TOPIC", name)])["topic"][name]
    configs = {setting: each["value"] for setting, each in described.items()}
    configs |= {setting.replace("_", "."): value for setting, value in changes.items()}
    admin.delete_topics([name])
    until(lambda: name not in admin.list_topics())
    admin.create_topics({name: {"num_partitions": 1, "configs": configs}}, wait_for_metadata=True)


def cut_journal(deployment, keep):
    """Leave the journal as a copy would be that had only its first `keep` records."""
    address, name = deployment.kafka.brokers, f"{deployment.prefix}journal"
    kept = records_of(address, name)[:keep]
    recreate(deployment, "journal")
    with closing(KafkaProducer(bootstrap_servers=address)) as producer:
        for record in kept:
            producer.send(name, record.value).get()


def end_of(deployment, topic):
    [end] = deployment.cluster.ends([deployment.cluster.partition(topic)]).values()
    return end


def cut_on_disk(broker_folder, topic, keep):
    """Drop a stopped broker's batches from offset `keep` on, as a power cut can."""
    folder = broker_folder / "kafka" / f"{topic}-0"
    [segment] = folder.glob("*.log")
    data, at = segment.read_bytes(), 0
    while at < len(data) and int.from_bytes(data[at : at + 8]) < keep:
        at += 12 + int.from_bytes(data[at + 8 : at + 12])
    segment.write_bytes(data[:at])
    for producers in folder.glob("*.snapshot"):
        producers.unlink()
