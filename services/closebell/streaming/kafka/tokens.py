"""Bearer tokens for SASL/OAUTHBEARER, from a token endpoint, a file or the user's own function."""

import asyncio
import base64
import pkgutil
import time
from collections.abc import Callable
from functools import cache
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode
from urllib.request import Request, urlopen

import orjson
from kafka.net.sasl.oauth import AbstractTokenProvider

from closebell.settings import KafkaSettings, SetupError
from closebell.streaming.kafka.errors import UnreachableError

_REQUEST_SECONDS = 10
_DEFAULT_LIFETIME_SECONDS = 60
_SHARE_OF_LIFETIME_USED = 0.8


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Gives kafka-python a current token for each connection that it makes."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._token, self._renew_at = "", 0.0

    def token(self) -> str:
        settings = self._settings
        if settings.kafka_token_provider is not None:
            return _from_function(settings.kafka_token_provider)
        if settings.kafka_token_file is not None:
            try:
                return settings.kafka_token_file.read_text().strip()
            except (OSError, ValueError) as error:
                raise SetupError(f"--kafka-token-file: it cannot be read ({error}).") from None
        if time.monotonic() >= self._renew_at:
            self._token, lifetime = _from_endpoint(settings)
            self._renew_at = time.monotonic() + _SHARE_OF_LIFETIME_USED * lifetime
        return self._token

    def extensions(self) -> dict[str, str]:
        pairs = filter(None, (self._settings.kafka_sasl_extensions or "").split(","))
        return {name: value for name, _, value in (pair.partition("=") for pair in pairs)}


class AsyncTokenProvider:
    """The same tokens, for aiokafka and Faust."""

    def __init__(self, provider: TokenProvider) -> None:
        from aiokafka.abc import AbstractTokenProvider

        AbstractTokenProvider.register(AsyncTokenProvider)
        self._provider = provider

    async def token(self) -> str:
        return await asyncio.to_thread(self._provider.token)

    def extensions(self) -> dict[str, str]:
        return self._provider.extensions()


@cache
def token_provider(settings: KafkaSettings) -> TokenProvider:
    """Return the one provider that all of a process's connections share."""
    return TokenProvider(settings)


def _from_function(provider: str | Callable[[], object]) -> str:
    try:
        function = pkgutil.resolve_name(provider) if isinstance(provider, str) else provider
    except (ImportError, AttributeError, ValueError) as error:
        raise SetupError(
            f"--kafka-token-provider: {provider} cannot be imported ({error}). Write it as "
            "MODULE:FUNCTION, and put the module on PYTHONPATH."
        ) from None
    try:
        answer = function()
    except Exception as error:
        raise UnreachableError(f"The token provider for Kafka raised {error!r}.") from error
    # Amazon's signer for MSK returns the token and its expiry.
    token = answer[0] if isinstance(answer, tuple) and answer else answer
    if not isinstance(token, str):
        raise SetupError("--kafka-token-provider: the function must return the token as text.")
    return token


def _from_endpoint(settings: KafkaSettings) -> tuple[str, float]:
    """Return a token and its lifetime in seconds, by the client credentials grant of RFC 6749."""
    url, client, secret = settings.kafka_token_url, settings.kafka_username, settings.kafka_password
    assert url is not None
    assert client is not None
    assert secret is not None
    form = {"grant_type": "client_credentials"}
    if settings.kafka_token_scope:
        form["scope"] = settings.kafka_token_scope
    login = f"{quote_plus(client)}:{quote_plus(secret.get_secret_value())}"
    request = Request(url, urlencode(form).encode())
    request.add_unredirected_header(
        "Authorization", f"Basic {base64.b64encode(login.encode()).decode()}"
    )
    try:
        with urlopen(request, timeout=_REQUEST_SECONDS) as response:
            answer = orjson.loads(response.read())
        return answer["access_token"], float(answer.get("expires_in", _DEFAULT_LIFETIME_SECONDS))
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"status {error.code}" if isinstance(error, HTTPError) else type(error).__name__
        raise UnreachableError(
            f"The token endpoint gave no token ({cause}). Check --kafka-token-url and the login."
        ) from None
