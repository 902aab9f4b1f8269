import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

import closebell
from closebell import Client, SetupError
from closebell.local.ports import free_port
from closebell.messages import Close, Exposure, Index, IndexClose, Price, Security, Split
from tests.support.command import environment
from tests.support.topics import records_of


def test_the_public_surface_is_small_and_named():
    assert closebell.__all__ == ["Client", "SetupError", "cap", "check", "replay"]
    assert all(callable(getattr(closebell, name)) for name in closebell.__all__)


def test_a_subscription_starts_where_it_was_made_and_gives_typed_outputs(service):
    client = service.client
    service.send(Security(security="OLD", shares=1, country="Japan"))
    outputs = client.subscribe("exposures", "indexes")

    client.publish(
        Security(security="A", shares=100, country="DEU"),
        Index(index="I", method="market_cap", securities=["A"]),
        Price(security="A", price=10),
        Close(date="2024-06-03"),
        {"type": "split", "security": "A", "ratio": 2, "date": date(2024, 7, 1)},
    )

    received = {type(output): output for output in (next(outputs), next(outputs))}
    assert received[Exposure].countries == {"DE": 1}
    assert (received[IndexClose].date, received[IndexClose].level) == (date(2024, 6, 3), 1000)
    client.wait()
    assert client.status().business_date == date(2024, 6, 4)
    assert [waiting.type for waiting in client.status().waiting] == ["split"]
    history = client.subscribe("exposures", from_beginning=True, follow=False)
    assert [exposure.company for exposure in history] == ["OLD", "A"]


def test_closing_a_client_ends_its_subscriptions_and_a_program_exits_either_way(deployment, plain):
    deployment.provision()
    plain.send("announcements", b"no output")
    plain.send("announcements", {"type": "from_a_later_release", "id": "1", "date": None})
    client = Client(deployment.kafka.brokers, topic_prefix=deployment.prefix)
    updates = client.subscribe("announcements", from_beginning=True)
    with pytest.warns(UserWarning, match="the record at 0 is no output"):
        assert next(updates).id == "1"

    with ThreadPoolExecutor() as pool:
        rest = pool.submit(list, updates)
        client.close()
        assert rest.result(60) == []

    never_closed = (
        "from closebell import Client\n"
        "updates = Client().subscribe('announcements', from_beginning=True)\n"
        "print(next(updates).id)"
    )
    variables = environment(**deployment.variables())
    assert subprocess.check_output([sys.executable, "-c", never_closed], env=variables, timeout=60)


def test_kafka_and_subscribers_can_tell_which_deployment_they_are_dealing_with(deployment):
    deployment.start("intake", "engine")
    deployment.send(Security(security="A", shares=1, country="US"))

    [record] = records_of(deployment.kafka.brokers, f"{deployment.prefix}exposures")
    group = f"{deployment.prefix}engine"
    [member] = deployment.cluster.admin.describe_groups([group])[group]["members"]

    assert dict(record.headers)["ce_source"].decode() == f"/closebell/{deployment.prefix[:-1]}"
    assert member["client_id"] == f"{deployment.prefix}engine"


def test_one_malformed_message_keeps_the_whole_call_from_publishing(deployment):
    deployment.provision()

    with pytest.raises(ValueError, match="price: NaN is not a finite number"):
        deployment.client.publish(
            Split(security="A", ratio=2), {"type": "price", "security": "A", "price": float("nan")}
        )

    assert deployment.client.status().input_lag == 0


def test_waiting_on_a_service_that_is_down_times_out(deployment):
    deployment.provision()
    deployment.client.publish(Close(date="2024-06-03"))

    with pytest.raises(TimeoutError, match="safe in Kafka"):
        deployment.client.wait(timeout=0.2)
    assert deployment.client.status().input_lag == 1


def test_a_broker_that_does_not_answer_is_a_setup_error():
    with pytest.raises(SetupError, match="cannot be reached"):
        Client(f"127.0.0.1:{free_port()}")
