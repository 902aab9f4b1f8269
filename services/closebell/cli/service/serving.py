"""Runs one service until it is stopped or cannot go on."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import typer

from closebell.cli.service.connecting import prepare
from closebell.local.stack import TOPICS_CHECKED
from closebell.settings import (
    KafkaSettings,
    ProbeSettings,
    ServiceSettings,
    SetupError,
    TopicSettings,
)
from closebell.streaming.engine.resharding import ENGINE_GROUP, reshard
from closebell.streaming.hosting.host import host
from closebell.streaming.hosting.probes import serve_probes
from closebell.streaming.hosting.supervisor import Service, StalledError, Supervisor
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.errors import UnreachableError
from closebell.streaming.kafka.provisioning import provision

_log = logging.getLogger(__name__)

# Long enough for a broker that starts beside the service. After that, whatever runs the service
# starts it again.
_START_SECONDS = 10


@contextmanager
def logging_failures() -> Iterator[None]:
    """Log why the service ends. It exits with 2 if starting it again cannot help, else with 1."""
    try:
        yield
    except (StalledError, SetupError) as error:
        _log.critical("%s", error)
        may_pass = isinstance(error, StalledError | UnreachableError)
        raise typer.Exit(1 if may_pass else 2) from None
    except Exception:
        _log.critical("The service failed.", exc_info=True)
        raise typer.Exit(1) from None


def serve(
    service: Service,
    kafka: KafkaSettings,
    topics: TopicSettings,
    settings: ServiceSettings,
    probes: ProbeSettings,
) -> None:
    are_topics_checked, is_engine = TOPICS_CHECKED in os.environ, service.name == ENGINE_GROUP

    def get_ready(cluster: Cluster) -> None:
        if not are_topics_checked:
            provision(cluster, topics)
        if is_engine:
            reshard(cluster, topics)

    supervisor = Supervisor(service, settings.patience_seconds)
    port = probes.probe_port
    with serve_probes(supervisor, probes.probe_host, port) if port else nullcontext():
        # As a container's first process it would otherwise ignore SIGTERM until it is hosted.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        if is_engine or not are_topics_checked:
            prepare(kafka, get_ready, min(_START_SECONDS, settings.patience_seconds))
        host(service, supervisor, kafka, settings.failover_seconds)
