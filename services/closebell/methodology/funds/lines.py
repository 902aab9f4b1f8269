"""A fund's assets and liabilities, each with its class and its issuer."""

from dataclasses import dataclass
from typing import Literal

#: A `derivative` is on one issuer's securities. An `index_derivative` is on an index, a currency,
#: a rate or a commodity. An `accrual` is any receivable, payable or overdraft.
AssetClass = Literal[
    "share", "receipt", "bond", "state_paper", "covered_bond", "fund", "deposit", "derivative",
    "index_derivative", "short", "accrual", "unknown",
]  # fmt: skip


@dataclass(frozen=True)
class FundLine:
    security: str
    asset_class: AssetClass
    #: The market value. All of a fund's lines are in one currency.
    value: float
    #: None if it is not known, as with cash at an unnamed bank.
    issuer: str | None = None
    group: str | None = None
    quantity: float | None = None
    #: Of a derivative: its notional times its delta, negative if short. None if not known.
    exposure: float | None = None
    is_us_government: bool = False
    #: A derivative whose market value is owed by a counterparty, and not by an exchange.
    is_over_the_counter: bool = False
    #: Another issuer of much the same name, which may or may not be this one.
    namesake: str | None = None
    name: str | None = None

    @property
    def body(self) -> str | None:
        return self.group or self.issuer


@dataclass(frozen=True)
class Doubt:
    """Something that is not understood, and could change the verdict."""

    line: str
    reason: str
    remedy: str
