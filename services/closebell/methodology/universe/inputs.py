"""What a review is given: the securities at its cutoffs, the markets, and the occasion."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from closebell.methodology.universe import parameters
from closebell.methodology.universe.liquidity import Liquidity
from closebell.methodology.universe.parameters import Band, MarketClass

Kind = Literal["construction", "semi_annual", "quarterly", "early_entry"]


@dataclass(frozen=True, slots=True)
class DepositaryReceipt:
    """What a depositary receipt stands for. With no `underlying`, its company's main class."""

    underlying: str | None = None
    ratio: float | None = None
    level: int = 1


@dataclass(slots=True)
class Candidate:
    """A security as the cutoff dates found it."""

    security: str
    company: str
    country: str
    #: In US dollars. 0 with no price, or with no exchange rate.
    price: float
    shares: float
    inclusion_factor: float = 1.0
    lacks_rate: bool = False
    security_type: str = "common"
    listed: bool = True
    listing_country: str | None = None
    receipt: DepositaryReceipt | None = None
    suspended: bool = False
    #: None if it counts as seasoned.
    listed_on: date | None = None
    after_cutoff: bool = False
    foreign_limit: float | None = None
    foreign_room: float | None = None
    limit_raised_on: date | None = None
    #: False if no security has had a volume where this one trades.
    volumes_sent: bool = False
    liquidity: Liquidity | None = None
    #: Without the months up to a large offering, and the month in which it left the index.
    adjusted_liquidity: Liquidity | None = None

    @property
    def full_value(self) -> float:
        return self.price * self.shares

    @property
    def float_value(self) -> float:
        return self.price * self.shares * self.inclusion_factor

    @property
    def venue(self) -> str:
        return self.listing_country or self.country


@dataclass(frozen=True)
class MarketTerms:
    """A country's class. Standalone markets are reviewed as frontier markets are."""

    market_class: MarketClass
    is_smaller: bool = False
    frontier_liquidity: str = "average"

    @property
    def is_frontier(self) -> bool:
        return self.market_class in ("frontier", "standalone")

    @property
    def liquidity_class(self) -> str:
        return self.frontier_liquidity if self.is_frontier else self.market_class

    @property
    def minimum_float(self) -> float:
        """As a multiple of the minimum size."""
        if self.is_frontier and self.is_smaller:
            return parameters.MINIMUM_FLOAT_SMALLER_FRONTIER
        return parameters.MINIMUM_FLOAT


@dataclass(frozen=True)
class Occasion:
    kind: Kind
    effective: date
    #: A foreign limit that rose by this day ends a wait (Table 8, note 4).
    previous_price_cutoff: date = date.min
    buffers: bool = True

    @property
    def is_quarterly(self) -> bool:
        """Tell whether the lighter rules hold, which are those between semi-annual reviews."""
        return self.kind in ("quarterly", "early_entry")

    @property
    def buffer(self) -> Band:
        if not self.buffers:
            return parameters.NO_BUFFER
        return parameters.QUARTERLY_BUFFER if self.is_quarterly else parameters.SEMI_ANNUAL_BUFFER
