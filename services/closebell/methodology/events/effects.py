"""What events do, in the few ways that the rest of the engine knows of.

Every processor matches on `Effect` exhaustively, so mypy fails if one leaves any out. Amounts are
for one share as it is now, in the security's own currency.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from closebell.methodology.events.listings import Quote

# What happens to holders. These go into the ledger.


@dataclass(frozen=True)
class SharesMultiplied:
    """Each share becomes `ratio` shares, for which its holder pays `paid`."""

    security: str
    ratio: float
    #: The theoretical price after the event, over the price before.
    price_factor: float
    paid: float = 0.0


@dataclass(frozen=True)
class DeclaredDividend:
    """A dividend as the company stated it, on the share basis of its ex-date."""

    amount: float
    currency: str
    special: bool = False
    frequency: int | None = None


@dataclass(frozen=True)
class CashPaid:
    security: str
    amount: float
    #: Set if the payment comes off the held price. Otherwise only total returns count it.
    price_factor: float | None
    #: None for a repayment of capital, which is part of no yield.
    dividend: DeclaredDividend | None


@dataclass(frozen=True)
class SharesDistributed:
    """The holder of a share of `parent` keeps it, and gets `ratio` shares of `security`."""

    parent: str
    security: str
    ratio: float
    #: Of the parent. None while the shares that are handed out have no price.
    price_factor: float | None
    #: Set if the event forms the new company: its shares that were worked out from the ratio.
    formed_shares: float | None = None


@dataclass(frozen=True)
class SharesExchanged:
    """The holder of a share of `old` gets `ratio` shares of `new` and `cash` in its place."""

    old: str
    new: str
    ratio: float
    cash: float = 0.0
    #: An index that holds only `old` sells it, and does not take in `new`.
    is_takeover: bool = False
    #: The price of `new` was worked out from those of the securities that it replaces.
    sets_price: bool = False


@dataclass(frozen=True)
class SharesCancelled:
    """A security leaves, and its holders get no shares for it."""

    security: str
    #: What a fund gets. None if it sells at the held price.
    proceeds: float | None = None
    #: The price at which an index drops it. None for the held price.
    exit_price: float | None = None


# What is known of a security.


@dataclass(frozen=True)
class Defined:
    """A security is defined, or fields of it are changed, with no event behind that."""

    security: str


@dataclass(frozen=True)
class Offered:
    """A security starts to trade, and joins `indexes` by name."""

    security: str
    indexes: tuple[str, ...] = ()


@dataclass(frozen=True)
class SharesCounted:
    """The shares outstanding have changed through an issue, at `price`, or a buy-back."""

    security: str
    price: float | None = None


@dataclass(frozen=True)
class Reclassified:
    """A security, or a company that has none, moves to another sector or to `country`."""

    party: str
    country: str | None


@dataclass(frozen=True)
class Renamed:
    old: str
    new: str


@dataclass(frozen=True)
class Ignored:
    """A message, or a part of it, changes nothing. `kind` and `text` are for the announcement."""

    kind: str
    subject: str
    text: str


# What happens to companies. A party is a security, or a company that has none.


@dataclass(frozen=True)
class CompanyRenamed:
    """A company or a group entity has a new name."""

    old: str
    new: str


@dataclass(frozen=True)
class Regrouped:
    company: str
    group: str
    #: It waits for the month's last close.
    is_deferred: bool = False


@dataclass(frozen=True)
class Acquired:
    acquirer: str
    target: str


@dataclass(frozen=True)
class Converted:
    """One security's business is carried on by another, new or existing."""

    security: str
    into: str


@dataclass(frozen=True)
class Merged:
    security: str
    company: str
    country: str | None
    #: New shares for each share, by party.
    terms: Mapping[str, float]


@dataclass(frozen=True)
class SpunOff:
    parent: str
    company: str
    country: str | None


@dataclass(frozen=True)
class Dissolved:
    """A company that has no security leaves the universe."""

    company: str


Effect = (
    SharesMultiplied
    | CashPaid
    | SharesDistributed
    | SharesExchanged
    | SharesCancelled
    | Defined
    | Offered
    | SharesCounted
    | Reclassified
    | Renamed
    | Ignored
    | CompanyRenamed
    | Regrouped
    | Acquired
    | Converted
    | Merged
    | SpunOff
    | Dissolved
)


@dataclass(frozen=True)
class Change:
    """All that one message does: its effects, and the securities before and after them.

    A security that is only in `before` is deleted, and one that is only in `after` is new.
    """

    effects: tuple[Effect, ...] = ()
    before: Mapping[str, Quote] = field(default_factory=dict)
    after: Mapping[str, Quote] = field(default_factory=dict)
    #: The event came after prices that already reflect it, so the held price stays as it is.
    already_priced: bool = False
    #: The security whose shares outstanding the message states, if there is one.
    counted: str | None = None
    #: The message's type, and its date.
    cause: str = ""
    day: date | None = None

    def alters(self, *fields: str) -> bool:
        """Tell whether securities give way to others, or change in any of a listing's `fields`."""

        def described(quotes: Mapping[str, Quote]) -> dict[str, list[object]]:
            return {
                name: [getattr(quotes[name].listing, each) for each in fields] for name in quotes
            }

        return bool(self.before) and described(self.before) != described(self.after)

    def price_factors(self) -> dict[str, float]:
        """Return the factor of each security whose past prices the change adjusts."""
        factors = {}
        for effect in self.effects:
            match effect:
                case SharesMultiplied() | CashPaid() if effect.price_factor is not None:
                    factors[effect.security] = effect.price_factor
                case SharesDistributed() if effect.price_factor is not None:
                    factors[effect.parent] = effect.price_factor
                case SharesExchanged() if effect.old == effect.new and effect.ratio != 1:
                    factors[effect.new] = 1 / effect.ratio
        return factors
