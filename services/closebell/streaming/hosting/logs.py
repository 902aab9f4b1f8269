"""Logs as one JSON object a line, on standard error."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime

import orjson

# They log each retry of a fault that the service reports once itself.
_TALKATIVE = ("aiokafka", "asyncio", "faust", "kafka", "mode")


class _JsonFormatter(logging.Formatter):
    def __init__(self, service: str, secrets: Iterable[str]) -> None:
        super().__init__()
        self._service = service
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": self._masked(record.getMessage()),
        }
        if record.exc_info:
            line["traceback"] = self._masked(self.formatException(record.exc_info))
        return orjson.dumps(line).decode()

    def _masked(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text.encode(errors="backslashreplace").decode()


def configure_logging(service: str, secrets: Iterable[str]) -> None:
    """Send every library's log through one formatter, which masks `secrets`."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter(service, secrets))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("closebell").setLevel(logging.INFO)
    for library in _TALKATIVE:
        logging.getLogger(library).setLevel(logging.CRITICAL)
