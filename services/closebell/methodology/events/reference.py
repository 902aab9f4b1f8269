"""Messages that say what a security is: its definition, count, name, class and group."""

from dataclasses import replace

from closebell.methodology.events.effects import (
    Change,
    CompanyRenamed,
    Defined,
    Effect,
    Ignored,
    Offered,
    Reclassified,
    Regrouped,
    Renamed,
    SharesCounted,
)
from closebell.methodology.events.ledger import carry_count, split_ratio
from closebell.methodology.events.listings import Listing, Quote, Stated, amend, by_name, define
from closebell.methodology.events.situation import Situation
from closebell.methodology.rejection import RejectionError


def holding(now: Situation, security: str, stated: Stated) -> Change:
    """Define a security that a fund holds, if it is new. The shares held are no share count."""
    if now.quote(security) or now.has_left(security):
        return Change()
    listing = replace(define(security, stated), is_from_holdings=True)
    siblings = filter(None, map(now.quote, now.securities_of(listing.company)))
    is_new_company = all(each.listing.is_from_holdings for each in siblings)
    effects = (Defined(security), *(group_stated(listing, stated) if is_new_company else ()))
    return Change(effects, {}, by_name(Quote(listing, now.early_price(listing))))


def definition(now: Situation, security: str, stated: Stated, *, if_new: bool = False) -> Change:
    quote, notices = now.quote(security), []
    if now.has_left(security):
        text = f"A security message for {security} changes nothing: it has left since that date."
        return Change((Ignored("no_effect", security, text),))
    if quote is None:
        listing = define(security, stated)
        before, after = {}, Quote(listing, now.early_price(listing))
    elif if_new and not quote.listing.is_from_holdings:
        return Change()
    else:
        if "shares" in stated and now.has_later_count(security):
            stated = {name: value for name, value in stated.items() if name != "shares"}
            notices.append(_superseded(security))
        elif "shares" in stated:
            shares = carry_count(stated["shares"], now.later_adjustments(security))
            stated = {**stated, "shares": shares}
        listing, price = amend(quote.listing, stated), quote.price
        # Before any close has used it, a price is taken to have been in the corrected currency.
        if price and now.has_closed(security):
            price = now.require(price, quote.listing.currency, listing.currency)
        before, after = by_name(quote), Quote(listing, price)
    effects: tuple[Effect, ...] = (Defined(security), *notices, *group_stated(listing, stated))
    return Change(effects, before, by_name(after), counted=security if "shares" in stated else None)


def ipo(
    now: Situation, security: str, price: float, indexes: tuple[str, ...], stated: Stated
) -> Change:
    known = now.quote(security)
    if known is not None and known.price is not None:
        require_new(now, security)
    listing = amend(known.listing, stated) if known else define(security, stated)
    effects: tuple[Effect, ...] = (Offered(security, indexes), *group_stated(listing, stated))
    before = by_name(known) if known else {}
    return Change(effects, before, by_name(Quote(listing, price)), counted=security)


def share_count(
    now: Situation, quote: Quote, shares: float, price: float | None, currency: str | None
) -> Change:
    """A count is on the share basis of its date, and of two counts the later dated stands."""
    security = quote.listing.security
    if quote.listing.is_from_holdings:
        return definition(now, security, {"shares": shares})
    if now.has_later_count(security):
        return Change((_superseded(security),))
    later = now.later_adjustments(security)
    if price is not None:
        price = now.require(price, currency, quote.listing.currency) / split_ratio(later)
    return recount(quote, carry_count(shares, later), price, counted=security)


def recount(
    quote: Quote, shares: float, price: float | None = None, counted: str | None = None
) -> Change:
    after = Quote(replace(quote.listing, shares=shares), quote.price)
    effects = (SharesCounted(quote.listing.security, price),)
    return Change(effects, by_name(quote), by_name(after), counted=counted)


def reclassification(now: Situation, party: str, country: str | None, sector: str | None) -> Change:
    effects = (Reclassified(party, country),)
    if (quote := now.quote(party)) is None:
        return Change(effects)
    old = quote.listing
    listing = replace(old, country=country or old.country, sector=sector or old.sector)
    return Change(effects, by_name(quote), by_name(Quote(listing, quote.price)))


def group_change(now: Situation, party: str, group: str, *, is_deferred: bool) -> Change:
    quote = now.quote(party)
    return Change((Regrouped(quote.listing.company if quote else party, group, is_deferred),))


def rename(now: Situation, party: str, to: str) -> Change:
    """The company and the group entity follow, if they had the security's name."""
    quote = now.quote(party)
    if now.quote(to) and (quote or to not in now.securities_of(party)):
        raise RejectionError(
            "to",
            f'"{to}" exists already',
            "Rename or delete that one first. To swap two names, give one a third name in between",
        )
    effects: list[Effect] = [Renamed(party, to)] if quote else []
    company = quote.listing.company if quote else party
    is_another_company = party != company and now.securities_of(party)
    if party in now.controllers_of(company) and not is_another_company:
        if company == party and now.securities_of(to):
            raise RejectionError(
                "to", f'"{to}" is the name of another company', "Rename that one first"
            )
        effects.append(CompanyRenamed(party, to))
    return Change(tuple(effects))


def without_security(cause: str, company: str) -> Change:
    text = (
        f"The {cause} names {company}, which is a company and not a security, so no price or "
        "share count changed."
    )
    return Change((Ignored("no_effect", company, text),))


def group_stated(listing: Listing, stated: Stated) -> list[Regrouped]:
    return [Regrouped(listing.company, stated["group"])] if "group" in stated else []


def require_new(now: Situation, security: str) -> None:
    if now.quote(security) is not None:
        raise RejectionError(
            "security", f'"{security}" exists already', "Give the new security a name of its own"
        )


def _superseded(security: str) -> Ignored:
    text = f"A count of the shares of {security} changes nothing: one with a later date is in use."
    return Ignored("superseded_count", security, text)
