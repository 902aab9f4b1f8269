"""The service's status, and its latest alerts, announcements, restatements and dead letters."""

from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from starlette.responses import Response

from closebell.messages.catalog import Record
from closebell.messages.outputs.indexes import BreachAlert
from closebell.messages.outputs.notices import Announcement, DeadLetter
from closebell.messages.outputs.restatements import Restatement
from closebell.messages.topics import OutputTopic
from closebell.web.api.answers import LiveStatus
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Page, Paged, json_reply

router = APIRouter(tags=["Operations"])

_ALERT_COLUMNS = (
    *("id", "date", "index", "rule", "status", "at_close"),
    *("headroom.group", "headroom.rise", "preview.turnover", "breaches"),
)
_ANNOUNCEMENT_COLUMNS = ("id", "date", "kind", "subject", "text")
_RESTATEMENT_COLUMNS = ("id", "date", "index", "cause_count", "levels")
_DEAD_LETTER_COLUMNS = (
    *("id", "date", "source.topic", "source.partition", "source.offset", "error", "payload"),
)


@router.get("/status", responses=answering(LiveStatus, csv=False))
async def read_status(view: Cache) -> Response:
    """The business date, the lag, what is waiting and the open alerts."""
    standing, _ = await view.read_with_standing()
    return json_reply(standing.status())


@router.get("/alerts", responses=answering(list[BreachAlert]))
async def list_alerts(
    view: Cache,
    page: Paged,
    index: Annotated[str | None, Query(description="Only this index or portfolio.")] = None,
    status: Literal["warning", "breached", "cleared", "rebalanced"] | None = None,
) -> Response:
    """Breach alerts, newest first."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.BREACH_ALERTS), page.cursor),
        page,
        "alerts",
        _ALERT_COLUMNS,
        lambda alert: index in (None, alert["index"]) and status in (None, alert["status"]),
    )


@router.get("/announcements", responses=answering(list[Announcement]))
async def list_announcements(
    view: Cache, page: Paged, kind: str | None = None, subject: str | None = None
) -> Response:
    """Announcements, newest first."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.ANNOUNCEMENTS), page.cursor),
        page,
        "announcements",
        _ANNOUNCEMENT_COLUMNS,
        lambda notice: kind in (None, notice["kind"]) and subject in (None, notice["subject"]),
    )


@router.get("/restatements", responses=answering(list[Restatement]))
async def list_restatements(
    view: Cache,
    page: Paged,
    index: Annotated[str | None, Query(description="Only this index or portfolio.")] = None,
) -> Response:
    """Restatements, newest first."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.RESTATEMENTS), page.cursor),
        page,
        "restatements",
        _RESTATEMENT_COLUMNS,
        lambda restatement: index in (None, restatement["index"]),
    )


@router.get("/dead-letters", responses=answering(list[DeadLetter]))
async def list_dead_letters(view: Cache, page: Paged) -> Response:
    """Rejected inputs, newest first."""
    letters = view.newest_first(view.keys.feed(OutputTopic.DEAD_LETTERS), page.cursor)
    return await reply_newest_first(letters, page, "dead-letters", _DEAD_LETTER_COLUMNS)


async def reply_newest_first(
    numbered: AsyncIterator[tuple[int, Record]],
    page: Page,
    name: str,
    columns: Sequence[str],
    is_wanted: Callable[[Record], bool] = bool,
) -> Response:
    """The cursor is a sequence number, so new rows do not shift the pages that follow."""
    rows: list[Record] = []
    last = None
    async for sequence, record in numbered:
        if is_wanted(record):
            if len(rows) == page.limit:
                return page.reply(name, columns, rows, last)
            rows.append(record)
            last = sequence
    return page.reply(name, columns, rows, None)
