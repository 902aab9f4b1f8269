import pytest
from pydantic import ValidationError
from starlette.testclient import TestClient

from closebell.local.ports import free_port
from closebell.settings import KafkaSettings, RedisSettings
from closebell.settings.web import WebSettings
from closebell.web.api.routes.messages import BODY_BYTES, MOST_MESSAGES
from closebell.web.app import build_app
from tests.support.command import run

READ, PUBLISH = "a-token-for-reading", "a-token-for-publishing"
#: It needs neither Redis nor Kafka.
ROUTE = "/api/v1/event-forms"
LET_IN = 422


def client(**settings):
    """The application alone, with nothing at the addresses of its servers."""
    nowhere = f"127.0.0.1:{free_port()}"
    servers = KafkaSettings(kafka=nowhere), RedisSettings(redis=f"redis://{nowhere}")
    return TestClient(build_app(WebSettings(**settings), *servers), "http://127.0.0.1:8080")


def statuses(http, **headers):
    """Return the answers to a read, and to a malformed message."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return (
        http.get(ROUTE, headers=headers).status_code,
        http.post("/api/v1/messages", content="{}", headers=headers).status_code,
    )


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000", "[::1]:8080", "LOCALHOST"])
def test_loopback_needs_no_token(host):
    assert statuses(client(), host=host) == (200, LET_IN)
    assert statuses(client(), host=host, origin=f"http://{host}") == (200, LET_IN)


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://other.example"},
        {"origin": "http://127.0.0.1:9999"},
        {"origin": "null"},
        {"sec_fetch_site": "cross-site"},
        {"sec_fetch_site": "same-site"},
        {"host": "other.example:8080", "origin": "http://other.example:8080"},
        {"host": "localhost.other.example"},
        {"host": "["},
    ],
)
def test_another_site_can_neither_read_nor_publish(headers):
    assert statuses(client(), **headers) == (403, 403)


def test_a_link_from_another_site_opens_the_dashboard_which_cannot_be_framed():
    page = client().get("/", headers={"sec-fetch-site": "cross-site"})

    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]


def test_each_token_opens_only_its_own_door():
    http = client(host="0.0.0.0", read_token=READ, publish_token=PUBLISH)

    assert statuses(http) == (401, 401)
    assert statuses(http, authorization="Bearer something-else") == (401, 401)
    assert statuses(http, authorization=f"Bearer {READ}", host="desk.example") == (200, 403)
    assert statuses(http, authorization=f"Bearer {PUBLISH}") == (403, LET_IN)
    assert http.get("/api/v1/stream").status_code == 401
    assert [http.get(path).status_code for path in ("/", "/healthz", "/metrics")] == [200] * 3


def test_with_only_a_read_token_nobody_publishes():
    assert statuses(client(read_token=READ), authorization=f"Bearer {READ}") == (200, 403)


def test_with_only_a_publish_token_loopback_reads_freely():
    assert statuses(client(publish_token=PUBLISH)) == (200, 401)


def test_allowed_hosts_name_a_proxy_and_shut_out_other_names():
    proxied = client(allowed_hosts="desk.example")
    exposed = client(host="0.0.0.0", read_token=READ, allowed_hosts="desk.example")
    bearer = {"authorization": f"Bearer {READ}"}

    assert statuses(proxied, origin="https://desk.example") == (200, LET_IN)
    assert statuses(proxied, origin="https://desk.example:8443") == (403, 403)
    assert statuses(exposed, host="desk.example:8080", **bearer)[0] == 200
    assert statuses(exposed, host="192.0.2.7:8080", **bearer)[0] == 200
    assert statuses(exposed, host="other.example", **bearer)[0] == 403


@pytest.mark.parametrize("command", [["run", "web"], ["up", "--data-dir", "{folder}"]])
def test_another_address_without_a_token_is_refused_at_the_start(command, tmp_path):
    done = run(*(word.format(folder=tmp_path) for word in command), "--host", "0.0.0.0")

    assert done.returncode == 2
    assert "CLOSEBELL_READ_TOKEN" in done.stderr
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"read_token": "s3cret"},
        {"read_token": "s3cret" * 3, "publish_token": "s3cret" * 3},
        {"slack_webhooks": "ftp://127.0.0.1/s3cret"},
        {"alertmanager_webhooks": "http://127.0.0.1:s3cret/"},
        {"allowed_hosts": "https://desk.example"},
    ],
)
def test_a_wrong_setting_is_refused_without_being_quoted(settings):
    with pytest.raises(ValidationError) as refusal:
        WebSettings(**settings)

    assert "s3cret" not in str(refusal.value)


def test_a_body_past_the_limit_is_refused_whether_or_not_it_states_its_length():
    http, body = client(), b" " * (BODY_BYTES + 1)

    assert http.post("/api/v1/messages", content=body).status_code == 413
    assert http.post("/api/v1/messages", content=iter([body])).status_code == 413
    assert http.post("/api/v1/messages", json=[{}] * (MOST_MESSAGES + 1)).status_code == 413


@pytest.mark.parametrize(
    ("body", "places"),
    [
        (b"", [(0, "message")]),
        (b"[]", [(0, "message")]),
        (b"\xff\xfe", [(0, "message")]),
        (b"[" * 100_000, [(0, "message")]),
        (b'{\n"type": "close",\n"date" 1\n}', [(0, "message")]),
        (b'[{"type":"price","security":"A","price":NaN}]', [(0, "price")]),
        (b'{"type":"split","ratio":0}', [(0, "security"), (0, "ratio")]),
        (b'{"type":"price","security":"A","price":1}\n{"type":"prise"}\n', [(1, "type")]),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_errors_name_their_message_and_field(body, places):
    answer = client().post("/api/v1/messages", content=body)

    assert answer.status_code == 422
    assert [(error["message"], error["field"]) for error in answer.json()["errors"]] == places


def test_a_message_is_not_acknowledged_while_kafka_is_away():
    answer = client().post("/api/v1/messages", json={"type": "price", "security": "A", "price": 1})

    assert answer.status_code == 503
    assert "nothing was published" in answer.json()["detail"]
