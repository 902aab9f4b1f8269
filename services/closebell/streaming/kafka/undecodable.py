"""Lets a consumer pass a batch that it cannot decode, and tell its reader so.

Both client libraries raise on such a batch, again and again, and give no way to learn where it
ends. It may be damaged on disk, or hold what Java's clients accept, such as a header whose name is
not UTF-8.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any


class Undecodable(bytes):
    """The empty value of a record that stands for all from `first_offset` up to itself."""

    first_offset: int
    cause: str

    def describe(self, last_offset: int) -> str:
        span = f"the records from {self.first_offset} to {last_offset}"
        return f"{span} are in a batch that cannot be decoded ({self.cause})"


@dataclass(frozen=True)
class _StandIn:
    """What both libraries ask of a record."""

    offset: int
    value: Undecodable
    # The batch's own time may be damaged too.
    timestamp = 0
    timestamp_type = 1
    key = checksum = None
    headers = ()
    size_in_bytes = 0

    def validate_crc(self) -> bool:
        return True


class _Batch:
    def __init__(self, batch: Any) -> None:
        self._batch = batch
        self._is_intact = batch.validate_crc()
        self.is_control_batch = self._is_intact and batch.is_control_batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def validate_crc(self) -> bool:
        return True

    def __next__(self) -> Any:
        return next(self._batch)

    def __iter__(self) -> Iterator[Any]:
        records, cause = [], "its checksum is wrong"
        if self._is_intact:
            try:
                records.extend(self._batch)
                return iter(records)
            except MemoryError:
                raise
            except Exception as error:  # Each codec has exceptions of its own.
                cause = type(error).__name__
        value = Undecodable()
        value.first_offset = records[-1].offset + 1 if records else self._batch.base_offset
        value.cause = cause
        return iter([*records, _StandIn(self._batch.next_offset - 1, value)])


class _Batches:
    def __init__(self, batches: Any) -> None:
        self._batches = batches
        self.has_next = batches.has_next

    def next_batch(self) -> _Batch | None:
        batch = self._batches.next_batch()
        return None if batch is None else _Batch(batch)


def reporting_undecodable(partition_records: Any, records_at: int) -> Callable[..., Any]:
    """Wrap a library's `PartitionRecords`, whose argument at `records_at` is what was fetched."""

    def build(*arguments: Any, **keywords: Any) -> Any:
        before, (fetched, *after) = arguments[:records_at], arguments[records_at:]
        return partition_records(*before, _Batches(fetched), *after, **keywords)

    return build
