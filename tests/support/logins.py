"""A broker that grants each login only what a test gives it."""

from contextlib import contextmanager

from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType
from kafka.admin import ACLResourcePatternType as PatternType

from closebell.local.ports import free_port
from closebell.settings import KafkaSettings
from closebell.streaming.kafka.cluster import Cluster
from tests.support.servers import LocalKafka, until

_USERS = ("service", "publisher")
_LOGIN = "org.apache.kafka.common.security"

#: What docs/guides/operations.md grants the services, less the rights over topics' settings.
SERVICE_RIGHTS = {"TOPIC": "READ WRITE", "GROUP": "READ", "TRANSACTIONAL_ID": "WRITE"}


class GuardedKafka:
    """`admin_address` asks for no login and allows everything. `address` does neither."""

    def __init__(self, admin_address, address):
        self.admin_address, self.address = admin_address, address

    def login(self, user):
        return {"kafka": self.address, "kafka_username": user, "kafka_password": f"{user}-secret"}

    def grant(self, user, prefix, rights):
        acls = [
            ACL(
                f"User:{user}",
                "*",
                ACLOperation[operation],
                ACLPermissionType.ALLOW,
                ResourcePattern(ResourceType[kind], prefix, PatternType.PREFIXED),
            )
            for kind, operations in rights.items()
            for operation in operations.split()
        ]
        with Cluster(KafkaSettings(kafka=self.admin_address)) as cluster:
            assert not cluster.admin.create_acls(acls)["failed"]
            # The broker learns of them a moment after the controller has answered.
            until(lambda: all(cluster.admin.describe_acls(acl)[0] for acl in acls))


@contextmanager
def guarded_kafka(folder, **overrides):
    """It takes passwords, and unsigned tokens that name their user."""
    ports = {name: free_port() for name in ("PLAINTEXT", "SASL_PLAINTEXT", "CONTROLLER")}
    passwords = " ".join(f'user_{user}="{user}-secret"' for user in _USERS)
    listener = "listener.name.sasl_plaintext"
    settings = {
        "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items()),
        "controller.quorum.voters": f"1@127.0.0.1:{ports['CONTROLLER']}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,"
        "CONTROLLER:PLAINTEXT",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
        f"{listener}.plain.sasl.jaas.config": f"{_LOGIN}.plain.PlainLoginModule "
        f"required {passwords};",
        f"{listener}.oauthbearer.sasl.jaas.config": f"{_LOGIN}.oauthbearer.OAuthBearerLoginModule "
        'required unsecuredLoginStringClaim_sub="broker";',
    } | {name.replace("_", "."): value for name, value in overrides.items()}
    with LocalKafka(folder, ports["PLAINTEXT"], settings) as broker:
        yield GuardedKafka(broker.address, f"127.0.0.1:{ports['SASL_PLAINTEXT']}")
