"""Funds as they were last published, and the register of breaches."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Query
from starlette.responses import HTMLResponse, Response

from closebell.messages.catalog import Record
from closebell.messages.outputs.funds import FundStatus
from closebell.reports.breaches import COLUMNS, breaches_in, register_page
from closebell.streaming.cache.layout import unpack
from closebell.web.api.answers import Breach
from closebell.web.api.briefs import read_latest
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Known, Paged, json_reply
from closebell.web.directory import Directory
from closebell.web.problems import not_found
from closebell.web.view import View

router = APIRouter(tags=["Funds"])

_Index = Annotated[str | None, Query(description="Only this index or portfolio.")]
_Since = Annotated[
    date | None, Query(description="Only those open on this business date or later.")
]
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


@router.get("/funds/{index:path}", responses=answering(FundStatus, csv=False))
async def read_fund(view: Cache, index: str) -> Response:
    """A portfolio as it stood when its holdings last came."""
    _, [packed] = await read_latest(view, index, view.keys.funds)
    if packed is None:
        raise not_found("fund", index, "It is an index; see the route indexes.")
    return json_reply(unpack(packed))


@router.get("/breaches", responses=answering(list[Breach]))
async def list_breaches(
    view: Cache,
    directory: Known,
    page: Paged,
    index: _Index = None,
    since: _Since = None,
    status: Literal["open", "cured", "rebalanced"] | None = None,
) -> Response:
    """The register: each breach from its start to its end, newest first."""
    register = await _register(view, directory, index, since)
    rows = [row for row in register if status in (None, row["status"])]
    return page.reply_from("breaches", (*COLUMNS, "subject_name"), rows)


@router.get("/breach-report", response_class=HTMLResponse)
async def read_breach_report(
    view: Cache, directory: Known, index: _Index = None, since: _Since = None
) -> Response:
    """The register as one page that stands alone, to print or to send."""
    scope = (index or "every fund and index") + (f", from {since}" if since else "")
    page = register_page(await _register(view, directory, index, since), scope, datetime.now(UTC))
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})


async def _register(
    view: View, directory: Directory, index: str | None, since: date | None
) -> list[Record]:
    [known] = await view.read(("HKEYS", view.keys.alerts))
    names = sorted(name.decode() for name in known if index in (None, name.decode()))
    if index is not None and not names:
        await read_latest(view, index)
    stored = await view.read(*(("LRANGE", view.keys.register(name), 0, -1) for name in names))
    rows = [row for entries in stored for row in reversed(breaches_in(map(orjson.loads, entries)))]
    first = since.isoformat() if since else ""
    rows = [row for row in rows if row["status"] == "open" or (row["end_date"] or "") >= first]
    companies = await directory.companies()
    rows = [row | {"subject_name": companies.name_of_group(row["subject"])} for row in rows]
    return sorted(rows, key=lambda row: (row["started_at"], row["start_date"] or ""), reverse=True)
