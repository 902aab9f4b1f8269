"""Gets a cluster ready for the services that `up` and `demo` start."""

from functools import partial

from kafka import KafkaAdminClient
from kafka.admin import MemberToRemove

from closebell.cli.service.connecting import connected, prepare
from closebell.cli.terminal import complain
from closebell.settings import KafkaSettings, TopicSettings
from closebell.streaming.backup.archive import Archive
from closebell.streaming.backup.restoring import describe_restore, restore
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import provision

_BROKER_SECONDS = 120


def prepare_own_broker(kafka: KafkaSettings, topics: TopicSettings, services: list[str]) -> None:
    """Prepare a broker that has only just been started, and so has no live member in any group."""

    def work(cluster: Cluster) -> None:
        provision(cluster, topics)
        cluster.ask(partial(_remove_members, list(map(cluster.name, services))))

    prepare(kafka, work, _BROKER_SECONDS)


def prepare_shared_cluster(kafka: KafkaSettings, topics: TopicSettings) -> None:
    with connected(kafka) as cluster:
        provision(cluster, topics)


def restore_backup(kafka: KafkaSettings, topics: TopicSettings, backup: Archive) -> None:
    with connected(kafka) as cluster:
        restore(cluster, topics, backup)
    complain(describe_restore(backup.manifest))


def _remove_members(groups: list[str], admin: KafkaAdminClient) -> None:
    """Services that were killed would otherwise keep their slots until their sessions time out."""
    for group, described in admin.describe_groups(groups).items():
        members = [MemberToRemove(member["member_id"]) for member in described["members"]]
        admin.remove_group_members(group, members)
