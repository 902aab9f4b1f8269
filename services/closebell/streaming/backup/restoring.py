"""Loads a backup into topics that have nothing in them. All of it is committed, or none."""

from contextlib import closing

from closebell.history.store import Stored, TemporaryStore
from closebell.messages.topics import OutputTopic
from closebell.settings import SetupError, TopicSettings
from closebell.streaming.backup.archive import Archive, Manifest
from closebell.streaming.engine.checkpoints import Checkpoint, all_checkpoints
from closebell.streaming.engine.journal_applier import JournalApplier, relocate_snapshot
from closebell.streaming.engine.shard_writer import ShardWriter, encoder_for
from closebell.streaming.engine.snapshots import write_for_each
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.topic_plans import OwnTopic
from closebell.streaming.subscription import Subscription

#: The most that a broker allows unless it is set otherwise.
_TRANSACTION_SECONDS = 900
_OUTPUTS_PER_CONFIRMATION = 2_000


def restore(cluster: Cluster, topics: TopicSettings, archive: Archive) -> None:
    """The topics must exist."""
    _require_empty(cluster)
    store = TemporaryStore()
    snapshot = relocate_snapshot(
        archive.snapshot(), lambda stored: Stored(store.put(archive.part(stored)), stored.checksum)
    )
    applier = JournalApplier(snapshot, store=store)
    applier.timeline.expect_resending()
    places = write_for_each(cluster, topics.shards, applier.snapshot(), store, 0)

    encoder = encoder_for(cluster, topics)
    with closing(ShardWriter(cluster, 0, _TRANSACTION_SECONDS)) as writer:
        writer.begin()
        for count, output in enumerate(archive.outputs(), start=1):
            writer.send_outputs(encoder.encode(output))
            if count % _OUTPUTS_PER_CONFIRMATION == 0:
                writer.confirm()
        for shard, place in enumerate(places):
            status, dead_letters = applier.status(), applier.dead_letters
            writer.send_checkpoint(
                shard,
                Checkpoint(topics.shards, 0, place, status, dead_letters, None, by_family=True),
            )
        writer.commit()


def describe_restore(manifest: Manifest) -> str:
    reached = f"the close of {manifest.last_close}" if manifest.last_close else "no close yet"
    return (
        f"Restored {manifest.outputs:,} outputs and the state, with {reached}. Publishers must "
        "send again, in order, all that they sent from "
        f"{manifest.complete_until:%Y-%m-%d %H:%M:%S} UTC on. Sending more does no harm."
    )


def _require_empty(cluster: Cluster) -> None:
    journal = cluster.partition(OwnTopic.JOURNAL)
    outputs = Subscription(cluster, list(OutputTopic), from_beginning=True)
    with closing(outputs):
        if (
            cluster.ends([journal])[journal]
            or all_checkpoints(cluster)
            or next(outputs.so_far(), None)
        ):
            raise SetupError(
                f"A service has run on {cluster.name('*')} already, and nothing has been changed. "
                "Restore before starting any, into an empty cluster or folder, or under another "
                "--topic-prefix."
            )
