"""A company's cluster: requests of 1 MB, tokens that expire, and no more rights than are needed."""

import base64
import json
import random
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from closebell import Client, SetupError
from closebell.streaming.kafka import provisioning
from tests.support.command import json_lines
from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.logins import SERVICE_RIGHTS, guarded_kafka
from tests.support.servers import until
from tests.support.topics import records_of

pytestmark = pytest.mark.servers

MEGABYTE = 2**20


def token(seconds=4):
    """Return an unsigned token, and its expiry as Amazon's signer does."""
    claims = {"sub": "service", "iat": time.time() - 1, "exp": time.time() + seconds}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    text = b".".join(base64.urlsafe_b64encode(part).rstrip(b"=") for part in parts)
    return f"{text.decode()}.", claims["exp"]


class TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"]))
        login = base64.b64decode(self.headers["Authorization"].split()[1])
        is_right = (login, form) == (b"app:secret", b"grant_type=client_credentials&scope=kafka")
        self.server.issued += is_right
        self.send_response(200 if is_right else 401)
        self.end_headers()
        self.wfile.write(json.dumps({"access_token": token()[0], "expires_in": 2}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def managed(tmp_path_factory):
    limits = {"socket_request_max_bytes": MEGABYTE, "connections_max_reauth_ms": 3_600_000}
    with guarded_kafka(tmp_path_factory.mktemp("managed"), **limits) as kafka:
        yield kafka


@pytest.fixture
def deployment(managed, tmp_path):
    """The test itself may do anything. The services that it starts with a login may not."""
    with Deployment(managed.admin_address, "", tmp_path, failover_seconds=2) as deployment:
        managed.grant("service", deployment.prefix, SERVICE_RIGHTS)
        yield deployment


def create_topics(deployment, configs):
    plans = json_lines(deployment.command("topics").stdout)
    topics = {
        plan["topic"]: {"num_partitions": plan["partitions"], "configs": configs} for plan in plans
    }
    deployment.cluster.admin.create_topics(topics, wait_for_metadata=True)


def start(deployment, *services, **login):
    children = [deployment.spawn(name, create_topics=False, **login) for name in services]
    for child in children:
        child.wait_until(lambda child=child: "has started" in child.log.read_text())
    return children


def test_large_inputs_and_outputs_pass_with_default_sizes_and_hidden_settings(managed, deployment):
    create_topics(deployment, {"message.timestamp.type": "LogAppendTime"})
    intake, engine = start(deployment, "intake", "engine", **managed.login("service"))
    rng = random.Random(1)
    names = [rng.randbytes(20).hex() + "x" * 150 for _ in range(8000)]

    deployment.send(
        *map(security, names),
        message("index", index="I", method="market_cap", securities=names),
        message("prices", prices=dict.fromkeys(names, 1)),
        message("close", date="2024-06-03"),
    )
    engine.process.terminate()
    engine.await_exit()
    start(deployment, "engine", **managed.login("service"))
    deployment.send(message("close", date="2024-06-04"))

    assert [list(each["weights"]) for each in deployment.outputs("indexes")] == [names, names]
    assert "does not show the settings" in intake.log.read_text()
    assert "cannot be trimmed" in engine.log.read_text()


def test_producers_times_are_noticed_on_the_records_and_may_be_accepted(managed, deployment):
    create_topics(deployment, {})
    [intake] = start(deployment, "intake", **managed.login("service"))

    deployment.client.publish(security("A"))

    assert intake.process.wait(60) == 2
    assert "have their producers' times" in intake.log.read_text()
    start(deployment, "intake", "engine", topic_checks="warn", **managed.login("service"))
    deployment.client.wait()
    assert deployment.outputs("exposures").one("exposure")["company"] == "A"


def test_an_advised_setting_that_the_cluster_refuses_is_left_out(deployment, monkeypatch, caplog):
    plan_topics = provisioning.plan_topics

    def with_a_refused_setting(settings):
        plans = plan_topics(settings)
        return plans | {"journal": replace(plans["journal"], advised={"segment.bytes": "1"})}

    monkeypatch.setattr(provisioning, "plan_topics", with_a_refused_setting)

    deployment.provision()

    assert f"Kafka refuses segment.bytes=1 for {deployment.prefix}journal" in caplog.text


def test_the_right_to_write_one_topic_is_enough_to_publish_to_it(managed, deployment):
    deployment.provision()
    managed.grant("publisher", f"{deployment.prefix}corporate-events", {"TOPIC": "WRITE"})

    with Client(topic_prefix=deployment.prefix, **managed.login("publisher")) as client:
        client.publish(message("split", security="A", ratio=2))
        with pytest.raises(SetupError, match=r"does not let this login use the topic .*reference"):
            client.publish(security("A"))

    assert len(records_of(managed.admin_address, f"{deployment.prefix}corporate-events")) == 1


def test_the_services_and_clients_log_in_with_tokens_and_outlive_them(
    managed, deployment, tmp_path
):
    deployment.provision()
    with HTTPServer(("127.0.0.1", 0), TokenEndpoint) as endpoint:
        endpoint.issued = 0
        threading.Thread(target=endpoint.serve_forever, args=(0.05,), daemon=True).start()
        oauth = {
            "kafka": managed.address,
            "kafka_token_url": f"http://127.0.0.1:{endpoint.server_port}/token",
            "kafka_token_scope": "kafka",
            "kafka_username": "app",
            "kafka_password": "secret",
        }
        start(deployment, "intake", **oauth)
        provider = "tests.streaming.test_managed_kafka:token"
        start(deployment, "engine", kafka=managed.address, kafka_token_provider=provider)
        prefix = {"topic_prefix": deployment.prefix}
        with Client(managed.address, kafka_token_provider=token, **prefix) as client:
            client.publish(security("A"))
            client.wait()
            until(lambda: endpoint.issued >= 3, what="two renewals")
            client.publish(security("B"))
            client.wait()
        with pytest.raises(SetupError, match="status 401"):
            Client(**oauth | {"kafka_password": "wrong"})
        endpoint.shutdown()

    (tmp_path / "token").write_text(f"{token(3600)[0]}\n")
    with Client(managed.address, kafka_token_file=tmp_path / "token", **prefix) as client:
        exposures = client.subscribe("exposures", from_beginning=True, follow=False)
        assert [exposure.company for exposure in exposures] == ["A", "B"]
