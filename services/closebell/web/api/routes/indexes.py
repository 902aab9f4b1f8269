"""Indexes and portfolios as they stand."""

from collections import defaultdict
from collections.abc import Iterator
from http import HTTPStatus
from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from closebell.messages.catalog import Record
from closebell.streaming.cache.layout import unpack
from closebell.streaming.cache.projection import rebalance_brief
from closebell.web.api.answers import GroupWeight, IndexBrief, IndexDetail, PlaceShare
from closebell.web.api.briefs import read_briefs, read_latest
from closebell.web.api.describing import answering
from closebell.web.api.past import Dated
from closebell.web.api.replies import Cache, Format, Known, Paged, csv_reply, json_reply
from closebell.web.problems import RequestError
from closebell.web.view import View

router = APIRouter(tags=["Indexes"])

_COLUMNS = (
    *("index", "name", "method", "parent", "rule", "date", "level", "total_return_level"),
    *("members", "status", "headroom.group", "headroom.rise", "measured_on", "intraday"),
    *("net_return_level", "currency", "value", "verdict"),
    *("live.time", "live.level", "live.value", "live.status", "live.headroom.group"),
    "live.headroom.rise",
)
_WEIGHT_COLUMNS = ("index", "date", "security", "group", "weight", "name", "live_time")


@router.get("/indexes", responses=answering(list[IndexBrief]))
async def list_indexes(
    request: Request,
    view: Cache,
    page: Paged,
    has_rule: Annotated[bool | None, Query(description="Only those with limits, or none.")] = None,
) -> Response:
    """Every index and portfolio, worst first."""
    rows = [brief for brief in await read_briefs(view) if has_rule in (None, bool(brief["rule"]))]
    _, ticks = await request.app.state.live.briefs()
    for row in rows:
        row["live"] = orjson.loads(ticks.get(row["index"].encode(), b"null"))
    return page.reply_from("indexes", _COLUMNS, rows)


@router.get("/indexes/{index:path}", responses=answering(IndexDetail))
async def read_index(
    request: Request,
    view: Cache,
    directory: Known,
    past: Dated,
    index: str,
    format: Format = "json",
    live: Annotated[bool, Query(description="In CSV, the weights at the latest prices.")] = False,
) -> Response:
    """One index or portfolio. As CSV, its members' weights."""
    detail = (await past.index(index))[0] if past else await _detail(view, index)
    if format == "json" and past:
        return past.dated(json_reply(detail | {"live": None, "live_status": None}))
    if format == "json":
        standing, tick = await request.app.state.live.tick(index)
        return json_reply(detail | {"live": tick, "live_status": standing.fields()})
    if live:
        detail = await _live_weights(request, index, is_past=bool(past))
    weights, groups = detail["weights"], detail["groups"]
    names = (await directory.companies()).security_names
    rows = (
        detail
        | {"security": each, "group": groups.get(each, each), "weight": weights[each]}
        | {"name": names.get(each)}
        for each in sorted(weights, key=weights.get, reverse=True)
    )
    return past.dated(csv_reply(f"weights-{index}", _WEIGHT_COLUMNS, rows))


@router.get("/groups/{index:path}", responses=answering(list[GroupWeight]))
async def list_groups(
    view: Cache, directory: Known, past: Dated, page: Paged, index: str
) -> Response:
    """The group entities at the last close, largest first, beside their weights in the parent."""
    detail, parent = await (past.index(index) if past else _with_parent(view, index))
    in_parent = _by_group(parent) if parent else None
    companies = await directory.companies()
    rows: list[Record] = [
        {
            "group": group,
            "weight": sum(weights.values()),
            "parent_weight": None if in_parent is None else sum(in_parent[group].values(), 0.0),
            "securities": list(weights),
            "name": companies.name_of_group(group),
        }
        for group, weights in _by_group(detail).items()
    ]
    rows.sort(key=lambda row: (-round(row["weight"], 12), row["group"]))
    return past.dated(page.reply_from(f"groups-{index}", list(GroupWeight.model_fields), rows))


@router.get("/revenue/{index:path}", responses=answering(list[PlaceShare]))
async def list_revenue(view: Cache, past: Dated, page: Paged, index: str) -> Response:
    """The last `index_exposure` as rows: countries and then regions, largest first."""
    detail = (await past.index(index))[0] if past else await _detail(view, index)
    rows = list(_places(detail["exposure"])) if detail["exposure"] else []
    return past.dated(page.reply_from(f"revenue-{index}", list(PlaceShare.model_fields), rows))


async def _live_weights(request: Request, index: str, *, is_past: bool) -> Record:
    if is_past:
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, "live: does not go with as_of.")
    standing, tick = await request.app.state.live.tick(index)
    if tick is None:
        detail = standing.detail or "Not all of its holdings have a value. Publish their prices."
        raise RequestError(HTTPStatus.SERVICE_UNAVAILABLE, detail)
    return {**tick, "live_time": tick["time"]}


async def _with_parent(view: View, index: str) -> tuple[Record, Record | None]:
    """Return an index's detail, and the last close of its parent or its benchmark."""
    detail = await _detail(view, index)
    parent = detail.get("parent") or (detail["exposure"] or {}).get("benchmark")
    [packed] = await view.read(("HGET", view.keys.closes, parent)) if parent else [None]
    return detail, unpack(packed) if packed else None


async def _detail(view: View, index: str) -> Record:
    keys = view.keys
    hashes = (keys.closes, keys.index_exposures, keys.index_ratios, keys.pro_formas, keys.funds)
    latest, (*packed, fund) = await read_latest(view, index, *hashes)
    found = (unpack(each) if each else None for each in packed)
    close, exposure, ratios, pro_forma = (
        each if each and each["date"] >= latest.since else None for each in found
    )
    brief = latest.brief()
    is_pending = close and pro_forma and pro_forma["effective"] > close["date"]
    return {
        **(close or {"weights": {}, "groups": {}, "countries": {}}),
        **({"weights": unpack(fund)["weights"]} if fund and not close else {}),
        **brief,
        "alert": latest.alert,
        "exposure": exposure,
        "ratios": ratios,
        "pro_forma": rebalance_brief(pro_forma) if pro_forma and is_pending else None,
    }


def _by_group(close: Record) -> dict[str, dict[str, float]]:
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for security, weight in close["weights"].items():
        groups[close["groups"].get(security, security)][security] = weight
    return groups


def _places(exposure: Record) -> Iterator[Record]:
    for kind, field in (("country", "countries"), ("region", "regions")):
        summed, weighted = exposure[field], exposure["weighted"][field]
        active = exposure["active"][field] if exposure.get("active") else None
        places = weighted | summed | (active or {})
        for place in sorted(places, key=lambda each: -weighted.get(each, 0.0)):
            yield {
                "kind": kind,
                "place": place,
                "share": summed.get(place, 0.0),
                "weighted": weighted.get(place, 0.0),
                "active": None if active is None else active.get(place, 0.0),
            }
