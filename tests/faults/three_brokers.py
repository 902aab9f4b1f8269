"""The faults of three brokers, each of which holds every partition."""

from contextlib import contextmanager
from functools import partial

from closebell.messages.topics import InputTopic
from closebell.streaming.kafka.topic_plans import OwnTopic
from tests.faults.run import flowing
from tests.faults.separate_services import Services, deployed
from tests.support.servers import GROUPS_TOPIC, TRANSACTIONS_TOPIC, LocalCluster, LocalKafka

#: How a broker goes, and how it comes back.
_OUTAGES = {
    "freeze": (LocalKafka.freeze, LocalKafka.thaw),
    "kill": (LocalKafka.kill, LocalKafka.restart),
    "stop": (LocalKafka.stop, LocalKafka.restart),
}


class ThreeBrokers(Services):
    """A broker is chosen for its job, and stays away until the service has recovered."""

    def __init__(self, deployment, seed, kafka):
        super().__init__(deployment, seed)
        self.kafka = kafka

    def faults(self):
        prefix, leader = self.deployment.prefix, self.kafka.leader
        roles = {
            "the journal's leader": partial(leader, prefix + OwnTopic.JOURNAL),
            "a leader of prices": partial(leader, prefix + InputTopic.PRICES),
            "a leader of checkpoints": partial(leader, prefix + OwnTopic.CHECKPOINTS),
            "the group coordinator": partial(leader, GROUPS_TOPIC),
            "the transaction coordinator": partial(leader, TRANSACTIONS_TOPIC),
            "the controller": self._controller,
        }
        return super().faults() | {
            f"{outage} {role}": partial(self._go_on_without, find, *steps)
            for outage, steps in _OUTAGES.items()
            for role, find in roles.items()
        }

    def _kafka(self):
        # The services and the feed have every address. Only the checks know which broker is away.
        addresses = ",".join(broker.address for broker in self.kafka.brokers if broker.is_up)
        return self.deployment.kafka.model_copy(update={"kafka": addresses})

    def _controller(self):
        quorum = self.with_kafka(lambda cluster: cluster.admin.describe_metadata_quorum())
        return self.kafka.brokers[quorum["topics"][0]["partitions"][0]["leader_id"] - 1]

    def _go_on_without(self, find, take_away, bring_back):
        broker = find()
        take_away(broker)
        try:
            self.await_recovery()
        finally:
            bring_back(broker)
        self.kafka.await_in_sync()


@contextmanager
def cluster(folder, seed):
    with (
        LocalCluster(folder) as kafka,
        deployed(kafka, folder, replication=3, min_insync_replicas=2) as (deployment, _),
        flowing(ThreeBrokers(deployment, seed, kafka)) as run,
    ):
        yield run
