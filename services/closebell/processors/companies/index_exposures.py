"""Publishes the exposures of indexes and portfolios at each close."""

from dataclasses import dataclass

from closebell.processors.companies.companies import Companies
from closebell.processors.context import Context
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.market.market import Market
from closebell.processors.processor import Processor


@dataclass
class IndexExposuresState:
    pass


class IndexExposures(Processor):
    def __init__(
        self,
        context: Context,
        state: IndexExposuresState,
        market: Market,
        companies: Companies,
        indexes: Indexes,
    ) -> None:
        self._context = context
