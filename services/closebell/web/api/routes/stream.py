"""Outputs as server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from http import HTTPStatus
from typing import Annotated

import orjson
from fastapi import APIRouter, Header, Query, Request
from starlette.responses import Response, StreamingResponse

from closebell.messages.catalog import Record
from closebell.messages.topics import LiveTopic
from closebell.streaming.cache.layout import TOPICS, Head
from closebell.web.api.replies import Cache
from closebell.web.live import TickListener
from closebell.web.problems import RequestError
from closebell.web.view import GLANCE_SECONDS, CacheStatus, State, UnavailableError, View, entries

router = APIRouter(tags=["Operations"])

_STREAMED = (*TOPICS, *LiveTopic)
_OUTPUTS_PER_READ = 50
_KEEP_ALIVE_SECONDS = 5
_RESET = {
    "type": "reset",
    "text": "The cache no longer holds the events after the last one that you had. "
    "Read what you need again; the stream goes on from here.",
}


class _Events(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/stream", response_class=_Events)
async def stream_events(
    request: Request,
    view: Cache,
    topics: Annotated[
        str,
        Query(description="Topics, with commas between. By default, all but index-ticks."),
    ] = ",".join(TOPICS),
    status: Annotated[bool, Query(description="Also send the status whenever it changes.")] = False,
    weights: Annotated[
        list[str] | None, Query(description="The indexes whose ticks are to have their weights.")
    ] = None,
    last_event_id: Annotated[str | None, Header(description="Resume after this event.")] = None,
) -> Response:
    """Each output as an event named for its type. `reset` says that some cannot be delivered.

    With `index-ticks` comes `live_status`, first and at each change. Unless its `state` is
    `current`, no tick that was sent before holds any longer.
    """
    wanted = list(dict.fromkeys(topics.replace(",", " ").split()))
    if unknown := [topic for topic in wanted if topic not in _STREAMED]:
        detail = f'topics: "{unknown[0][:60]}" is not streamed. Use any of {", ".join(_STREAMED)}.'
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail)
    standing, _ = await view.read_with_standing()
    ticks = None
    if LiveTopic.INDEX_TICKS in wanted:
        wanted.remove(LiveTopic.INDEX_TICKS)
        ticks = TickListener(request.app.state.live, weights or [])
    listener = Listener(
        view, wanted, standing.head, last_event_id, wants_status=status, ticks=ticks
    )
    events = listener.events(lambda: request.app.state.is_stopping)
    return _Events(events, headers={"X-Accel-Buffering": "no"})


class Listener:
    """One reader's place in the feeds. Nothing is queued for it, so a slow one costs nothing."""

    def __init__(
        self,
        view: View,
        topics: Sequence[str],
        head: Head,
        last_event_id: str | None,
        *,
        wants_status: bool,
        ticks: TickListener | None = None,
    ) -> None:
        self._view, self._topics, self._wants_status = view, topics, wants_status
        self._generation, self._sequence = head.generation, head.sequence
        self._ticks = ticks
        self._last_status: Record | None = None
        if last_event_id:
            generation, _, number = last_event_id.partition("-")
            is_ours = generation == head.generation and number.isdecimal() and len(number) < 20
            self._sequence = int(number) if is_ours else -1

    async def events(self, is_stopping: Callable[[], bool]) -> AsyncIterator[bytes]:
        # The id lets a reader resume even if it is cut off before the first output.
        yield b"retry: 1000\n%b\n" % (self._id() if self._sequence >= 0 else b"")
        sent_at = time.monotonic()
        while not is_stopping():
            standing = await self._view.glance()
            chunk = await self._outputs(standing) + self._status(standing)
            if self._ticks:
                chunk += b"".join(map(_event, await self._ticks.news()))
            if chunk or time.monotonic() - sent_at > _KEEP_ALIVE_SECONDS:
                yield chunk or b": still here\n\n"
                sent_at = time.monotonic()
            if not chunk:
                await asyncio.sleep(GLANCE_SECONDS / 2)

    async def _outputs(self, glanced: CacheStatus | State) -> bytes:
        if not self._topics or isinstance(glanced, State):
            return b""
        if (glanced.head.generation, glanced.head.sequence) == (self._generation, self._sequence):
            return b""
        bounds = (self._sequence + 1, "+", "COUNT", _OUTPUTS_PER_READ)
        try:
            standing, replies = await self._view.read_with_standing(
                *(("XRANGE", self._view.keys.feed(topic), *bounds) for topic in self._topics)
            )
        except UnavailableError:
            return b""
        head = standing.head
        if not self._can_resume(head):
            self._generation, self._sequence = head.generation, head.sequence
            return self._id() + _event(orjson.dumps(_RESET))
        return self._merge([entries(reply) for reply in replies], head.sequence)

    def _can_resume(self, head: Head) -> bool:
        floor = max(head.feeds[topic].floor for topic in self._topics)
        return head.generation == self._generation and floor <= self._sequence <= head.sequence

    def _merge(self, feeds: list[list[tuple[int, bytes]]], newest: int) -> bytes:
        """Go only as far as every feed has been read."""
        reach = min(
            (feed[-1][0] for feed in feeds if len(feed) == _OUTPUTS_PER_READ), default=newest
        )
        events = []
        for sequence, value in sorted(entry for feed in feeds for entry in feed):
            if sequence <= reach:
                self._sequence = sequence
                events.append(self._id() + _event(value))
        self._sequence = reach
        return b"".join(events)

    def _status(self, standing: CacheStatus | State) -> bytes:
        if not self._wants_status:
            return b""
        status = (
            UnavailableError(standing).body if isinstance(standing, State) else standing.status()
        )
        if status == self._last_status:
            return b""
        self._last_status = status
        return _event(orjson.dumps({"type": "status", **status}))

    def _id(self) -> bytes:
        return f"id: {self._generation}-{self._sequence}\n".encode()


def _event(value: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (orjson.loads(value)["type"].encode(), value)
