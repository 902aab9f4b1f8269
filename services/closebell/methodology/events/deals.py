"""Events that take a security away: takeovers, mergers, conversions and deletions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from closebell.methodology.events.distributions import per_share_today
from closebell.methodology.events.effects import (
    Acquired,
    Change,
    Converted,
    Dissolved,
    Effect,
    Merged,
    Regrouped,
    SharesCancelled,
    SharesExchanged,
)
from closebell.methodology.events.ledger import split_ratio
from closebell.methodology.events.listings import Quote, Stated, amend, by_name, define, inherited
from closebell.methodology.events.reference import group_stated, require_new
from closebell.methodology.events.situation import Situation


def acquisition(
    now: Situation,
    acquirer: str,
    target: str,
    ratio: float | None,
    cash: float | None,
    currency: str | None,
) -> Change:
    deal = Acquired(acquirer, target)
    if (bought := now.quote(target)) is None:
        return Change((deal,))
    buyer = now.quote(acquirer)
    moves = _subsidiaries_to(now, [bought], buyer.listing.company if buyer else acquirer)
    paid = per_share_today(now, bought, cash, currency) if cash else 0.0
    if buyer is None or not ratio:
        # Shares of a buyer from outside have no known value, so the target's own price stands in.
        sale = SharesCancelled(target, proceeds=paid if paid and not ratio else None)
        return Change((sale, deal, *moves), by_name(bought))
    ratio = _ratio_today(now, target, acquirer, ratio)
    swap = SharesExchanged(target, acquirer, ratio, paid, is_takeover=True)
    return Change((swap, deal, *moves), by_name(buyer, bought), _grown(buyer, bought, ratio))


def conversion(now: Situation, security: str, into: str, ratio: float) -> Change:
    if (old := now.quote(security)) is None:
        return Change()
    ratio, succession = _ratio_today(now, security, into, ratio), Converted(security, into)
    if (survivor := now.quote(into)) is None:
        listing = replace(old.listing, security=into, shares=old.listing.shares * ratio)
        swap = SharesExchanged(security, into, ratio, sets_price=True)
        after = Quote(listing, old.price and old.price / ratio)
        return Change((swap, succession), by_name(old), by_name(after))
    sets_price = survivor.price is None
    if sets_price and old.price:
        currencies = old.listing.currency, survivor.listing.currency
        survivor = replace(survivor, price=now.convert(old.price / ratio, *currencies))
    if not old.listing.is_from_holdings:
        survivor = replace(survivor, listing=replace(survivor.listing, is_from_holdings=False))
    swap = SharesExchanged(security, into, ratio, sets_price=sets_price)
    return Change((swap, succession), by_name(survivor, old), _grown(survivor, old, ratio))


def merger(now: Situation, security: str, terms: Mapping[str, float], stated: Stated) -> Change:
    """The merged security starts at the price that the terms imply. It may be one of the old."""
    if security not in terms:
        require_new(now, security)
    terms = {old: _ratio_today(now, old, security, ratio) for old, ratio in terms.items()}
    parties = [quote for old in sorted(terms) if (quote := now.quote(old))]
    if not parties:
        company = stated.get("company", security)
        return Change((Merged(security, company, stated.get("country"), terms),))
    new_shares = {q.listing.security: q.listing.shares * terms[q.listing.security] for q in parties}
    largest = max(parties, key=lambda quote: new_shares[quote.listing.security]).listing
    shares = sum(new_shares.values())
    free = sum(new_shares[q.listing.security] * q.listing.inclusion_factor for q in parties)
    size = {"shares": shares, "inclusion_factor": free / shares}
    if survivor := now.quote(security):
        listing = amend(amend(survivor.listing, size), stated)
    else:
        listing = define(security, stated, **inherited(largest) | size)
    is_uncounted = all(quote.listing.is_from_holdings for quote in parties)
    listing = replace(listing, is_from_holdings=is_uncounted and "shares" not in stated)

    value = priced_shares = 0.0
    for quote in parties:
        if quote.price is not None:
            old = quote.listing
            value += now.require(quote.price * old.shares, old.currency, listing.currency)
            priced_shares += new_shares[old.security]
    # The survivor's own shares are multiplied before any are issued to the others.
    olds = sorted(new_shares, key=lambda old: old != security)
    effects: tuple[Effect, ...] = (
        *(SharesExchanged(old, security, terms[old], sets_price=True) for old in olds),
        Merged(security, listing.company, stated.get("country"), terms),
        *_subsidiaries_to(now, parties, listing.company),
        *group_stated(listing, stated),
    )
    after = Quote(listing, value / priced_shares if priced_shares else None)
    counted = security if "shares" in stated else None
    return Change(effects, by_name(*parties), by_name(after), counted=counted)


def deletion(now: Situation, security: str, price: float | None, *, is_bankrupt: bool) -> Change:
    """With no price, an index drops a security at the held one, and a bankruptcy pays nothing."""
    if (quote := now.quote(security)) is None:
        return Change((Dissolved(security),))
    if price is not None:
        price = per_share_today(now, quote, price, None)
    proceeds = 0.0 if price is None and is_bankrupt else price
    return Change((SharesCancelled(security, proceeds, price),), by_name(quote))


def _ratio_today(now: Situation, old: str, new: str, ratio: float) -> float:
    """Put the terms of a deal that comes late on the basis of both securities' splits since."""
    return ratio * split_ratio(now.later_adjustments(new)) / split_ratio(now.later_adjustments(old))


def _grown(survivor: Quote, old: Quote, ratio: float) -> dict[str, Quote]:
    """Issue `ratio` shares for each of `old`. They are as free to trade as those were."""
    listing = survivor.listing
    shares = listing.shares + ratio * old.listing.shares
    free_part = listing.inclusion_factor
    if old.listing.inclusion_factor != free_part:
        free_part = (listing.float_shares + ratio * old.listing.float_shares) / shares
    return by_name(
        Quote(replace(listing, shares=shares, inclusion_factor=free_part), survivor.price)
    )


def _subsidiaries_to(now: Situation, old: Sequence[Quote], heir: str) -> list[Regrouped]:
    """Move to `heir` what was controlled by companies that have no security left."""
    leaving = by_name(*old)
    return [
        Regrouped(subsidiary, heir)
        for company in dict.fromkeys(quote.listing.company for quote in old)
        if company != heir and all(name in leaving for name in now.securities_of(company))
        for subsidiary in now.subsidiaries_of(company)
    ]
