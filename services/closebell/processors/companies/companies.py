"""Keeps each company's exposure current."""

from dataclasses import dataclass
from typing import Literal

from closebell.processors.context import Context
from closebell.processors.market.market import Market
from closebell.processors.processor import Processor

MarketClass = Literal["developed", "emerging", "frontier", "standalone"]


@dataclass
class CompaniesState:
    pass


class Companies(Processor):
    def __init__(self, context: Context, state: CompaniesState, market: Market) -> None:
        self._context = context
        self._state = state
        self._market = market

    def knows(self, company: str) -> bool:
        """Tell whether the company has an exposure, from a filing or from a security."""
        return False

    def market_class(self, country: str) -> MarketClass | None:
        """Return the country's classification on the business date."""
        return None

    def target_named(self, text: str) -> str | None:
        """Return the country code, region name or `domestic` that `text` means, or None."""
        return None

    def exposure_to(self, company: str, target: str) -> float:
        """Return the company's share of revenue from a target that `target_named` gave."""
        return 0.0
