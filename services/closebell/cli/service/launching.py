"""What `up` and `demo` share: starting the servers and every service."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import SecretStr

from closebell.cli.terminal import complain
from closebell.local.ports import LOOPBACK, free_port, require_free
from closebell.local.stack import Stack
from closebell.processors.gc_pause import no_cycle_collection
from closebell.settings import KafkaSettings, RedisSettings, Settings, SetupError, TopicSettings
from closebell.settings.feeds import FeedSettings
from closebell.settings.web import WebSettings

if TYPE_CHECKING:
    from closebell.streaming.backup.archive import Archive

_ANY_ADDRESS = {"0.0.0.0": LOOPBACK, "::": "::1"}


@dataclass(frozen=True)
class Ports:
    web: int
    #: None where an existing server is named.
    kafka: int | None
    redis: int | None
    #: Of these services' probes and metrics. Any, if None.
    webhooks: int | None = None
    feeds: int | None = None


@dataclass(frozen=True)
class Running:
    stack: Stack
    kafka: KafkaSettings
    dashboard: str


@contextmanager
def launch(
    folder: Path,
    ports: Ports,
    kafka: KafkaSettings,
    redis: RedisSettings,
    topics: TopicSettings,
    web: WebSettings,
    *others: Settings,
    feeds: FeedSettings | None = None,
    backup: "Archive | None" = None,
) -> Iterator[Running]:
    """Start everything, yield once it serves, and stop it all afterwards."""
    web.require_protection()
    with Stack(folder, complain) as stack:
        require_free(ports.web, "--port", web.host)
        if ports.kafka is not None:
            require_free(ports.kafka, "--kafka-port")
        if ports.redis is not None:
            require_free(ports.redis, "--redis-port")
            redis = RedisSettings(redis=SecretStr(f"redis://{LOOPBACK}:{ports.redis}"))
        else:
            _require_redis(redis)
        if ports.kafka is not None:
            complain("Starting Kafka.")
            kafka = kafka.model_copy(update={"kafka": f"{LOOPBACK}:{ports.kafka}"})
            # Nobody else could mend a topic: this broker stops with the service that refuses it.
            topics = topics.model_copy(update={"topic_checks": topics.topic_checks or "repair"})
        # The imports take about as long as the broker's start, so they are made meanwhile.
        with nullcontext() if ports.kafka is None else stack.starting_kafka(ports.kafka):
            if ports.redis is not None:
                stack.start_redis(ports.redis)
            with no_cycle_collection():
                from closebell.cli.service import preloading, preparing

                preloading.preload()
                gc.freeze()  # All of that stays, so no later search need go over it.
        probes = _probe_ports(ports, web, feeds)
        if ports.kafka is None:
            preparing.prepare_shared_cluster(kafka, topics)
        else:
            preparing.prepare_own_broker(kafka, topics, list(probes))
        if backup:
            preparing.restore_backup(kafka, topics, backup)

        complain("Starting the services.")
        host = _ANY_ADDRESS.get(web.host, web.host)
        dashboard = f"http://{f'[{host}]' if ':' in host else host}:{ports.web}"
        link = web.dashboard_url or dashboard
        web = web.model_copy(update={"port": ports.web, "dashboard_url": link})
        environment = feeds.as_environment() if feeds and feeds.names else {}
        for settings in (kafka, redis, topics, web, *others):
            environment |= settings.as_environment()
        stack.start_services(probes, (host, ports.web), environment)
        yield Running(stack, kafka, dashboard)


def choose_redis_port(redis: RedisSettings, wanted: int | None) -> int | None:
    return None if redis.redis else wanted or free_port(6379)


def _probe_ports(ports: Ports, web: WebSettings, feeds: FeedSettings | None) -> dict[str, int]:
    """Return a port for each service that is to run, other than `web`."""
    probes = {name: free_port() for name in ("intake", "engine", "cache", "follower")}
    if web.webhooks:
        wanted = ports.webhooks and require_free(ports.webhooks, "--webhooks-probe-port")
        probes["webhooks"] = wanted or free_port()
    if feeds and feeds.names:
        wanted = ports.feeds and require_free(ports.feeds, "--feeds-probe-port")
        probes["feeds"] = wanted or free_port()
    return probes


def _require_redis(settings: RedisSettings) -> None:
    import redis

    try:
        with redis.Redis.from_url(settings.url, socket_connect_timeout=5) as client:
            client.ping()
    except (redis.RedisError, ValueError) as error:
        raise SetupError(
            f"Redis cannot be reached ({type(error).__name__}). Check the address and the "
            "password in --redis."
        ) from None
