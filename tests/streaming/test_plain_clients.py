"""What a Kafka client that knows only the contract can rely on."""

import json
from contextlib import closing

import pytest
from kafka import KafkaProducer
from kafka.admin import ConfigResource

from tests.support.command import json_lines
from tests.support.desk import message, security
from tests.support.servers import await_next_millisecond


def filing(company, **revenues):
    segments = [{"name": name, "revenue": revenue} for name, revenue in revenues.items()]
    return message("segments", company=company, period_end="2023-12-31", segments=segments)


@pytest.mark.parametrize("dated", [{}, {"date": "2024-06-03"}], ids=["undated", "dated"])
def test_an_acquisition_flags_the_exposure_on_a_service_that_has_only_filings(
    service, plain, dated
):
    plain.send("filings", filing("BUYER", Germany=300))
    plain.send("filings", filing("TARGET", Japan=100))
    plain.read_until("exposures", lambda outputs: len(outputs) == 2)

    plain.send(
        "corporate-events", message("acquisition", acquirer="BUYER", target="TARGET", **dated)
    )

    records = plain.read_until("exposures", lambda outputs: len(outputs) == 4)
    by_company = {record.key: record for record in records}
    exposure, headers = by_company[b"BUYER"].value, dict(by_company[b"BUYER"].headers)
    assert (exposure["event_flag"], exposure["cause"], exposure["date"]) == (1, "acquisition", None)
    assert exposure["countries"] == pytest.approx({"DE": 0.75, "JP": 0.25})
    assert by_company[b"TARGET"].value["type"] == "exposure_deleted"
    assert headers["ce_specversion"] == b"1.0"
    assert (headers["ce_type"], headers["ce_id"]) == (b"exposure", exposure["id"].encode())


def test_bad_records_become_dead_letters_and_stop_nothing(service, plain):
    plain.send("reference", b"\xff not json")
    plain.send("reference", None, key=b"tombstone")
    plain.send("reference", message("price", security="A", price=1))
    plain.send("prices", b'{"type": "prices", "prices": {"A": NaN, "B": 5}}')
    plain.send("reference", security("B"))
    service.client.wait()

    letters = service.outputs("dead-letters")
    assert [letter["error"].split(":")[0] for letter in letters] == [
        *("message", "message", "type", "prices.A")
    ]
    assert letters[2]["source"] == {
        "topic": f"{service.prefix}reference",
        "partition": 0,
        "offset": 2,
    }
    assert letters[0]["payload"] == "\\xff not json"
    assert service.outputs("exposures").one("exposure")["company"] == "B"
    assert service.client.status().dead_letters == 4


def test_every_codec_is_read_by_the_services_and_by_subscribers(deployment, plain):
    deployment.provision()
    codecs = {
        "gzip": "announcements",
        "lz4": "exposures",
        "snappy": "indexes",
        "zstd": "rebalances",
    }
    for codec, topic in codecs.items():
        setting = ConfigResource("TOPIC", deployment.prefix + topic, {"compression.type": codec})
        deployment.cluster.admin.alter_configs([setting])
        options = {"bootstrap_servers": plain.address, "compression_type": codec}
        with closing(KafkaProducer(**options)) as producer:
            sent = security(codec, meta={"compressible": "x" * 1000})
            producer.send(f"{deployment.prefix}reference", json.dumps(sent).encode()).get()
        plain.send(topic, {"type": "other", "id": codec, "date": None}, key=b"other")

    deployment.start("intake", "engine")
    deployment.client.wait()
    done = deployment.command("subscribe", *codecs.values(), "--from-beginning", "--exit")

    outputs = json_lines(done.stdout)
    assert [each["company"] for each in outputs.of("exposure")] == list(codecs)
    assert {each["id"] for each in outputs.of("other")} == codecs.keys()


class NotUtf8(str):
    """Kafka takes such a header's name, and Python's clients cannot decode it."""

    def encode(self, *_):
        return b"\xff"


def test_a_batch_that_cannot_be_decoded_is_reported_and_stops_nothing(service, plain):
    plain.send("reference", security("A"))
    for topic in ("reference", "exposures"):
        plain.send(topic, security("LOST"), key=b"LOST", headers=[(NotUtf8("?"), b"")])
    service.send(security("B"))

    done = service.command("subscribe", "exposures", "--from-beginning", "--exit")

    assert [each["company"] for each in json_lines(done.stdout)] == ["A", "B"]
    assert "cannot be decoded" in done.stderr
    letter = service.outputs("dead-letters").one("dead_letter")
    assert "the records from 1 to 1 are in a batch that cannot be decoded" in letter["error"]


def test_wrapped_messages_are_taken_out_and_an_unknown_wrapper_is_named(service, plain):
    cloud_event = {"specversion": "1.0", "id": "1", "source": "/x", "type": "com.example.security"}
    for payload in (
        b"\xef\xbb\xbf" + json.dumps(security("BOM")).encode(),
        json.dumps([security("FIRST"), {"type": "security"}, security("SECOND")]).encode(),
        cloud_event | {"data": {"security": "EVENT", "shares": 1, "country": "US"}},
        {"schema": {"type": "struct"}, "payload": security("CONNECT")},
        b"\0\0\0\0\7" + json.dumps(security("REGISTRY")).encode(),
        {"before": None, "after": security("CHANGE"), "op": "c"},
    ):
        plain.send("reference", payload)
    service.client.wait()

    companies = [each["company"] for each in service.outputs("exposures")]
    assert companies == ["BOM", "FIRST", "SECOND", "EVENT", "CONNECT", "REGISTRY"]
    incomplete, wrapped = service.outputs("dead-letters")
    assert (incomplete["payload"], incomplete["source"]["offset"]) == ('{"type":"security"}', 1)
    assert "it is a Debezium change event" in wrapped["error"]


def test_only_a_committed_transaction_counts_and_what_follows_waits_for_it(service, plain):
    service.send(security("A"), message("index", index="I", method="market_cap", securities=["A"]))
    service.send(message("price", security="A", price=10), message("close", date="2024-06-03"))

    def price(value):
        payload = json.dumps(message("price", security="A", price=value)).encode()
        producer.begin_transaction()
        await_next_millisecond(producer.send(f"{service.prefix}prices", payload).get())

    options = {"bootstrap_servers": plain.address, "transactional_id": f"{service.prefix}user"}
    with closing(KafkaProducer(**options)) as producer:
        producer.init_transactions()
        price(11)
        plain.send("closes", message("close", date="2024-06-04"))
        assert f"open transaction on {service.prefix}prices" in service.command("status").stdout
        with pytest.raises(TimeoutError, match=f"open transaction on {service.prefix}prices"):
            service.client.wait(0.1)
        producer.commit_transaction()
        price(14)
        plain.send("closes", message("close", date="2024-06-05"))
        producer.abort_transaction()
    service.client.wait()

    levels = [close["level"] for close in service.outputs("indexes")]
    assert levels == pytest.approx([1000, 1100, 1100])


def test_a_backlog_of_undated_prices_does_not_look_ahead(deployment, plain):
    deployment.settings["price_partitions"] = 3
    deployment.provision()
    deployment.client.publish(
        security("A"), message("index", index="I", method="market_cap", securities=["A"])
    )
    for day in range(3, 8):
        plain.send("prices", message("price", security="A", price=100 + day - 3), partition=day % 3)
        plain.send("closes", message("close", date=f"2024-06-0{day}"))

    deployment.start("intake", "intake", "engine")
    deployment.client.wait()

    levels = [close["level"] for close in deployment.outputs("indexes")]
    assert levels == pytest.approx([1000, 1010, 1020, 1030, 1040])


def test_a_large_output_comes_in_parts_that_a_default_consumer_can_read(service, plain):
    names = [f"{number:0190}" for number in range(6000)]
    service.send(
        *(security(name) for name in names),
        message("index", index="I", method="market_cap", countries=["US"]),
        message("prices", prices=dict.fromkeys(names, 1)),
        message("close", date="2024-06-03"),
    )

    records = plain.read_until("indexes", lambda parts: len(parts) == parts[0]["parts"])

    assert len(records) > 1
    assert all(record.serialized_value_size < 1_000_000 for record in records)
    assert [name for record in records for name in record.value["weights"]] == names
    assert list(service.outputs("indexes").one("index_close")["weights"]) == names
