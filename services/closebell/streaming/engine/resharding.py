"""Changes the number of shards without losing or repeating an output."""

import logging
from contextlib import ExitStack, closing, suppress

from closebell.settings import SetupError, TopicSettings
from closebell.streaming.engine.checkpoints import all_checkpoints, deal_by_family
from closebell.streaming.engine.shard import Shard, ShardCountError
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.topic_plans import OwnTopic

ENGINE_GROUP = "engine"

_log = logging.getLogger(__name__)


def reshard(cluster: Cluster, topics: TopicSettings) -> None:
    """Bring the old shards to one position, and hand that to the new. No engine may be running.

    The same step takes shards that deal out indexes by their names to dealing out families.

    Engines that start side by side may all try. Each fences shard 0's writer, which makes the
    hand-over, so only one can succeed, and the others then find nothing to do.
    """
    group, shards = cluster.name(ENGINE_GROUP), topics.shards
    is_running = cluster.ask(lambda admin: admin.describe_groups([group]))[group]["members"]
    stored = len(checkpoints := all_checkpoints(cluster))
    if stored in (0, shards) and (shards == 1 or is_running or deal_by_family(checkpoints)):
        return
    if is_running:
        raise SetupError(
            f"Engines are running with --shards {stored}. Stop them all before starting any "
            f"with {shards}."
        )
    _log.info("Going from %d shards to %d.", stored, shards)
    journal = cluster.partition(OwnTopic.JOURNAL)
    as_stored = topics.model_copy(update={"shards": stored})
    with suppress(ShardCountError), ExitStack() as stack:
        old = [
            stack.enter_context(closing(Shard(cluster.settings, as_stored, number)))
            for number in range(stored)
        ]
        if stored == shards and deal_by_family(all_checkpoints(cluster)):
            return
        end = cluster.ends([journal])[journal]
        for shard in old:
            while shard.offset < end or not shard.is_restored:
                shard.step(stop_at=end)
        old[0].hand_over(shards)
