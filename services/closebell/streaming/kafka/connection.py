"""Finds a broker that answers, and gives each client library its options for logging in."""

import logging
import random
import ssl
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from threading import Thread
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.kafka.errors import UnreachableError
from closebell.streaming.kafka.internals import new_admin_client
from closebell.streaming.kafka.tokens import AsyncTokenProvider, token_provider

#: A broker that takes longer than this over a request is taken for frozen.
REQUEST_MS = 10_000

_BOOTSTRAP_MS = 5_000
_HEAD_START_SECONDS = 0.3

# Failures are reported by whoever meets them; without a handler the libraries print their own.
for _library in ("kafka", "aiokafka"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def connect(settings: KafkaSettings) -> KafkaAdminClient:
    """Return an admin client, made through the first of the brokers to answer.

    A frozen broker accepts a connection and says nothing, and the libraries would spend all their
    time on it. So each broker has a short head start, and then the next is tried beside it.
    """
    brokers = settings.brokers.split(",")
    options = _options(settings)
    attempts: list[Future[KafkaAdminClient]] = []
    winner = None
    for broker in random.sample(brokers, len(brokers)):
        attempts.append(Future())
        Thread(target=_attempt, args=(attempts[-1], broker, options), daemon=True).start()
        is_last = len(attempts) == len(brokers)
        if winner := _first_success(attempts, None if is_last else _HEAD_START_SECONDS):
            break
    for attempt in attempts:
        if attempt is not winner:
            attempt.add_done_callback(lambda late: late.exception() or late.result().close())
    if winner is None:
        error = attempts[0].exception()
        if not isinstance(error, KafkaError | OSError):
            attempts[0].result()
        raise UnreachableError(
            f"Kafka at {settings.brokers} cannot be reached ({type(error).__name__}). "
            "Start it with `closebell up`, or check --kafka and the login."
        )
    return winner.result()


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """Return the options for a producer or a consumer of kafka-python's."""
    return _options(settings) | {"bootstrap_servers": answering_broker(settings)}


def async_client_options(settings: KafkaSettings) -> dict[str, Any]:
    """Return the options for a producer or a consumer of aiokafka's."""
    options: dict[str, Any] = _login(settings) | {"bootstrap_servers": answering_broker(settings)}
    if settings.uses_tokens:
        options["sasl_oauth_token_provider"] = AsyncTokenProvider(token_provider(settings))
    return options


def answering_broker(settings: KafkaSettings) -> str:
    """Return the HOST:PORT from which a new client should learn of the cluster."""
    if "," not in settings.brokers:
        return settings.brokers
    with connect(settings) as admin:
        return str(admin.config["bootstrap_servers"])


def _attempt(outcome: Future[KafkaAdminClient], broker: str, options: dict[str, Any]) -> None:
    try:
        outcome.set_result(new_admin_client(bootstrap_servers=broker, **options))
    except BaseException as error:
        outcome.set_exception(error)


def _first_success(
    attempts: list[Future[KafkaAdminClient]], seconds: float | None
) -> Future[KafkaAdminClient] | None:
    await_next = partial(wait, timeout=seconds, return_when=FIRST_COMPLETED)
    pending = set(attempts)
    while pending:
        done, pending = await_next(pending)
        if not done:
            break
        if success := next((attempt for attempt in done if not attempt.exception()), None):
            return success
    return None


def _options(settings: KafkaSettings) -> dict[str, Any]:
    timing = {"bootstrap_timeout_ms": _BOOTSTRAP_MS, "reconnect_backoff_max_ms": 1_000}
    return _login(settings) | timing


def _login(settings: KafkaSettings) -> dict[str, Any]:
    options: dict[str, Any] = {"client_id": settings.client_id, "request_timeout_ms": REQUEST_MS}
    if settings.uses_tokens:
        provider = token_provider(settings)
        # The libraries would hide why there is no token.
        provider.token()
        options |= {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": provider}
    elif settings.kafka_password is not None:
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    context = _tls_context(settings)
    protocol = ("SASL_" if "sasl_mechanism" in options else "") + (
        "SSL" if context else "PLAINTEXT"
    )
    return options | {"security_protocol": protocol, "ssl_context": context}


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    if not (settings.kafka_tls or settings.kafka_ca_file or settings.kafka_certificate_file):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_certificate_file:
            context.load_cert_chain(settings.kafka_certificate_file)
    except OSError as error:
        raise SetupError(f"A certificate file for Kafka cannot be read: {error}.") from None
    return context
