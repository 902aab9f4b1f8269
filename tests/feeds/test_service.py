"""The service as a process, on real Kafka."""

import json
import os
import signal
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from urllib.request import urlopen

import pytest

from closebell.feeds import engine_view
from closebell.feeds.downloads import UnavailableError
from closebell.feeds.health import FeedHealth, load_health, store_health
from closebell.feeds.leadership import Leadership, ReplacedError
from closebell.feeds.service import feeds_service
from closebell.local.ports import free_port
from closebell.processors.context import Rules
from closebell.settings import TopicSettings
from closebell.settings.feeds import FeedName, FeedSettings
from closebell.streaming.hosting.supervisor import Supervisor
from closebell.streaming.services import engine_service, intake_service
from tests.feeds.sources import GDP, Sources
from tests.support.command import COMMAND, ForkedChild, environment
from tests.support.desk import message, security
from tests.support.servers import until
from tests.support.topics import end_of, records_of

TOPICS = ("filings", "gdp", "prices")
SETTINGS = {"feeds": "sec,gdp,rates", "sec_poll_seconds": 1, "sec_requests_per_second": 10}


@pytest.fixture
def sources(deployment):
    with Sources() as sources:
        deployment.settings |= sources.settings(deployment.folder) | SETTINGS
        sources.file(sources.company("ACME"), "10-K", "2025-02-10", "2024-12-31")
        sources.set_gdp([("USA", "United States", 2024, 2.9e13)])
        sources.set_rates({str(datetime.now(UTC).date()): (1.25, 150)})
        yield sources


@pytest.fixture
def on_threads():
    """Run a service's jobs in this process, which starts much sooner than one of its own."""
    with ExitStack() as stack:

        def start(service, slots=1):
            supervisor = Supervisor(service, patience=60)
            stack.callback(supervisor.stop)
            supervisor.assign(frozenset(range(slots)))
            return supervisor

        yield start


def ids(deployment):
    records = [
        r for t in TOPICS for r in records_of(deployment.kafka.brokers, deployment.prefix + t)
    ]
    return [json.loads(record.value)["id"] for record in records]


def await_polls(deployment, since, count=3):
    def have_ended():
        health = load_health(deployment.cluster).values()
        return sum((each.succeeded_at or 0) > since for each in health) == count

    until(have_ended)


def test_a_restart_publishes_nothing_twice_and_a_timer_finds_the_next_report(
    deployment, sources, on_threads
):
    deployment.provision()
    deployment.client.publish(
        security("ACME"),
        message("portfolio", portfolio="Fund", holdings={"ACME": 1}),
        message("close", date="2025-06-02"),
    )
    settings = sources.settings(deployment.folder) | SETTINGS
    kafka, topics = deployment.kafka, TopicSettings()
    on_threads(intake_service(kafka, topics, Rules(), None), slots=8)
    on_threads(engine_service(kafka, topics))
    first = on_threads(feeds_service(kafka, FeedSettings(**settings)))
    await_polls(deployment, 0)
    first.stop()

    sources.fail(GDP, 503, times=99)
    restarted = time.time()
    [second] = deployment.start("feeds", downloads_dir=deployment.folder / "empty")
    await_polls(deployment, restarted, count=2)
    sources.file(sources.tickers["ACME"]["cik_str"], "10-Q", "2025-05-02", "2025-03-31")
    until(lambda: end_of(deployment, "filings") >= 3)

    assert len(published := ids(deployment)) == len(set(published)) == 5
    assert len(sources.asked("xbrl.zip")) == 2
    assert deployment.outputs("exposures").last("exposure")["countries"]["JP"] == 0.4
    assert "status 503" in load_health(deployment.cluster)["gdp"].failure
    assert (
        'closebell_feed_failing{feed="gdp"} 1' in urlopen(f"{second.url}/metrics").read().decode()
    )


@pytest.mark.long
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_only_the_leader_polls_and_a_standby_carries_on_from_it(blow, deployment, sources):
    deployment.settings |= {"sec_tickers": "ACME", "failover_seconds": 6}
    deployment.start("intake", "engine")
    pair = [deployment.start("feeds", sec_contact=f"{n}@acme.example")[0] for n in range(2)]

    def leaders():
        pages = [urlopen(f"{each.url}/metrics").read() for each in pair]
        return [n for n, page in enumerate(pages) if b"closebell_slots 1" in page]

    def await_requests():
        sources.requests.clear()
        until(lambda: len(sources.asked("browse-edgar")) >= 9)
        return {each.headers["User-Agent"][0] for each in sources.asked("browse-edgar")[-6:]}

    await_polls(deployment, 0)
    pollers, [leader] = await_requests(), leaders()
    assert pollers == {str(leader)}

    os.kill(pair[leader].process.pid, blow)
    sources.file(sources.tickers["ACME"]["cik_str"], "10-Q", "2025-05-02", "2025-03-31")
    until(lambda: end_of(deployment, "filings") >= 3)
    if blow == signal.SIGSTOP:
        os.kill(pair[leader].process.pid, signal.SIGCONT)
        until(lambda: len(leaders()) == 1)
    await_requests()

    assert len(published := ids(deployment)) == len(set(published)) == 5
    status = deployment.command("status").stdout
    assert "Feed sec: up to date at" in status
    assert "companies followed: 1" in status


@pytest.mark.long
def test_up_runs_the_feeds_that_are_named_and_no_other(deployment, sources, tmp_path):
    flags = ["--feeds", "gdp", "--data-dir", tmp_path, "--port", str(free_port())]
    variables = environment(**deployment.variables())
    up = ForkedChild("up", [*COMMAND, "up", *flags], tmp_path / "up.log", variables)
    try:
        up.wait_until(lambda: "The feeds are on" in up.log.read_text())
        await_polls(deployment, 0, count=1)
    finally:
        up.process.terminate()
        up.await_exit()

    assert [each.partition(":")[0] for each in ids(deployment)] == ["worldbank"]
    assert {request.path for request in sources.requests} == {GDP}


def test_what_is_published_is_not_guessed_while_the_engine_is_behind(deployment, monkeypatch):
    monkeypatch.setattr(engine_view, "_WAIT_SECONDS", 0.05)
    deployment.provision()
    deployment.client.publish(security("ACME"))

    with pytest.raises(UnavailableError, match="waits for intake and the engine"):
        engine_view.EngineView(deployment.cluster).published()


def test_a_leader_that_has_been_replaced_may_not_publish(deployment):
    deployment.provision()
    old, new = Leadership(deployment.cluster), Leadership(deployment.cluster)

    new.require()
    with pytest.raises(ReplacedError):
        old.require()


def test_health_with_more_problems_than_kafka_has_room_for_says_how_many(deployment):
    deployment.provision()
    problems = [f"{n}: {'é' * 600}" for n in range(30)]
    health = FeedHealth(1000, failure="é" * 5000, problem_count=30, problems=problems)

    store_health(deployment.cluster, FeedName.SEC, health)

    stored = load_health(deployment.cluster)["sec"]
    first, *listed, last = stored.describe("sec", now=1060)
    assert first.startswith("Feed sec: failing since")
    assert last.startswith(f"  And {30 - len(listed)} more problems")
    assert stored.describe("sec", now=2000) == ["Feed sec: not running since 1970-01-01 00:16 UTC."]
