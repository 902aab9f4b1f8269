"""`/healthz`, `/readyz` and `/metrics` for a service that has no other web pages."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from closebell.settings import SetupError
from closebell.streaming.hosting.supervisor import Supervisor


class _SupervisorMetrics(Collector):
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor

    def collect(self) -> Iterator[Metric]:
        supervisor = self._supervisor
        yield GaugeMetricFamily(
            "closebell_ready", "1 if every job is running.", supervisor.is_ready
        )
        yield GaugeMetricFamily(
            "closebell_slots", "Slots held; 0 on a standby.", len(supervisor.slots or ())
        )
        restarts = CounterMetricFamily(
            "closebell_restarts", "Times that a job failed and started over.", labels=["task"]
        )
        for job, count in supervisor.restarts.items():
            restarts.add_metric([job], count)
        yield restarts


@contextmanager
def serve_probes(supervisor: Supervisor, host: str, port: int) -> Iterator[None]:
    """Answer probes on a thread. A service that is unwell exits, so `/healthz` is always 200."""
    registry = CollectorRegistry()
    registry.register(_SupervisorMetrics(supervisor))
    for collector in supervisor.service.metrics:
        registry.register(collector)
    ProcessCollector(registry=registry)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, kind, body = HTTPStatus.OK, "text/plain", b"ok\n"
            if self.path == "/metrics":
                kind, body = CONTENT_TYPE_LATEST, generate_latest(registry)
            elif self.path == "/readyz" and not supervisor.is_ready:
                status, body = HTTPStatus.SERVICE_UNAVAILABLE, b"starting\n"
            elif self.path not in ("/healthz", "/readyz"):
                status, body = HTTPStatus.NOT_FOUND, b"not found\n"
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise SetupError(
            f"--probe-port: {host}:{port} cannot be used ({error.strerror})."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
