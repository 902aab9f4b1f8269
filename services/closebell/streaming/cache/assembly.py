"""Turns a partition's records into whole outputs, and says which offset is safe to store."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

import orjson

from closebell.messages.catalog import Record
from closebell.streaming.kafka.undecodable import Undecodable
from closebell.streaming.records import Joiner, describe_stray, parse_output

_log = logging.getLogger(__name__)


class Whole(NamedTuple):
    #: When it was published, in milliseconds.
    timestamp: int
    record: Record
    value: bytes


class Assembly:
    """Shards' records interleave, so whatever follows an unfinished output is held back with it.

    Reading again from `offset` then gives just the outputs that `add` has not returned.
    """

    def __init__(self, offset: int) -> None:
        self.offset = offset
        self._joiner = Joiner()
        self._unfinished: set[str] = set()
        self._held: list[Whole] = []

    def add(self, records: Iterable[Any], position: int) -> list[Whole]:
        """Take the records up to `position`, and return the outputs before the new `offset`."""
        released: list[Whole] = []
        for record in records:
            self._take(record)
            if not self._unfinished:
                released += self._held
                self._held, self.offset = [], record.offset + 1
        if not self._unfinished:
            self.offset = position
        return released

    def _take(self, record: Any) -> None:
        output = parse_output(record.value)
        if output is None or "date" not in output:
            _log.warning("%s", describe_stray(record))
            if isinstance(record.value, Undecodable):
                # It may have held the last part of one of these, for which all else would wait.
                self._unfinished.clear()
        elif "parts" not in output:
            self._held.append(Whole(record.timestamp, output, record.value))
        else:
            if output["part"] == 1:
                self._unfinished.add(output["id"])
            if whole := self._joiner.add(output):
                self._unfinished.discard(whole["id"])
                self._held.append(Whole(record.timestamp, whole, orjson.dumps(whole)))
