"""What was last published for a day, and how a restated day differs from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b
from math import fsum, isclose
from typing import Any

import orjson

from closebell.messages.catalog import Record
from closebell.processors.outputs.figures import write_json

_LEVEL_TOLERANCE, _WEIGHT_TOLERANCE = 1e-12, 1e-9
_LEVELS = ("level", "total_return_level", "net_return_level")
_NONE = [None] * len(_LEVELS)


@dataclass
class Results:
    #: By index: its `_LEVELS`.
    levels: dict[str, list[float]] = field(default_factory=dict)
    #: By index: the fields of a `PastRebalance`, and a figure that differs if the weights do.
    rebalances: dict[str, Record] = field(default_factory=dict)
    #: A digest of the day's `month_end`, if it had one.
    month_end: str | None = None
    #: The sources of the inputs that were rejected.
    rejected: list[str] = field(default_factory=list)

    def note(self, outputs: Iterable[Record], levels: Mapping[str, list[float]]) -> None:
        self.levels.update(levels)
        for output in outputs:
            match output["type"]:
                case "rebalance" if output["status"] == "effective":
                    brief = {name: output[name] for name in ("date", "reason", "turnover", "id")}
                    brief["concentration"] = fsum(
                        weight**2 for weight in output["weights"].values()
                    )
                    self.rebalances[output["index"]] = brief
                case "month_end":
                    self.month_end = blake2b(write_json(output | {"id": None})).hexdigest()[:32]

    def encode(self) -> bytes:
        return orjson.dumps(self)

    @staticmethod
    def decode(stored: bytes) -> "Results":
        return Results(**orjson.loads(stored))


def source_text(letter: Record) -> str:
    return " ".join(map(str, letter["source"].values()))


def compare(day: date, revision: int, old: Results, new: Results, pasts: dict[str, Record]) -> None:
    """Add to `pasts` what differs. Where nothing does, `new` takes what was published."""

    def past_of(index: str) -> dict[str, list[Any]]:
        return pasts.setdefault(
            index, {"levels": [], "withdrawn_rebalances": [], "added_rebalances": []}
        )

    for index in old.levels | new.levels:
        then, now = old.levels.get(index), new.levels.get(index)
        if then and len(then) < len(_LEVELS):
            then = [*then, then[-1]]  # Stored with no net level, when no tax could be withheld.
        if (
            then
            and now
            and all(
                isclose(*pair, rel_tol=_LEVEL_TOLERANCE) for pair in zip(then, now, strict=True)
            )
        ):
            new.levels[index] = then
            continue
        names = (*_LEVELS, *(f"published_{name}" for name in _LEVELS))
        levels = dict(zip(names, [*(now or _NONE), *(then or _NONE)], strict=True))
        past_of(index)["levels"].append({"date": day.isoformat(), **levels, "revision": revision})
    for index in old.rebalances | new.rebalances:
        withdrawn, added = old.rebalances.get(index), new.rebalances.get(index)
        if withdrawn and added and _is_same(withdrawn, added):
            new.rebalances[index] = withdrawn
            continue
        if withdrawn:
            past_of(index)["withdrawn_rebalances"].append(_public(withdrawn))
        if added:
            added["id"] = None
            past_of(index)["added_rebalances"].append(_public(added))


def _is_same(one: Record, other: Record) -> bool:
    return one["reason"] == other["reason"] and all(
        isclose(one[name], other[name], rel_tol=_WEIGHT_TOLERANCE, abs_tol=1e-12)
        for name in ("turnover", "concentration")
    )


def _public(brief: Record) -> Record:
    return {name: value for name, value in brief.items() if name != "concentration"}
