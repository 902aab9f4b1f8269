"""What one shard needs for 100,000 companies and 10,000 indexes."""

from collections.abc import Iterator

from benchmarks.harness import Row
from benchmarks.scaling import measure_apart

_IN_MEGABYTES = ("What a close publishes", "A snapshot's size", "Peak memory")


def rows() -> Iterator[Row]:
    for name, figure in measure_apart(100_000, 10_000).items():
        yield Row(name, figure, "MB" if name in _IN_MEGABYTES else "s")
