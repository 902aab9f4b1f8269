from contextlib import closing

import pytest
from kafka.errors import KafkaError

from closebell.settings import TopicSettings
from closebell.streaming.engine.checkpoints import last_checkpoint
from closebell.streaming.engine.shard import Shard
from closebell.streaming.engine.shard_writer import ShardWriter
from closebell.streaming.engine.snapshots import Snapshots
from closebell.streaming.records import Encoder
from tests.support.desk import security
from tests.support.servers import until

encode = Encoder().encode


def announce(writer, text):
    writer.begin()
    writer.send_outputs(encode({"type": "announcement", "id": text, "subject": "s", "text": text}))


def test_a_new_writer_aborts_the_open_transaction_of_the_old_and_fences_it(deployment):
    deployment.provision()
    with closing(ShardWriter(deployment.cluster, 0)) as old:
        announce(old, "committed")
        old.commit()
        announce(old, "aborted")
        old._producer.flush()

        with closing(ShardWriter(deployment.cluster, 0)) as new:
            announce(new, "taken over")
            new.commit()

        with pytest.raises(KafkaError):
            old.commit()

    assert [each["text"] for each in deployment.outputs("announcements")] == [
        "committed",
        "taken over",
    ]


def test_a_transaction_with_a_failed_send_is_not_committed(deployment):
    deployment.provision()
    with closing(ShardWriter(deployment.cluster, 0)) as writer:
        announce(writer, "fits")
        huge = {"type": "announcement", "id": "huge", "subject": "s", "text": "x" * 2**25}

        with pytest.raises(KafkaError):
            writer.send_outputs(encode(huge)) or writer.commit()

    ShardWriter(deployment.cluster, 0).close()
    assert deployment.outputs("announcements") == []


def test_outputs_are_published_before_a_snapshot_that_is_due(deployment, monkeypatch):
    begin, published = Snapshots.begin, []

    def begin_and_look(*arguments):
        published.append([each["company"] for each in deployment.outputs("exposures")])
        begin(*arguments)

    monkeypatch.setattr(Snapshots, "begin", begin_and_look)
    deployment.start("intake")
    deployment.client.publish(security("A"))
    until(lambda: not deployment.client.status().input_lag)
    [end] = deployment.cluster.ends(deployment.cluster.partitions("journal")).values()
    monkeypatch.setattr(Shard, "_is_snapshot_due", lambda shard: shard.offset == end)

    with closing(Shard(deployment.kafka, TopicSettings(), 0)) as shard:
        until(
            lambda: shard.step() or (published and last_checkpoint(deployment.cluster, 0).snapshot)
        )

    checkpoint = last_checkpoint(deployment.cluster, 0, settled=True)
    assert published[0] == ["A"]
    assert checkpoint.snapshot.journal_offset == checkpoint.journal_offset == shard.offset
