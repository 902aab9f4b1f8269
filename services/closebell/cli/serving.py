"""Runs one service until it is stopped or cannot go on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import typer

from closebell.cli.connecting import prepare
from closebell.settings import (
    KafkaSettings,
    ProbeSettings,
    ServiceSettings,
    SetupError,
    TopicSettings,
)
from closebell.streaming.cluster import Cluster, UnreachableError
from closebell.streaming.crew import Crew, Service, StalledError
from closebell.streaming.host import host
from closebell.streaming.probes import serve_probes
from closebell.streaming.provisioning import provision
from closebell.streaming.resharding import ENGINE_GROUP, reshard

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
    def get_ready(cluster: Cluster) -> None:
        provision(cluster, topics)
        if service.name == ENGINE_GROUP:
            reshard(cluster, topics.shards)

    crew = Crew(service, settings.patience_seconds)
    port = probes.probe_port
    with serve_probes(crew, probes.probe_host, port) if port else nullcontext():
        prepare(kafka, get_ready, min(_START_SECONDS, settings.patience_seconds))
        host(service, crew, kafka, settings.failover_seconds)
