"""Changes that must come before a message's own, for that to be right."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.methodology.events.effects import (
    Change,
    CompanyRenamed,
    Regrouped,
    SharesExchanged,
    SharesMultiplied,
)
from closebell.methodology.events.reference import recount
from closebell.processors.securities.master import SecurityMaster


def preliminaries(master: SecurityMaster, message: Input, change: Change) -> list[Change]:
    """`change` is what the message would do without them."""
    company = getattr(message, "company", None)
    found = [*_counts_without_the_event(master, change)]
    if company is None:
        found += _names_made_free(master, change)
    elif rename := _company_after_conversion(master, company):
        found.append(rename)
    return [replace(each, cause=message.type, day=message.date) for each in found]


def _counts_without_the_event(master: SecurityMaster, change: Change) -> Iterator[Change]:
    """A count that is dated on or after an ex-date includes the event. Take it out again."""
    columns = master.columns
    for security, quote in change.before.items():
        after, slot = change.after.get(security), master.slots[security]
        if change.day is None or after is None or security == change.counted:
            continue
        if columns.is_count_dated[slot] and columns.count_day[slot] >= change.day.toordinal():
            count, ratio = quote.listing.shares, _own_ratio(change, security)
            issued = after.listing.shares - count * ratio
            shares = (count - issued) / ratio
            if shares != count and shares >= limits.SMALLEST_POSITIVE:
                yield recount(quote, shares)


def _own_ratio(change: Change, security: str) -> float:
    return prod(
        effect.ratio
        for effect in change.effects
        if (isinstance(effect, SharesMultiplied) and effect.security == security)
        or (isinstance(effect, SharesExchanged) and effect.old == effect.new == security)
    )


def _names_made_free(master: SecurityMaster, change: Change) -> Iterator[Change]:
    """A new security under a used name inherits neither the old one's company nor its group."""
    for name, quote in change.after.items():
        if name in change.before or quote.listing.company != name:
            continue
        if not master.names.was_used(name):
            continue
        if (successor := master.successor_named(name)) and (
            rename := _company_after_conversion(master, successor)
        ):
            yield rename
        elif not master.securities_of(name):
            _, *above = master.groups.controllers_of(name)
            below = master.groups.subsidiaries_of(name)
            moves = [Regrouped(subsidiary, [*above, *below][0]) for subsidiary in below]
            if above or below:
                yield Change((*moves, Regrouped(name, name)))


def _company_after_conversion(master: SecurityMaster, name: str) -> Change | None:
    """A company keeps its name through a conversion, until its security's name is needed for it."""
    listing = master.listing(name)
    if listing is None or master.securities_of(name):
        return None
    if master.successor_named(listing.company) != name:
        return None
    return Change((CompanyRenamed(listing.company, name),))
