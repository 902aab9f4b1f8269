"""Keeps the ratios of securities and indexes current."""

from dataclasses import dataclass

from closebell.processors.context import Context
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.market.market import Market
from closebell.processors.processor import Processor


@dataclass
class FundamentalsState:
    pass


class Fundamentals(Processor):
    def __init__(
        self, context: Context, state: FundamentalsState, market: Market, indexes: Indexes
    ) -> None:
        self._context = context
