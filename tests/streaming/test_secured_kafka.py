"""SASL and TLS, against a real broker that asks for them."""

import json
import logging

import pytest
import trustme
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)
from kafka.admin import UserScramCredentialUpsertion

from closebell.local.ports import free_port
from closebell.settings import KafkaSettings, RedisSettings
from closebell.streaming.hosting.logs import _JsonFormatter
from closebell.streaming.kafka.cluster import Cluster
from tests.support.deployment import Deployment
from tests.support.desk import security
from tests.support.servers import LocalKafka

pytestmark = pytest.mark.servers

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """The settings with which to reach each of a broker's listeners."""
    folder = tmp_path_factory.mktemp("secured")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name in ("127.0.0.1", "client.example"):
        certificate = authority.issue_cert(name, key_type=trustme.KeyType.RSA)
        key = load_pem_private_key(certificate.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (folder / f"{name}.pem").write_bytes(pkcs8 + certificate.cert_chain_pems[0].bytes())
    ports = {name: free_port() for name in ("PLAINTEXT", "SSL", "SASL_SSL", "CONTROLLER")}
    login = "org.apache.kafka.common.security"
    overrides = {
        "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items()),
        "controller.quorum.voters": f"1@127.0.0.1:{ports['CONTROLLER']}",
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,"
        "CONTROLLER:PLAINTEXT",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "127.0.0.1.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": f"{login}.plain.PlainLoginModule "
        f'required user_desk="{PASSWORD}";',
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{login}.scram.ScramLoginModule "
        "required;",
    }
    with LocalKafka(folder, ports["PLAINTEXT"], overrides) as broker:
        with Cluster(KafkaSettings(kafka=broker.address)) as cluster:
            upsertion = UserScramCredentialUpsertion("desk", "SCRAM-SHA-512", PASSWORD)
            cluster.admin.alter_user_scram_credentials([upsertion])
        tls = {"kafka_ca_file": folder / "ca.pem"}
        sasl = tls | {
            "kafka": f"127.0.0.1:{ports['SASL_SSL']}",
            "kafka_username": "desk",
            "kafka_password": PASSWORD,
        }
        yield {
            "client certificate": tls
            | {
                "kafka": f"127.0.0.1:{ports['SSL']}",
                "kafka_certificate_file": folder / "client.example.pem",
            },
            "plain": sasl,
            "scram": sasl | {"kafka_sasl_mechanism": "SCRAM-SHA-512"},
        }


@pytest.mark.parametrize("login", ["client certificate", "plain", "scram"])
def test_the_services_and_the_commands_work_over_tls(secured, tmp_path, login):
    with Deployment(redis="", folder=tmp_path, **secured[login]) as deployment:
        children = deployment.start("intake", "engine")

        published = deployment.command("publish", "-", "--wait", stdin=[security("A")])

        assert published.returncode == 0, published.stderr
        assert deployment.outputs("exposures").one("exposure")["company"] == "A"
        assert not any(PASSWORD in child.log.read_text() for child in children)


@pytest.mark.parametrize(
    "wrong", [{"kafka_password": "wrong-horse"}, {"kafka_ca_file": "", "kafka_tls": True}]
)
def test_a_failed_login_gets_one_line_with_no_secret_in_it(secured, tmp_path, wrong):
    with Deployment(redis="", folder=tmp_path, **secured["plain"] | wrong) as deployment:
        status = deployment.command("status")

    assert status.returncode == 2
    [line] = status.stderr.splitlines()
    assert "cannot be reached" in line
    assert "horse" not in line


def test_a_secret_is_masked_in_a_log_line_and_in_its_traceback():
    error = ValueError(f"redis://:{PASSWORD}@cache")
    record = logging.makeLogRecord(
        {"msg": PASSWORD, "levelname": "ERROR", "exc_info": (ValueError, error, None)}
    )
    secrets = RedisSettings(redis=f"redis://:{PASSWORD}@cache").secrets()

    line = json.loads(_JsonFormatter("cache", secrets).format(record))

    assert (line["message"], line["traceback"]) == ("***", "ValueError: redis://:***@cache")
