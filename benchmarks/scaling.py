"""How costs grow from the usual size to ten times that."""

from collections.abc import Iterator

from benchmarks.harness import Row
from benchmarks.trial import measure
from benchmarks.world import USUAL_INDEXES, USUAL_SECURITIES

_TARGETS = {
    "One filing": ("s", 1.2),
    "One price": ("s", 1.2),
    "A close": ("s", 12),
    "A restart": ("s", 12),
    "Peak memory": ("MB", 12),
}


def rows() -> Iterator[Row]:
    usual, large = measure(*((USUAL_SECURITIES * times, USUAL_INDEXES) for times in (1, 10)))
    for name, (unit, target) in _TARGETS.items():
        work = f"{name} with 90,000 companies, against 9,000"
        yield Row(work, large[name], unit, usual[name], at_most=target)
    work = "The engine's peak memory at the usual size"
    yield Row(work, usual["Peak memory"], "MB", baseline=500, at_most=1)
