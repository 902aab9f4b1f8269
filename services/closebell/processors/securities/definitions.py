"""Builds a listing from what a message says of it."""

from dataclasses import replace
from typing import Any

from closebell.messages.inputs.securities import SecurityTerms
from closebell.methodology.universe.inclusion import inclusion_factor
from closebell.processors.rejection import RejectionError
from closebell.processors.securities.changes import Listing

_LISTING_FIELDS = ("company", "country", "currency", "shares", "inclusion_factor", "sector")


def define(security: str, given: SecurityTerms, **defaults: Any) -> Listing:
    """Return a new listing with the fields `given`, and `defaults` for those it lacks."""
    for name in ("shares", "country"):
        if getattr(given, name) is None and name not in defaults:
            raise RejectionError(
                name,
                f'is missing, and "{security}" is not defined yet',
                "A new security needs its shares and its country",
            )
    fields = {
        "company": security,
        "country": given.country,
        "currency": "USD",
        "shares": given.shares,
        "inclusion_factor": 1.0,
        "sector": None,
        **defaults,
    }
    return amend(Listing(security=security, terms=SecurityTerms(), **fields), given)


def amend(listing: Listing, given: SecurityTerms) -> Listing:
    """Return `listing` with just the fields that are `given` changed."""
    stated = {
        name: value
        for name in SecurityTerms.model_fields
        if name != "group" and (value := getattr(given, name)) is not None
    }
    changes = {name: stated.pop(name) for name in _LISTING_FIELDS if name in stated}
    terms = listing.terms.model_copy(update=stated) if stated else listing.terms
    if given.inclusion_factor is None and ("free_float" in stated or "foreign_limit" in stated):
        free_float = 1.0 if terms.free_float is None else terms.free_float
        changes["inclusion_factor"] = inclusion_factor(free_float, terms.foreign_limit)
    return replace(listing, terms=terms, **changes)


def group_given(listing: Listing, given: SecurityTerms) -> dict[str, str]:
    """Return the move to a group entity that a message asks for, if any."""
    return {} if given.group is None else {listing.company: given.group}
