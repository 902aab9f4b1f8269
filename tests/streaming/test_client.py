from datetime import date

import pytest

import closebell
from closebell import Client, SetupError
from closebell.local.processes import free_port
from closebell.messages import Close, Exposure, Index, IndexClose, Price, Security, Split


def test_the_public_surface_is_small_and_named():
    assert closebell.__all__ == ["Client", "SetupError", "cap"]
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
