"""Writes to Redis, each on condition that nothing else has written there since the last."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import redis

from closebell.settings import RedisSettings, SetupError
from closebell.streaming.cache.assembly import Whole
from closebell.streaming.cache.layout import HEARTBEAT_SECONDS, Head, Heartbeat, Keys
from closebell.streaming.cache.projection import Projection
from closebell.streaming.hosting.worker import RestartError

_TIMEOUT_SECONDS = 10
_KEYS_PER_COMMAND = 1_000


def connect(settings: RedisSettings, library: Any = redis, **options: Any) -> Any:
    """Return a client of `redis` or `redis.asyncio`, which connects when it is first used."""
    timeouts = {"socket_connect_timeout": _TIMEOUT_SECONDS, "socket_timeout": _TIMEOUT_SECONDS}
    try:
        pool = library.BlockingConnectionPool.from_url(settings.url, **timeouts | options)
        pool.make_connection()
    except (ValueError, TypeError):
        # The library's own words could quote the password.
        raise SetupError("--redis: the URL cannot be read. Check its port and options.") from None
    return library.Redis.from_pool(pool)


class Store:
    """A flush, a restored backup or another process changes the head, and the next write fails.

    It fails with `RestartError`, having written nothing. After any error, make a new store.
    """

    def __init__(self, settings: RedisSettings, topic_prefix: str) -> None:
        self._client = connect(settings)
        self._keys = Keys(topic_prefix)
        try:
            self._stored: bytes | None = self._client.get(self._keys.head)
        except redis.AuthenticationError:
            raise SetupError("Redis refused the login. Check the password in --redis.") from None

    def found(self) -> Head | None:
        """Return the head that is stored, unless it is in another layout."""
        return Head.decode(self._stored)

    def start_anew(self, origin: str, offsets: Mapping[str, int]) -> Head:
        """Delete all of this deployment's keys, and store a head that has taken in nothing."""
        head = Head(origin, secrets.token_hex(4), dict(offsets))
        old = list(self._client.scan_iter(f"{self._keys.root}*", count=_KEYS_PER_COMMAND))

        def delete(pipeline: Any) -> None:
            for start in range(0, len(old), _KEYS_PER_COMMAND):
                pipeline.unlink(*old[start : start + _KEYS_PER_COMMAND])

        self._transact(head, delete)
        return head

    def write(self, head: Head, outputs: Sequence[tuple[str, Whole]], heartbeat: Heartbeat) -> None:
        """Store outputs, by topic, together with the head whose offsets lie just past them."""

        def project(pipeline: Any) -> None:
            Projection(pipeline, self._keys, head).write(outputs)
            pipeline.set(self._keys.heartbeat, heartbeat.encode(), ex=HEARTBEAT_SECONDS)

        self._transact(head, project)

    def close(self) -> None:
        self._client.close()

    def _transact(self, head: Head, queue: Callable[[Any], None]) -> None:
        with self._client.pipeline() as pipeline:
            try:
                pipeline.watch(self._keys.head)
                if pipeline.get(self._keys.head) != self._stored:
                    raise redis.WatchError
                pipeline.multi()
                queue(pipeline)
                if (encoded := head.encode()) != self._stored:
                    pipeline.set(self._keys.head, encoded)
                results = pipeline.execute(raise_on_error=False)
            except redis.WatchError:
                raise RestartError("Redis was emptied, or another process wrote to it") from None
        for result in results:
            if isinstance(result, Exception):
                # Redis does not roll back, so the keys can no longer be trusted.
                self._client.delete(self._keys.head, self._keys.heartbeat)
                raise result
        self._stored = encoded
