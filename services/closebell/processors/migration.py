"""Brings the state that an earlier release stored into today's form."""

import base64
import json
from datetime import date
from math import isclose, prod
from typing import Any

_Json = dict[str, Any]


def from_format_1(stored: bytes) -> bytes:
    # Not orjson, which would turn the large integers that stand for sets of countries into floats.
    state = json.loads(stored)
    market, filed = state["market"], state["fundamentals"].pop("ledger")
    market["prices"] = {"undefined": market.pop("kept_prices")}
    market["ledger"] = _ledger(market, filed)
    state["fundamentals"]["filed"] = filed
    # The market's own record had the factors of these events too.
    state["universe"]["history"].pop("early_events", None)

    # The history begins with this state.
    clock = state["clock"]
    clock["first_close"] = filed["first_close"]
    state["corrections"] = {"first_day": clock["business_date"]}

    columns = market["columns"]
    rows = columns["price"]["shape"][0]
    columns["count_day"], columns["is_count_dated"] = _zeros(rows, 8), _zeros(rows, 1)

    indexes = state["indexes"]
    indexes["holders"] = {name: _holder(each) for name, each in indexes.pop("books").items()}
    indexes["untraded"] = {child: {parent: 1.0} for child, parent in indexes["untraded"].items()}
    return json.dumps(state).encode()


def _ledger(market: _Json, filed: _Json) -> _Json:
    """Join the fundamentals' histories, which were by name, and the market's price factors."""
    slots = {each["security"]: str(at) for at, each in enumerate(market["listings"]) if each}
    entries: dict[str, list[_Json]] = {}
    dividends: dict[str, list[_Json]] = {}
    for security, history in filed.pop("histories").items():
        if security in slots:
            entries[slots[security]] = list(map(_with_holders, history["adjustments"]))
            dividends[slots[security]] = history["dividends"]
    for slot, factors in market.pop("adjustments").items():
        known = entries.setdefault(slot, [])
        for ordinal, factor in factors.items():
            day = date.fromordinal(int(ordinal)).isoformat()
            factor /= prod(e["price_factor"] for e in known if e["day"] == day and e["holders"])
            if not isclose(factor, 1.0, rel_tol=1e-12):
                entry = {"kind": "holding", "day": day, "serial": 0, "price_factor": factor}
                known.append(entry | {"holders": {"ratio": 1.0}})
        known.sort(key=lambda entry: entry["day"] or "")
    return {
        "entries": {slot: each for slot, each in entries.items() if each},
        "dividends": {slot: each for slot, each in dividends.items() if each},
        "serial": filed.pop("serial"),
        "has_dividends": filed.pop("has_dividends"),
    }


def _with_holders(entry: _Json) -> _Json:
    """Only of a split did format 1 keep enough to tell what became of a holding."""
    ratio = entry["split_ratio"]
    is_split = entry["kind"] == "nominal" and isclose(entry["price_factor"] * ratio, 1.0)
    return entry | {"holders": {"ratio": ratio} if is_split else None}


def _holder(book: _Json) -> _Json:
    """Indexes and portfolios were of one class. The fields that one has no use for are ignored."""
    book["name"] = book.pop("index")
    if (fund := book.pop("fund")) is None:
        return book | {"kind": "index"}
    fund["title"] = fund.pop("name")
    return {**book, **fund, "kind": "portfolio"}


def _zeros(rows: int, item_bytes: int) -> _Json:
    return {"shape": [rows], "data": base64.b64encode(bytes(rows * item_bytes)).decode()}
