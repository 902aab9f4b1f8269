"""How the market tells the other processors what happened."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from closebell.messages.inputs.securities import SecurityTerms
from closebell.processors.arrays import Integers


@dataclass(frozen=True)
class Listing:
    """A security as it is defined now."""

    security: str
    company: str
    country: str
    currency: str
    shares: float
    inclusion_factor: float
    sector: str | None
    #: The other fields that messages gave it, each as it was last given.
    terms: SecurityTerms


@dataclass(frozen=True)
class Quote:
    """A security with its held price, in its own currency. None if it never had one."""

    listing: Listing
    price: float | None
    #: Where the market holds it. Not set on what a change has yet to make.
    slot: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class ShareSwap:
    """The holder of one share of `old` ends up with `ratio` shares of `new`."""

    old: str
    new: str
    ratio: float


@dataclass(frozen=True)
class Change:
    """What one message does to the market: a set of securities before, and a set after.

    A security that is only in `before` is deleted, and one that is only in `after` is new. A
    message that touches no security has an empty change.
    """

    before: Mapping[str, Quote] = field(default_factory=dict)
    after: Mapping[str, Quote] = field(default_factory=dict)
    #: Where holders' shares go. One of `before` that is no `old` here is kept as is, or sold.
    exchanges: tuple[ShareSwap, ...] = ()
    #: Cash paid on each old share, in that security's currency. Negative if holders pay.
    cash: Mapping[str, float] = field(default_factory=dict)
    #: A security's theoretical price after the event over its price before, where that is not 1.
    price_factors: Mapping[str, float] = field(default_factory=dict)
    #: The event came after prices that already reflect it, so the held price stays as it is.
    already_priced: bool = False
    #: Companies that move to another group entity.
    groups: Mapping[str, str] = field(default_factory=dict)
    #: Companies that move to another group entity at the end of the month.
    deferred_groups: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class PriceMoves:
    """One batch of prices, all of one day. The day is None only before the first close."""

    day: date | None
    slots: Integers
    volumes: Mapping[str, float]
