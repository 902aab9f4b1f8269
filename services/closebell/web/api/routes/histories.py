"""An index's past: its levels, its rebalances and their trades."""

from datetime import date
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query
from starlette.responses import Response

from closebell.messages.catalog import Record
from closebell.streaming.cache.layout import unpack
from closebell.streaming.cache.levels import rebalance_field, standing_levels
from closebell.streaming.cache.projection import MOST_REBALANCES
from closebell.web.api.answers import Level, RebalanceBrief, Trade
from closebell.web.api.briefs import read_latest
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Known, Paged
from closebell.web.api.routes.feeds import reply_newest_first
from closebell.web.problems import RequestError, not_found
from closebell.web.view import View, entries

router = APIRouter(tags=["Indexes"])


@router.get("/levels/{index:path}", responses=answering(list[Level]))
async def list_levels(
    view: Cache,
    page: Paged,
    index: str,
    since: Annotated[date, Query(description="The first day.")] = date.min,
    until: Annotated[date, Query(description="The last day.")] = date.max,
) -> Response:
    """The level at each close, as it stands now and as first published. Oldest first."""
    latest, _ = await read_latest(view, index)
    closes, restated = await view.read(
        ("LRANGE", view.keys.levels(index), 0, -1), ("HGETALL", view.keys.restated(index))
    )
    first, last = max(latest.since, since.isoformat()), until.isoformat()
    rows = [row for row in standing_levels(closes, restated) if first <= row["date"] <= last]
    return page.reply_from(f"levels-{index}", list(Level.model_fields), rows)


@router.get("/rebalances/{index:path}", responses=answering(list[RebalanceBrief]))
async def list_rebalances(view: Cache, page: Paged, index: str) -> Response:
    """Rebalances announced, withdrawn and in effect, newest first."""
    latest, _ = await read_latest(view, index)
    [restated] = await view.read(("HGETALL", view.keys.restated(index)))
    briefs = (
        (sequence, brief | {"is_restated": rebalance_field(brief["id"]).encode() in restated})
        async for sequence, brief in view.newest_first(
            view.keys.rebalance_briefs(index), page.cursor
        )
    )
    return await reply_newest_first(
        briefs,
        page,
        f"rebalances-{index}",
        list(RebalanceBrief.model_fields),
        lambda brief: brief["date"] >= latest.since,
    )


@router.get("/trades/{index:path}", responses=answering(list[Trade]))
async def list_trades(
    view: Cache,
    directory: Known,
    page: Paged,
    index: str,
    rebalance: Annotated[str | None, Query(description="Its id. The latest by default.")] = None,
) -> Response:
    """The changes in weight that one rebalance makes, largest first."""
    await read_latest(view, index)
    found = await _rebalance(view, index, rebalance)
    before, after = found["previous_weights"], found["weights"]
    names = (await directory.companies()).security_names
    rows: list[Record] = [
        {
            "security": security,
            "before": before.get(security, 0.0),
            "after": after.get(security, 0.0),
            "change": after.get(security, 0.0) - before.get(security, 0.0),
            "factor": found["factors"].get(security),
            "name": names.get(security),
        }
        for security in before | after
    ]
    rows.sort(key=lambda row: (-abs(row["change"]), row["security"]))
    return page.reply_from(f"trades-{index}-{found['date']}", list(Trade.model_fields), rows)


async def _rebalance(view: View, index: str, wanted: str | None) -> Record:
    async for sequence, brief in view.newest_first(view.keys.rebalance_briefs(index), None):
        if wanted in (None, brief["id"]):
            [reply] = await view.read(("XRANGE", view.keys.rebalances(index), sequence, sequence))
            if not reply:
                raise RequestError(
                    HTTPStatus.GONE,
                    f"The cache holds the trades of an index's last {MOST_REBALANCES} rebalances. "
                    "Read older ones with `closebell subscribe rebalances --from-beginning`.",
                )
            rebalance: Record = unpack(entries(reply)[0][1])
            return rebalance
    raise not_found("rebalance of", index, "Give an id from its list of rebalances.")
