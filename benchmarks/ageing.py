"""Memory, snapshots and restarts after ten years, against one year."""

from collections.abc import Iterator

from benchmarks.harness import Row, best_of
from benchmarks.trial import Shard, peak_megabytes
from benchmarks.world import World

_YEAR = 260
_SECURITIES = 1_000


def rows() -> Iterator[Row]:
    world, shard, ages = World(_SECURITIES, indexes=8), Shard(), []
    shard.send(world.opening())
    for day in range(1, 10 * _YEAR + 1):
        name, today = world.names[day % _SECURITIES], world.today.isoformat()
        dividend = {"type": "dividend", "id": f"dividend-{day}", "security": name, "amount": 0.01}
        filing = world.filing(name) | {"id": f"filing-{day}", "period_end": today}
        shard.send([dividend, filing])
        shard.send(message | _volumes(message) for message in world.trading_day())
        if day in (_YEAR, 10 * _YEAR):
            snapshot = shard.applier.snapshot()
            [restart] = best_of(3, lambda snapshot=snapshot: Shard(snapshot))
            ages.append((peak_megabytes(), len(snapshot) / 1e6, restart))
    figures = (("Peak memory", "MB"), ("A snapshot's size", "MB"), ("A restart", "s"))
    for (name, unit), young, old in zip(figures, *ages, strict=True):
        yield Row(f"{name} after ten years, against one", old, unit, young)


def _volumes(message: dict) -> dict:
    return {"volumes": dict.fromkeys(message["prices"], 1e5)} if "prices" in message else {}
