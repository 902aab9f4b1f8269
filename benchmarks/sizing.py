"""What one shard needs for 100,000 companies and 10,000 indexes."""

from collections.abc import Iterator

from benchmarks.harness import Row
from benchmarks.trial import measure
from benchmarks.world import USUAL_INDEXES, USUAL_SECURITIES

_IN_MEGABYTES = ("What a close publishes", "A snapshot's size", "Peak memory")


def rows() -> Iterator[Row]:
    usual, large = measure((USUAL_SECURITIES, USUAL_INDEXES), (100_000, 10_000))
    for name, figure in large.items():
        yield Row(name, figure, "MB" if name in _IN_MEGABYTES else "s", baseline=usual[name])
