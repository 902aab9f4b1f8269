"""Builds and reviews the members of `size_segment` indexes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from closebell.processors.companies.companies import Companies
from closebell.processors.context import Context
from closebell.processors.market.market import Market
from closebell.processors.processor import Processor


@dataclass(frozen=True)
class Selection:
    """The members that the universe gives one index at a close."""

    #: By security: a factor on top of its inclusion factor, 1 for most.
    factors: Mapping[str, float]
    #: `launch`, `review`, or `addition` for an early entry.
    reason: str
    #: The day of the close at which it takes effect. A later day than today's is a pro forma.
    effective: date


@dataclass
class UniverseState:
    pass


class Universe(Processor):
    """It reads `index` and `retire` messages itself, and reviews before the indexes do."""

    def __init__(
        self, context: Context, state: UniverseState, market: Market, companies: Companies
    ) -> None:
        self._context = context

    def selection(self, index: str) -> Selection | None:
        """Return the members that the close in progress makes effective for `index`, if any.

        Between selections an index follows corporate events by itself: deletions leave, and
        spin-offs and merged securities join the indexes that held the old ones.
        """
        return None

    def pro_forma(self, index: str) -> Selection | None:
        """Return the members announced for `index` and not yet effective, as they now stand."""
        return None

    def size_segment(self, security: str) -> Literal["standard", "small", "outside"] | None:
        """Return where the reviews in effect put a security; None if its market has had none."""
        return None
