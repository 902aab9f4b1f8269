"""A security as it is defined and priced now, and how a message's fields change that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from closebell.methodology.rejection import RejectionError
from closebell.methodology.universe.inclusion import inclusion_factor

#: The fields of a security that a message gives, by name. Those that it leaves out are absent.
Stated = Mapping[str, Any]

_LISTING_FIELDS = ("company", "country", "currency", "shares", "inclusion_factor", "sector")
_NOT_STOCKS = ("mutual_fund", "etf", "derivative")


@dataclass(frozen=True, slots=True)
class Description:
    """The optional fields of `security`, each as it was last given."""

    name: str | None = None
    free_float: float | None = None
    foreign_limit: float | None = None
    foreign_room: float | None = None
    security_type: str | None = None
    listed: bool | None = None
    listing_date: date | None = None
    listing_country: str | None = None
    suspended: bool | None = None
    underlying: str | None = None
    receipt_level: int | None = None
    receipt_ratio: float | None = None
    class_ratio: float | None = None


@dataclass(frozen=True, slots=True)
class Listing:
    security: str
    company: str
    country: str
    currency: str
    shares: float
    inclusion_factor: float
    sector: str | None
    terms: Description = Description()
    #: It is known only from a fund's holdings, so `shares` is what that fund held.
    is_from_holdings: bool = False

    @property
    def float_shares(self) -> float:
        return self.shares * self.inclusion_factor

    @property
    def is_selectable(self) -> bool:
        """No filter takes in an unlisted class, a fund, a derivative or a stock of unknown size."""
        is_stock = self.terms.listed is not False and self.terms.security_type not in _NOT_STOCKS
        return is_stock and not self.is_from_holdings


@dataclass(frozen=True)
class Quote:
    """A security with its held price, in its own currency. None if it never had one."""

    listing: Listing
    price: float | None
    #: Its permanent id. Not set on a security that a change has yet to make.
    slot: int | None = field(default=None, compare=False)


def by_name(*quotes: Quote) -> dict[str, Quote]:
    return {quote.listing.security: quote for quote in quotes}


def define(security: str, stated: Stated, **defaults: Any) -> Listing:
    """Return a new listing with the fields that are stated, and `defaults` for the others."""
    for name in ("shares", "country"):
        if name not in stated and name not in defaults:
            raise RejectionError(
                name,
                f'is missing, and "{security}" is not defined yet',
                "A new security needs its shares and its country",
            )
    fields = {
        "company": security,
        "country": stated.get("country"),
        "currency": "USD",
        "shares": stated.get("shares"),
        "inclusion_factor": 1.0,
        "sector": None,
        **defaults,
    }
    return amend(Listing(security=security, **fields), stated)


def amend(listing: Listing, stated: Stated) -> Listing:
    """Return `listing` with just the stated fields changed."""
    optional = {name: value for name, value in stated.items() if name != "group"}
    changes = {name: optional.pop(name) for name in _LISTING_FIELDS if name in optional}
    terms = replace(listing.terms, **optional) if optional else listing.terms
    if "inclusion_factor" not in stated and ("free_float" in stated or "foreign_limit" in stated):
        free_float = 1.0 if terms.free_float is None else terms.free_float
        changes["inclusion_factor"] = inclusion_factor(free_float, terms.foreign_limit)
    if "shares" in stated:
        changes["is_from_holdings"] = False
    return replace(listing, terms=terms, **changes)


def inherited(listing: Listing) -> dict[str, Any]:
    """Return what a security that is made from `listing` takes from it, unless told otherwise."""
    names = ("country", "currency", "sector", "inclusion_factor", "is_from_holdings")
    return {name: getattr(listing, name) for name in names}
