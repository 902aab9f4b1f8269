"""The latest ticks in Redis, for the web service, with a mark that expires unless it is renewed."""

import logging
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import orjson
import redis

from closebell.messages.catalog import Record
from closebell.settings import RedisSettings
from closebell.streaming.cache.layout import Keys, pack
from closebell.streaming.cache.store import connect

_log = logging.getLogger(__name__)

#: Ticks count as current for so long after the follower had all that was in the journal.
CURRENT_SECONDS = 3.0
#: The fields of a tick that grow with the index.
DETAILS = ("weights", "groups", "checks", "doubts", "cure")

_ALIVE_SECONDS = 10
_REDIS_SECONDS = 2


class BoardKeys:
    def __init__(self, topic_prefix: str) -> None:
        root = f"{Keys(topic_prefix).root}live:"
        #: Names the follower that wrote the others, for as long as it runs.
        self.writer = f"{root}writer"
        #: There only while the ticks are current: JSON with the business `date` and an `edition`.
        self.current = f"{root}current"
        #: Hashes by index: its tick without the `DETAILS`, and those.
        self.briefs, self.details = f"{root}briefs", f"{root}details"
        #: Packed JSON by company: the names that the follower began with. They are for the
        #: companies whose last exposure is from a release that sent no names.
        self.names = f"{root}names"


class Board:
    """Redis may be emptied or away at any time. The next write that works makes it whole."""

    def __init__(self, settings: RedisSettings, topic_prefix: str) -> None:
        timeouts = {"socket_timeout": _REDIS_SECONDS, "socket_connect_timeout": _REDIS_SECONDS}
        self._client = connect(settings, **timeouts)
        self._keys = BoardKeys(topic_prefix)
        self._name, self._edition = secrets.token_hex(4), 0
        #: What Redis holds, if it has this board's name as its writer.
        self._written: dict[str, Record] | None = None
        self._retry_at: float | None = None
        self._names, self._are_names_written = pack(b"{}"), False

    def take_names(self, names: Mapping[str, Record]) -> None:
        """Have the next `show` store these too."""
        self._names, self._are_names_written = pack(orjson.dumps(names)), False

    def show(self, ticks: Mapping[str, Record], day: date | None, since: float) -> None:
        """Store every index's tick. They were current at the monotonic time `since`."""

        def queue(pipeline: Any, written: dict[str, Record]) -> dict[str, Record]:
            keys = self._keys
            new = {name: tick for name, tick in ticks.items() if written.get(name) is not tick}
            if gone := written.keys() - ticks.keys():
                pipeline.hdel(keys.briefs, *gone).hdel(keys.details, *gone)
            if new:
                pipeline.hset(keys.briefs, mapping={n: _part(t, False) for n, t in new.items()})
                pipeline.hset(keys.details, mapping={n: _part(t, True) for n, t in new.items()})
            if not self._are_names_written:
                pipeline.set(keys.names, self._names)
                self._are_names_written = True
            self._edition += bool(new or gone)
            mark = orjson.dumps({"date": day, "edition": f"{self._name}-{self._edition}"})
            if (milliseconds := int(1000 * (since + CURRENT_SECONDS - time.monotonic()))) > 0:
                pipeline.set(keys.current, mark, px=milliseconds)
            return dict(ticks)

        self._transact(queue)

    def show_alive(self) -> None:
        """Say that the follower runs, though it has nothing current to show."""
        self._transact(lambda _pipeline, written: written)

    def close(self) -> None:
        with suppress(redis.RedisError), self._client:
            if (
                self._retry_at is None
                and self._client.get(self._keys.writer) == self._name.encode()
            ):
                self._client.unlink(*vars(self._keys).values())

    def _transact(self, queue: Callable[[Any, dict[str, Record]], dict[str, Record]]) -> None:
        if self._retry_at and time.monotonic() < self._retry_at:
            return
        keys, written, self._written = self._keys, self._written, None
        try:
            with self._client.pipeline() as pipeline:
                pipeline.watch(keys.writer)
                is_ours = pipeline.get(keys.writer) == self._name.encode()
                pipeline.multi()
                if written is None or not is_ours:
                    pipeline.unlink(keys.current, keys.briefs, keys.details)
                    written, self._are_names_written = {}, False
                pipeline.set(keys.writer, self._name, ex=_ALIVE_SECONDS)
                written = queue(pipeline, written)
                pipeline.execute()
        except redis.WatchError:
            return
        except redis.RedisError as error:
            if self._retry_at is None:
                _log.warning("Redis failed, so the API has no live figures: %r", error)
            self._retry_at = time.monotonic() + _REDIS_SECONDS
        else:
            self._written, self._retry_at = written, None


def _part(tick: Record, is_detail: bool) -> bytes:
    return orjson.dumps({name: tick[name] for name in tick if (name in DETAILS) is is_detail})
