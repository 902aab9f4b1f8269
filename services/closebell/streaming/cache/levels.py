"""An index's levels as they stand now, from its closes and its restatements."""

from collections.abc import Iterable, Mapping
from datetime import date

import orjson

from closebell.messages.catalog import Record
from closebell.streaming.cache.layout import LEVEL


def level_field(day: str, revision: int) -> str:
    return f"{day} {revision}"


def rebalance_field(rebalance_id: str) -> str:
    return f"withdrawn {rebalance_id}"


def restated_fields(restatement: Record) -> dict[str, bytes]:
    """Return what a restatement writes to the index's hash."""
    levels = {
        level_field(day["date"], day["revision"]): orjson.dumps(
            [day["level"], day["total_return_level"]]
        )
        for day in restatement["levels"]
    }
    withdrawn = (each["id"] for each in restatement["withdrawn_rebalances"] if each["id"])
    return levels | dict.fromkeys(map(rebalance_field, withdrawn), b"")


def standing_levels(closes: Iterable[bytes], restated: Mapping[bytes, bytes]) -> list[Record]:
    """Return one row for each day whose close stands, oldest first."""
    first: dict[str, list[float | None]] = {}
    versions: dict[tuple[str, int], list[float | None]] = {}
    for ordinal, revision, *levels in map(LEVEL.unpack, closes):
        versions[day := date.fromordinal(ordinal).isoformat(), revision] = levels
        first.setdefault(day, levels)
    for field, value in restated.items():
        if value:
            day, number = field.decode().split()
            versions[day, int(number)] = orjson.loads(value)
    latest = {day: levels for (day, _), levels in sorted(versions.items())}
    names = ("level", "total_return_level", "first_level", "first_total_return_level")
    return [
        {"date": day, **dict(zip(names, [*levels, *first.get(day, (None, None))], strict=True))}
        for day, levels in latest.items()
        if levels[0] is not None
    ]
