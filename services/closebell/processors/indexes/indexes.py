"""Keeps every index and portfolio current."""

from dataclasses import dataclass

from closebell.processors.companies.companies import Companies
from closebell.processors.context import Context
from closebell.processors.indexes.composition import Composition
from closebell.processors.market.market import Market
from closebell.processors.processor import Processor
from closebell.processors.universe.universe import Universe


@dataclass
class IndexesState:
    pass


class Indexes(Processor):
    def __init__(
        self,
        context: Context,
        state: IndexesState,
        market: Market,
        companies: Companies,
        universe: Universe,
    ) -> None:
        self._context = context

    def compositions(self) -> list[Composition]:
        """Return every launched index and portfolio, parents before their children."""
        return []

    def open_alerts(self) -> dict[str, str]:
        """Return `warning` or `breached` for each index that is one or the other."""
        return {}
