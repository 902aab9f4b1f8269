"""`closebell run`."""

from enum import StrEnum
from typing import Annotated

import typer

from closebell.settings import (
    KafkaSettings,
    ProbeSettings,
    RedisSettings,
    RuleSettings,
    ServiceSettings,
    TopicSettings,
)
from closebell.settings.feeds import FeedSettings
from closebell.settings.web import WebSettings


class ServiceName(StrEnum):
    INTAKE = "intake"
    ENGINE = "engine"
    CACHE = "cache"
    FOLLOWER = "follower"
    WEB = "web"
    WEBHOOKS = "webhooks"
    FEEDS = "feeds"


def command(
    name: Annotated[ServiceName, typer.Argument(metavar="SERVICE", help=", ".join(ServiceName))],
    service: ServiceSettings,
    probes: ProbeSettings,
    rules: RuleSettings,
    web: WebSettings,
    feeds: FeedSettings,
    kafka: KafkaSettings,
    redis: RedisSettings,
    topics: TopicSettings,
) -> None:
    """Run one service, for containers and clusters. It logs JSON to standard error."""
    from closebell.cli.service.serving import logging_failures, serve
    from closebell.streaming import services
    from closebell.streaming.hosting.logs import configure_logging
    from closebell.streaming.intake.close_scheduler import parse_timetable

    configure_logging(name, [*kafka.secrets(), *redis.secrets(), *web.secrets()])
    if kafka.kafka_client_id is None:
        kafka = kafka.model_copy(update={"kafka_client_id": f"{kafka.topic_prefix}{name}"})
    with logging_failures():
        match name:
            case ServiceName.INTAKE:
                timetable = parse_timetable(service.close_at, rules) if service.close_at else None
                hosted = services.intake_service(kafka, topics, rules.rules(), timetable)
            case ServiceName.ENGINE:
                hosted = services.engine_service(kafka, topics)
            case ServiceName.CACHE:
                from closebell.streaming.cache.projector import cache_service

                hosted = cache_service(kafka, redis)
            case ServiceName.FOLLOWER:
                from closebell.streaming.hosting.forking import give_way
                from closebell.streaming.live.service import follower_service

                give_way(service.follower_niceness)
                hosted = follower_service(kafka, redis, topics)
            case ServiceName.WEBHOOKS:
                from closebell.web.webhooks.dispatcher import webhook_service

                hosted = webhook_service(kafka, web)
            case ServiceName.FEEDS:
                from closebell.feeds.service import feeds_service

                hosted = feeds_service(kafka, feeds)
            case ServiceName.WEB:
                from closebell.web.server import serve_web

                return serve_web(web, kafka, redis)
        return serve(hosted, kafka, topics, service, probes)
