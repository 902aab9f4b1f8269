"""`closebell demo`."""

import os
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from closebell.cli.files import read_files
from closebell.messages.topics import OutputTopic
from closebell.readers.files import ReadSettings
from closebell.sample import SAMPLE
from closebell.settings import (
    PREFIX,
    KafkaSettings,
    RedisSettings,
    TopicSettings,
)
from closebell.settings.web import DEFAULT_PORT, WebSettings

_SHOWN = (
    OutputTopic.EXPOSURES,
    OutputTopic.BREACH_ALERTS,
    OutputTopic.REBALANCES,
    OutputTopic.INDEXES,
)
_NOTICE = "Demo: the closes of 2022 are real, and the fund is invented."
_MOVING = "Today's prices are simulated."


def _port(variable: str, server: str) -> Any:
    text = f"The port of {server}. Any free one by default."
    return typer.Option(min=1, max=65535, envvar=PREFIX + variable, show_envvar=False, help=text)


def command(
    stop: Annotated[bool, typer.Option("--exit", help="Stop after the sample.")] = False,
    is_still: Annotated[bool, typer.Option("--still", help="Simulate no prices.")] = False,
    port: Annotated[int | None, _port("PORT", "the dashboard")] = None,
    kafka_port: Annotated[int | None, _port("KAFKA_PORT", "Kafka")] = None,
    redis_port: Annotated[int | None, _port("REDIS_PORT", "Redis")] = None,
) -> None:
    """Start everything on a scratch folder, play the bundled sample and show what comes out."""
    from closebell.cli.reports.tour import show_next_steps, show_results
    from closebell.cli.service.connecting import connected
    from closebell.cli.service.launching import Ports, launch
    from closebell.cli.service.publishing import publish
    from closebell.cli.service.simulating import simulating
    from closebell.local.ports import free_port
    from closebell.local.stack import until_interrupted
    from closebell.sample.invented import SimulatedPrices, with_fund
    from closebell.streaming.subscription import Subscription

    _forget_settings()
    ports = Ports(
        web=port or free_port(DEFAULT_PORT),
        kafka=kafka_port or free_port(9092),
        redis=redis_port or free_port(),
    )
    notice = _NOTICE if is_still else f"{_NOTICE} {_MOVING}"
    settings = (KafkaSettings(), RedisSettings(), TopicSettings(), WebSettings(notice=notice))
    sample = list(with_fund(read_files([str(SAMPLE)], ReadSettings())))
    with (
        until_interrupted(),
        TemporaryDirectory(prefix="closebell-demo-") as folder,
        launch(Path(folder), ports, *settings) as up,
    ):
        with connected(up.kafka) as cluster:
            rejected = publish(cluster, sample, wait=True)
            show_results(list(Subscription(cluster, _SHOWN, from_beginning=True).so_far()))
        if stop:
            raise typer.Exit(1 if rejected else 0)
        prices = SimulatedPrices(sample)
        with nullcontext() if is_still else simulating(up.kafka, prices):
            show_next_steps(up.dashboard, up.kafka.brokers, notice)
            up.stack.watch()


def _forget_settings() -> None:
    """Keep the sample away from any real cluster or webhook that the environment names."""
    for name in list(os.environ):
        if name.upper().startswith(PREFIX) and name != f"{PREFIX}CACHE_DIR":
            del os.environ[name]
