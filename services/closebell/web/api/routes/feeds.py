"""The service's status, and its latest alerts, announcements, restatements and dead letters."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from closebell.messages.catalog import Record
from closebell.messages.outputs.indexes import BreachAlert
from closebell.messages.outputs.notices import Announcement, DeadLetter
from closebell.messages.outputs.restatements import RestatedLevel, Restatement
from closebell.messages.topics import OutputTopic
from closebell.web.api.answers import LiveStatus, Notice
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Page, Paged, json_reply

router = APIRouter(tags=["Operations"])

_ALERT_COLUMNS = (
    *("id", "date", "index", "rule", "status", "at_close"),
    *("headroom.group", "headroom.rise", "preview.turnover", "breaches"),
    *("name", "headroom_name", "single.value", "single.threshold"),
    *("combined.value", "combined.threshold"),
)
_ANNOUNCEMENT_COLUMNS = ("id", "date", "kind", "subject", "text")
_RESTATEMENT_COLUMNS = ("id", "date", "index", "cause_count")
_RESTATED_LEVEL_COLUMNS = tuple(f"restated.{name}" for name in RestatedLevel.model_fields)
_DEAD_LETTER_COLUMNS = (
    *("id", "date", "source.topic", "source.partition", "source.offset", "error", "payload"),
)


@router.get("/status", responses=answering(LiveStatus, csv=False))
async def read_status(view: Cache) -> Response:
    """The business date, the lag, what is waiting and the open alerts."""
    standing, _ = await view.read_with_standing()
    return json_reply(standing.status())


@router.get("/notice", responses=answering(Notice, csv=False))
async def read_notice(request: Request) -> Response:
    """The service's `--notice`, which the dashboard shows on every page."""
    return json_reply({"text": request.app.state.settings.notice})


@router.get("/alerts", responses=answering(list[BreachAlert]))
async def list_alerts(
    view: Cache,
    page: Paged,
    index: Annotated[str | None, Query(description="Only this index or portfolio.")] = None,
    status: Literal["warning", "breached", "cleared", "rebalanced"] | None = None,
    until: Annotated[date, Query(description="The last business date.")] = date.max,
) -> Response:
    """Breach alerts, newest first."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.BREACH_ALERTS), page.cursor),
        page,
        "alerts",
        _ALERT_COLUMNS,
        lambda alert: (
            index in (None, alert["index"])
            and status in (None, alert["status"])
            and (alert["date"] or "") <= until.isoformat()
        ),
        _alert_rows,
    )


@router.get("/announcements", responses=answering(list[Announcement]))
async def list_announcements(
    view: Cache,
    page: Paged,
    kind: str | None = None,
    subject: str | None = None,
    is_suspect: Annotated[bool | None, Query(description="Only suspect data, or none.")] = None,
) -> Response:
    """Announcements, newest first."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.ANNOUNCEMENTS), page.cursor),
        page,
        "announcements",
        _ANNOUNCEMENT_COLUMNS,
        lambda notice: (
            kind in (None, notice["kind"])
            and subject in (None, notice["subject"])
            and is_suspect in (None, "remedies" in notice)
        ),
    )


@router.get("/restatements", responses=answering(list[Restatement]))
async def list_restatements(
    view: Cache,
    page: Paged,
    index: Annotated[str | None, Query(description="Only this index or portfolio.")] = None,
) -> Response:
    """Restatements, newest first. As CSV, a row for each day that changed."""
    return await reply_newest_first(
        view.newest_first(view.keys.feed(OutputTopic.RESTATEMENTS), page.cursor),
        page,
        "restatements",
        (*_RESTATEMENT_COLUMNS, *_RESTATED_LEVEL_COLUMNS),
        lambda restatement: index in (None, restatement["index"]),
        lambda one: [one | {"restated": day} for day in one["levels"]] or [one],
    )


@router.get("/dead-letters", responses=answering(list[DeadLetter]))
async def list_dead_letters(view: Cache, page: Paged) -> Response:
    """Rejected inputs, newest first."""
    letters = view.newest_first(view.keys.feed(OutputTopic.DEAD_LETTERS), page.cursor)
    return await reply_newest_first(
        letters, page, "dead-letters", _DEAD_LETTER_COLUMNS, bool, _dead_letter_rows
    )


async def reply_newest_first(
    numbered: AsyncIterator[tuple[int, Record]],
    page: Page,
    name: str,
    columns: Sequence[str],
    is_wanted: Callable[[Record], bool] = bool,
    flatten: Callable[[Record], list[Record]] = lambda record: [record],
) -> Response:
    """The cursor is a sequence number, so new rows do not shift the pages that follow.

    `flatten` gives a record's rows in CSV.
    """
    rows: list[Record] = []
    last = None
    async for sequence, record in numbered:
        if is_wanted(record):
            if len(rows) == page.limit:
                return page.reply(name, columns, rows, last)
            rows += flatten(record) if page.is_csv else [record]
            last = sequence
    return page.reply(name, columns, rows, None)


def _alert_rows(alert: Record) -> list[Record]:
    limits = {limit["limit"]: limit for limit in reversed(alert["limits"])}
    name = alert["headroom"] and alert.get("names", {}).get(alert["headroom"]["group"])
    return [alert | limits | {"headroom_name": name}]


def _dead_letter_rows(letter: Record) -> list[Record]:
    with suppress(orjson.JSONDecodeError):
        return [letter | {"payload": orjson.loads(letter["payload"])}]
    return [letter]
