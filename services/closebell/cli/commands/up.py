"""`closebell up`."""

from pathlib import Path
from typing import Annotated

import typer

from closebell.settings import (
    KafkaSettings,
    LocalSettings,
    RedisSettings,
    RuleSettings,
    ServiceSettings,
    TopicSettings,
)
from closebell.settings.feeds import FeedSettings
from closebell.settings.web import DEFAULT_PORT, WebSettings


def command(
    local: LocalSettings,
    web: WebSettings,
    rules: RuleSettings,
    service: ServiceSettings,
    feeds: FeedSettings,
    kafka: KafkaSettings,
    redis: RedisSettings,
    topics: TopicSettings,
    restore: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start an empty folder from this backup.")
    ] = None,
) -> None:
    """Run every service, with its own Kafka and Redis unless --kafka and --redis name others."""
    from platformdirs import user_data_path

    from closebell.cli.service.launching import Ports, choose_redis_port, launch
    from closebell.local.stack import until_interrupted

    # Wrong settings are told before anything is started. Kafka waits for no import but these.
    if rules.calendar is not None:
        rules.rules()
    if service.close_at:
        from closebell.streaming.intake.close_scheduler import parse_timetable

        parse_timetable(service.close_at, rules)
    feeds.require_consistent()
    backup = None
    if restore:
        from closebell.streaming.backup.archive import Archive

        backup = Archive(restore)
    folder = local.data_dir or user_data_path("closebell")
    ports = Ports(
        web=web.port or DEFAULT_PORT,
        kafka=None if kafka.kafka else local.kafka_port or 9092,
        redis=choose_redis_port(redis, local.redis_port),
        webhooks=local.webhooks_probe_port,
        feeds=local.feeds_probe_port,
    )
    with (
        until_interrupted(),
        launch(
            folder, ports, kafka, redis, topics, web, rules, service, feeds=feeds, backup=backup
        ) as up,
    ):
        print(
            f"Closebell is ready. Dashboard: {up.dashboard}  Kafka: {up.kafka.brokers}  "
            f"Data and logs: {folder}",
            flush=True,
        )
        if feeds.names:
            print("The feeds are on. `closebell status` shows how they are doing.", flush=True)
        up.stack.watch()
