"""The topics that the service needs, and the settings that its guarantees rest on."""

from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum

from kafka.admin import ConfigResource
from kafka.errors import InvalidPartitionsError, TopicAlreadyExistsError

from closebell.messages import limits
from closebell.messages.topics import COMPACTED, InputTopic, OutputTopic
from closebell.settings import SetupError, TopicSettings
from closebell.streaming.kafka.cluster import RECORD_BYTES, Cluster

#: The consumer group that holds how far each input partition is in the journal.
PROGRESS_GROUP = "intake-progress"

_DAY_MS = 86_400_000
_LEAST_INTAKE_SLOTS = 8
_SMALL_SEGMENTS = {"segment.bytes": str(2 * RECORD_BYTES)}


class OwnTopic(StrEnum):
    """Topics between the services. Users neither read nor write them."""

    JOURNAL = "journal"
    CHECKPOINTS = "checkpoints"
    SNAPSHOTS = "snapshots"
    # These hold no records. Their partitions are the jobs that a consumer group hands out.
    INTAKE_SLOTS = "intake-slots"
    ENGINE_SLOTS = "engine-slots"
    CACHE_SLOTS = "cache-slots"
    WEBHOOK_SLOTS = "webhook-slots"


@dataclass(frozen=True)
class TopicPlan:
    partitions: int
    #: Settings that a topic made by someone else must have too.
    required: dict[str, str]
    #: Settings that operators may change.
    advised: dict[str, str]
    is_single: bool = False


def plan_topics(settings: TopicSettings) -> dict[str, TopicPlan]:
    large = {"max.message.bytes": str(RECORD_BYTES)}
    kept = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
    plans: dict[str, TopicPlan] = {}
    for source in InputTopic:
        is_prices = source is InputTopic.PRICES
        plans[source] = TopicPlan(
            partitions=settings.price_partitions if is_prices else 1,
            required={"message.timestamp.type": "LogAppendTime", "cleanup.policy": "delete"},
            advised={
                "retention.ms": str((7 if is_prices else 90) * _DAY_MS),
                "max.message.bytes": str(limits.MESSAGE_BYTES + 2**16),
            },
            is_single=not is_prices,
        )
    for output in OutputTopic:
        compacted = {"cleanup.policy": "compact", "min.compaction.lag.ms": str(7 * _DAY_MS)}
        plans[output] = TopicPlan(1, large, compacted if output in COMPACTED else kept)
    compacting = {"cleanup.policy": "compact"}
    intake_slots = max(_LEAST_INTAKE_SLOTS, settings.price_partitions)
    return plans | {
        OwnTopic.JOURNAL: TopicPlan(1, large | kept, _SMALL_SEGMENTS, is_single=True),
        OwnTopic.SNAPSHOTS: TopicPlan(settings.shards, large | kept, _SMALL_SEGMENTS),
        OwnTopic.CHECKPOINTS: TopicPlan(settings.shards, large | compacting, _SMALL_SEGMENTS),
        OwnTopic.INTAKE_SLOTS: TopicPlan(intake_slots, {}, {}),
        OwnTopic.ENGINE_SLOTS: TopicPlan(settings.shards, {}, {}),
        OwnTopic.CACHE_SLOTS: TopicPlan(1, {}, {}, is_single=True),
        OwnTopic.WEBHOOK_SLOTS: TopicPlan(1, {}, {}, is_single=True),
    }


def provision(cluster: Cluster, settings: TopicSettings) -> None:
    """Create or widen topics if that is allowed, and refuse any that would break a guarantee."""
    plans = plan_topics(settings)
    if settings.create_topics:
        _create(cluster, plans, settings)
    counts = cluster.partition_counts(plans)
    for topic, plan in plans.items():
        count = counts.get(topic, 0)
        if count < plan.partitions or (plan.is_single and count > 1):
            raise SetupError(
                f"The topic {cluster.name(topic)} has {count} partitions and needs "
                f"{plan.partitions}. `closebell topics` lists what each topic needs."
            )
    resources = [ConfigResource("TOPIC", cluster.name(topic)) for topic in plans]
    found = cluster.admin.describe_configs(resources, config_filter="all")["topic"]
    for topic, plan in plans.items():
        for name, wanted in plan.required.items():
            value = found[cluster.name(topic)][name]["value"]
            if value != wanted and not (name == "max.message.bytes" and int(value) > int(wanted)):
                raise SetupError(
                    f"The topic {cluster.name(topic)} has {name}={value}. Set it to {wanted}."
                )


def _create(cluster: Cluster, plans: dict[str, TopicPlan], settings: TopicSettings) -> None:
    counts = cluster.partition_counts(plans)
    durability = {}
    if settings.min_insync_replicas:
        durability["min.insync.replicas"] = str(settings.min_insync_replicas)
    missing = {
        cluster.name(topic): {
            "num_partitions": plan.partitions,
            "replication_factor": settings.replication or -1,
            "configs": plan.required | plan.advised | durability,
        }
        for topic, plan in plans.items()
        if topic not in counts
    }
    narrow = {
        cluster.name(topic): plan.partitions
        for topic, plan in plans.items()
        if counts.get(topic, plan.partitions) < plan.partitions
    }
    # Services start side by side, so another may get there first.
    if missing:
        with suppress(TopicAlreadyExistsError):
            cluster.admin.create_topics(missing)
    if narrow:
        with suppress(InvalidPartitionsError):
            cluster.admin.create_partitions(narrow)
    if missing or narrow:
        cluster.wait_for_partitions({topic: plan.partitions for topic, plan in plans.items()})
