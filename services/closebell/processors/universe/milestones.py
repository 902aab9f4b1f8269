"""The days in a security's life that the screens count from."""

from dataclasses import dataclass, replace
from datetime import date

from closebell.methodology.events.listings import Listing
from closebell.methodology.universe.parameters import LARGE_OFFERING
from closebell.methodology.universe.rules import at_least
from closebell.processors.universe.changes import UniverseView


@dataclass(frozen=True)
class Milestones:
    #: Stands in for a listing date that was not given.
    first_seen: date | None = None
    large_offering: date | None = None
    limit_raised: date | None = None


NO_MILESTONES = Milestones()


def note_milestones(
    milestones: dict[str, Milestones], view: UniverseView, day: date, built: list[str]
) -> None:
    """Note what a change of `day` marks. `built` names the markets that have been constructed."""
    change = view.change
    for security, quote in change.after.items():
        listing, before = quote.listing, change.before.get(security)
        marks = milestones.get(security, NO_MILESTONES)
        was_unknown = before is None or before.listing.is_from_holdings
        is_new = security == view.defined and was_unknown and listing.country in built
        if is_new or security == view.offered:
            marks = replace(marks, first_seen=day)
        if before and security == view.issuer and _is_large_offering(before.listing, listing):
            marks = replace(marks, large_offering=day)
        if before and _raises_limit(before.listing, listing):
            marks = replace(marks, limit_raised=day)
        if marks is not NO_MILESTONES:
            milestones[security] = marks


def _is_large_offering(before: Listing, after: Listing) -> bool:
    return at_least(after.shares, before.shares * (1 + LARGE_OFFERING))


def _raises_limit(before: Listing, after: Listing) -> bool:
    old, new = before.terms.foreign_limit, after.terms.foreign_limit
    return old is not None and new is not None and new > old
