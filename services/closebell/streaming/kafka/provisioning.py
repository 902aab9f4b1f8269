"""Creates the topics, and checks those that others made, as far as the cluster lets it."""

import logging
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

from kafka.admin import ConfigResource
from kafka.errors import (
    AuthorizationError,
    InvalidConfigurationError,
    InvalidPartitionsError,
    NoError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    UnsupportedVersionError,
    for_code,
)

from closebell.settings import SetupError, TopicSettings
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.topic_plans import SIZE_LIMIT, TopicPlan, plan_topics

_log = logging.getLogger(__name__)

_CREATION_SECONDS = 30
_LOOK_SECONDS = 2

#: By a topic's short name: those of its required settings that can be read.
Configs = dict[str, dict[str, str]]


def provision(cluster: Cluster, settings: TopicSettings) -> None:
    """Create or widen topics if that is allowed, and check them all. It leaves optional ones."""
    plans = {topic: plan for topic, plan in plan_topics(settings).items() if not plan.is_optional}
    if settings.create_topics:
        _create(cluster, plans, settings)
    configs = check_topics(cluster, settings, plans)
    unread = [t for t, plan in plans.items() if not plan.required.keys() <= configs[t].keys()]
    if unread:
        _log.warning(
            "Kafka does not show the settings of %s. `closebell topics` lists what they need.",
            ", ".join(map(cluster.name, unread)),
        )


class OptionalTopics:
    """Topics that it creates if that is allowed, and otherwise looks for until they come."""

    def __init__(
        self, cluster: Cluster, settings: TopicSettings, topics: Collection[str], loss: str
    ) -> None:
        """`loss` says, for the log, what does not happen while any is missing."""
        self._cluster, self._topics, self._loss = cluster, topics, loss
        self._missing: list[str] | None = None
        self._look_at = 0.0
        if settings.create_topics:
            plans = plan_topics(settings)
            with suppress(AuthorizationError, SetupError):
                _create(cluster, {topic: plans[topic] for topic in topics}, settings)

    def are_there(self) -> bool:
        """It asks Kafka only now and then, so it may be called often."""
        if time.monotonic() >= self._look_at:
            visible = self._cluster.visible_topics(self._topics)
            missing = [self._cluster.name(topic) for topic in self._topics if topic not in visible]
            if missing and missing != self._missing:
                _log.warning(
                    "Kafka has no topic %s that this login may use, so %s. `closebell topics` "
                    "lists what it needs.",
                    " or ".join(missing),
                    self._loss,
                )
            self._missing, self._look_at = missing, time.monotonic() + _LOOK_SECONDS
        return not self._missing


def check_topics(cluster: Cluster, settings: TopicSettings, topics: Collection[str]) -> Configs:
    """Deal with any setting that would break a guarantee as `--topic-checks` says."""
    plans, counts = plan_topics(settings), _partition_counts(cluster, topics)
    for topic in topics:
        count, plan = counts.get(topic, 0), plans[topic]
        if count < plan.partitions or (plan.is_single and count > 1):
            raise SetupError(
                f"The topic {cluster.name(topic)} has {count} partitions and needs "
                f"{plan.partitions}. `closebell topics` lists what each topic needs."
            )
    configs = _read_configs(cluster, {topic: plans[topic] for topic in topics})
    for topic in topics:
        for name, wanted in plans[topic].required.items():
            value = configs[topic].get(name, wanted)
            if value != wanted and not (name == SIZE_LIMIT and int(value) > int(wanted)):
                _handle_wrong_setting(cluster, settings, topic, name, value, wanted)
    return configs


def _handle_wrong_setting(
    cluster: Cluster, settings: TopicSettings, topic: str, name: str, value: str, wanted: str
) -> None:
    fault = f"The topic {cluster.name(topic)} has {name}={value}."
    if settings.topic_checks == "warn":
        _log.warning("%s It should be %s.", fault, wanted)
    elif settings.topic_checks == "repair" and _alter(cluster, topic, name, wanted):
        _log.warning("%s It is now %s.", fault, wanted)
    else:
        raise SetupError(
            f"{fault} Set it to {wanted}. If the cluster does not allow that, see --topic-checks."
        )


def _read_configs(cluster: Cluster, plans: Mapping[str, TopicPlan]) -> Configs:
    """Read the required settings alone. A topic has dozens, which are slow to decode."""
    resources = [
        ConfigResource("TOPIC", cluster.name(topic), list(plan.required))
        for topic, plan in plans.items()
        if plan.required
    ]
    found = {}
    with suppress(AuthorizationError, UnsupportedVersionError):
        answer = cluster.ask(lambda admin: admin.describe_configs(resources, config_filter="all"))
        found = answer.get("topic", {})
    return {
        topic: {
            name: config["value"]
            for name, config in found.get(cluster.name(topic), {}).items()
            if config["value"] is not None
        }
        for topic in plans
    }


def _alter(cluster: Cluster, topic: str, name: str, value: str) -> bool:
    """Change one setting, and tell whether the cluster allowed that."""
    resource = ConfigResource("TOPIC", cluster.name(topic), {name: value})
    with suppress(AuthorizationError, UnsupportedVersionError):
        answer = cluster.ask(lambda admin: admin.alter_configs([resource], raise_on_unknown=False))
        return bool(answer["topic"][resource.name] == "OK")
    return False


def _create(cluster: Cluster, plans: Mapping[str, TopicPlan], settings: TopicSettings) -> None:
    counts = _partition_counts(cluster, plans)
    durability = {}
    if settings.min_insync_replicas:
        durability["min.insync.replicas"] = str(settings.min_insync_replicas)
    missing = {
        topic: plan.required | plan.advised | durability
        for topic, plan in plans.items()
        if topic not in counts
    }
    create = partial(_try_to_create, cluster, plans, settings)
    for topic in create(missing):
        # A managed service refuses some settings, without saying which in any fixed form.
        configs: dict[str, str] = {}
        for name, value in missing[topic].items():
            if not create({topic: configs | {name: value}}, validate_only=True):
                configs[name] = value
            else:
                _log.warning("Kafka refuses %s=%s for %s.", name, value, cluster.name(topic))
        if durability.items() - configs.items() or create({topic: configs}):
            raise SetupError(
                f"Kafka refuses to create {cluster.name(topic)}. Check --replication and "
                "--min-insync-replicas, or create the topics that `closebell topics` lists."
            )
    narrow = {
        cluster.name(topic): plan.partitions
        for topic, plan in plans.items()
        if counts.get(topic, plan.partitions) < plan.partitions
    }
    if narrow:
        with suppress(InvalidPartitionsError):
            cluster.ask(lambda admin: admin.create_partitions(narrow))
    if missing or narrow:
        _await_leaders(cluster, plans)


def _try_to_create(
    cluster: Cluster,
    plans: Mapping[str, TopicPlan],
    settings: TopicSettings,
    configs: Configs,
    *,
    validate_only: bool = False,
) -> list[str]:
    """Create topics with the settings given, and return those whose settings were refused."""
    if not configs:
        return []
    topics = {
        cluster.name(topic): {
            "num_partitions": plans[topic].partitions,
            "replication_factor": settings.replication or -1,
            "configs": configs[topic],
        }
        for topic in configs
    }
    answer = cluster.ask(
        lambda admin: admin.create_topics(topics, validate_only=validate_only, raise_errors=False)
    )
    refused = []
    for result in answer["topics"]:
        error = for_code(result["error_code"])
        if error in (PolicyViolationError, InvalidConfigurationError):
            refused.append(cluster.short_name(result["name"]))
        # Services start side by side, so another may get there first.
        elif error not in (NoError, TopicAlreadyExistsError):
            raise error(f"creating {result['name']}: {result['error_message']}")
    return refused


def _await_leaders(cluster: Cluster, plans: Mapping[str, TopicPlan]) -> None:
    deadline = time.monotonic() + _CREATION_SECONDS
    while time.monotonic() < deadline:
        counts = _partition_counts(cluster, plans)
        if all(counts.get(topic, 0) >= plan.partitions for topic, plan in plans.items()):
            break
        time.sleep(0.05)
    names = [cluster.name(topic) for topic in plans]
    cluster.admin.wait_for_topics(names, timeout_ms=_CREATION_SECONDS * 1000)


def _partition_counts(cluster: Cluster, topics: Collection[str]) -> dict[str, int]:
    return {name: len(topic.partitions) for name, topic in cluster.visible_topics(topics).items()}
