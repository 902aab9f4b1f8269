"""Serves the application until SIGINT or SIGTERM."""

import logging
import signal
import socket
from types import FrameType

import uvicorn

from closebell.settings import KafkaSettings, RedisSettings, SetupError
from closebell.settings.web import DEFAULT_PORT, WebSettings
from closebell.web.app import build_app

_log = logging.getLogger(__name__)

_STOP_SECONDS = 5


def serve_web(web: WebSettings, kafka: KafkaSettings, redis: RedisSettings) -> None:
    """It starts with or without Redis and Kafka, and says which is missing when asked."""
    web.require_protection()
    app = build_app(web, kafka, redis)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            app.state.is_stopping = True
            super().handle_exit(sig, frame)

    configuration = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=_STOP_SECONDS,
    )
    server = Server(configuration)
    # Uvicorn hands a signal on to these once it has stopped, where the default would kill.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    with _listen(web.host, web.port or DEFAULT_PORT) as listener:
        _log.info("Listens on %s, port %d.", *listener.getsockname()[:2])
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise SetupError(
            f"{host}, port {port}, cannot be used ({error.strerror}). "
            "Choose another with --host or --port."
        ) from None
    # Connections inherit it. Without it, each small answer waits for a delayed acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
