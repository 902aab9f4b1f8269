"""Indexes and portfolios as they stand."""

from collections import defaultdict
from dataclasses import asdict
from math import inf
from typing import Annotated

import orjson
from fastapi import APIRouter, Query
from starlette.responses import Response

from closebell.messages.catalog import Record
from closebell.methodology.capping.rules import RULES
from closebell.streaming.cache.layout import unpack
from closebell.streaming.cache.projection import rebalance_brief
from closebell.web.api.answers import GroupWeight, IndexBrief, IndexDetail
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Format, Paged, csv_reply, json_reply
from closebell.web.problems import RequestError, not_found
from closebell.web.view import View

router = APIRouter(tags=["Indexes"])

_SEVERITY = {"breached": 0, "warning": 1, "ok": 2, None: 3}
_COLUMNS = (
    *("index", "name", "method", "parent", "rule", "date", "level", "total_return_level"),
    *("members", "status", "headroom.group", "headroom.rise", "measured_on", "intraday"),
)


@router.get("/indexes", responses=answering(list[IndexBrief]))
async def list_indexes(
    view: Cache,
    page: Paged,
    has_rule: Annotated[bool | None, Query(description="Only those with limits, or none.")] = None,
) -> Response:
    """Every index and portfolio, worst first."""
    keys = view.keys
    closes, alerts, retirements = await view.read(
        *(("HGETALL", key) for key in (keys.close_briefs, keys.alerts, keys.retirements))
    )
    briefs = (
        _brief(closes.get(index), alerts.get(index), retirements.get(index))
        for index in closes.keys() | alerts.keys()
    )
    rows = [brief for brief in briefs if brief and has_rule in (None, bool(brief["rule"]))]
    return page.reply_from("indexes", _COLUMNS, sorted(rows, key=_worst_first))


@router.get("/indexes/{index:path}", responses=answering(IndexDetail))
async def read_index(view: Cache, index: str, format: Format = "json") -> Response:
    """One index or portfolio. As CSV, its members' weights."""
    detail = await _detail(view, index)
    if format == "json":
        return json_reply(detail)
    weights, groups = detail["weights"], detail["groups"]
    rows = (
        detail | {"security": each, "group": groups.get(each, each), "weight": weights[each]}
        for each in sorted(weights, key=weights.get, reverse=True)
    )
    return csv_reply(f"weights-{index}", ("index", "date", "security", "group", "weight"), rows)


@router.get("/groups/{index:path}", responses=answering(list[GroupWeight]))
async def list_groups(view: Cache, page: Paged, index: str) -> Response:
    """The group entities at the last close, largest first, beside their weights in the parent."""
    detail = await _detail(view, index)
    parent = detail.get("parent") or (detail["exposure"] or {}).get("benchmark")
    [packed] = await view.read(("HGET", view.keys.closes, parent)) if parent else [None]
    in_parent = _by_group(unpack(packed)) if packed else None
    rows: list[Record] = [
        {
            "group": group,
            "weight": sum(weights.values()),
            "parent_weight": None if in_parent is None else sum(in_parent[group].values(), 0.0),
            "securities": list(weights),
        }
        for group, weights in _by_group(detail).items()
    ]
    rows.sort(key=lambda row: (-round(row["weight"], 12), row["group"]))
    return page.reply_from(f"groups-{index}", list(GroupWeight.model_fields), rows)


async def life_of(view: View, index: str) -> str:
    """Return the day on which any earlier index of this name was retired, or else nothing."""
    keys = view.keys
    close, alert, retired = await view.read(
        *(("HGET", key, index) for key in (keys.close_briefs, keys.alerts, keys.retirements))
    )
    if _brief(close, alert, retired) is None:
        raise _unknown(index)
    return str(retired.decode()) if retired else ""


async def _detail(view: View, index: str) -> Record:
    keys = view.keys
    small = (keys.close_briefs, keys.alerts, keys.retirements)
    large = (keys.closes, keys.index_exposures, keys.index_ratios, keys.pro_formas)
    brief_close, alert, retired, *packed = await view.read(
        *(("HGET", key, index) for key in small + large)
    )
    brief = _brief(brief_close, alert, retired)
    if brief is None:
        raise _unknown(index)
    since = retired.decode() if retired else ""
    found = (unpack(each) if each else None for each in packed)
    close, exposure, ratios, pro_forma = (
        each if each and each["date"] >= since else None for each in found
    )
    is_pending = close and pro_forma and pro_forma["effective"] > close["date"]
    return {
        **(close or {"weights": {}, "groups": {}, "countries": {}}),
        **brief,
        "rule_limits": asdict(RULES[brief["rule"]]) if brief["rule"] in RULES else None,
        "alert": _live_alert(alert, retired),
        "exposure": exposure,
        "ratios": ratios,
        "pro_forma": rebalance_brief(pro_forma) if pro_forma and is_pending else None,
    }


def _brief(
    stored_close: bytes | None, stored: bytes | None, retired: bytes | None
) -> Record | None:
    """Join an index's last close and last alert, unless both are from before its retirement."""
    close = orjson.loads(stored_close) if stored_close else None
    if close and retired and close["date"] < retired.decode():
        close = None
    alert = _live_alert(stored, retired)
    is_intraday = bool(alert and (close is None or (alert["date"] or "") > close["date"]))
    reading = alert if is_intraday else close
    if reading is None:
        return None
    status = alert["status"] if alert and alert["status"] in ("breached", "warning") else "ok"
    return {
        **(close or {}),
        **{name: reading[name] for name in ("index", "rule", "limits", "headroom")},
        "status": status if reading["rule"] else None,
        "measured_on": reading["date"],
        "intraday": is_intraday,
    }


def _live_alert(stored: bytes | None, retired: bytes | None) -> Record | None:
    """An alert of the day of a retirement came before it, unless that day's close raised it."""
    alert: Record | None = orjson.loads(stored) if stored else None
    if alert and retired is not None:
        is_later = (alert["date"] or "", alert["at_close"]) > (retired.decode(), False)
        return alert if is_later else None
    return alert


def _worst_first(brief: Record) -> tuple[int, float, float, str]:
    rise = brief["headroom"]["rise"] if brief["headroom"] else inf
    use = max((limit["value"] / limit["threshold"] for limit in brief["limits"] or ()), default=0)
    return _SEVERITY[brief["status"]], rise, -use, brief["index"]


def _by_group(close: Record) -> dict[str, dict[str, float]]:
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for security, weight in close["weights"].items():
        groups[close["groups"].get(security, security)][security] = weight
    return groups


def _unknown(index: str) -> RequestError:
    return not_found("index", index, "Check the name; a new one launches at the next close.")
