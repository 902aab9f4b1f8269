"""Events that hand something to a security's holders: shares, rights, cash or a company."""

from dataclasses import replace

from closebell.methodology.events.effects import (
    CashPaid,
    Change,
    DeclaredDividend,
    Effect,
    SharesDistributed,
    SharesMultiplied,
    SpunOff,
)
from closebell.methodology.events.ledger import split_ratio
from closebell.methodology.events.listings import Quote, Stated, amend, by_name, define, inherited
from closebell.methodology.events.reference import group_stated
from closebell.methodology.events.situation import Situation
from closebell.methodology.rejection import RejectionError

_LARGE_DIVIDEND = 0.05


def split(now: Situation, quote: Quote, ratio: float, paid: float = 0.0) -> Change:
    """Turn each share into `ratio` shares, for which its holder pays `paid`."""
    security, price = quote.listing.security, quote.price
    already_priced = now.is_priced_since(security)
    if not price:
        factor = 1 / ratio
    elif already_priced:
        factor = price / (price * ratio - paid)
    else:
        factor = (price + paid) / ratio / price
    if price is not None and not already_priced:
        price = (price + paid) / ratio
    after = Quote(replace(quote.listing, shares=quote.listing.shares * ratio), price)
    effects = (SharesMultiplied(security, ratio, factor, paid),)
    return Change(effects, by_name(quote), by_name(after), already_priced)


def rights_issue(
    now: Situation, quote: Quote, ratio: float, price: float, currency: str | None
) -> Change:
    """An offer at or above the last price before the ex-date is not taken up."""
    offer = per_share_today(now, quote, price, currency)
    market = now.cum_price(quote.listing.security)
    if market is not None and offer >= market:
        return Change()
    if quote.price and now.is_priced_since(quote.listing.security):
        _require_less(ratio * offer, quote.price * (1 + ratio), quote, "price")
    return split(now, quote, 1 + ratio, paid=ratio * offer)


def dividend(
    now: Situation, quote: Quote, declared: DeclaredDividend, *, is_capital: bool
) -> Change:
    """Only a large special dividend, or a large repayment of capital, comes off the held price."""
    security = quote.listing.security
    amount = per_share_today(now, quote, declared.amount, declared.currency)
    after, factor = _less(now, quote, amount, "amount")
    is_special = declared.special or is_capital
    if factor is None or not is_special or 1 - factor < _LARGE_DIVIDEND - 1e-12:
        after, factor = quote, None
    effects = (CashPaid(security, amount, factor, None if is_capital else declared),)
    return Change(effects, by_name(quote), by_name(after), _is_already_priced(now, quote))


def spin_off(
    now: Situation, parent: str, security: str, ratio: float, price: float | None, stated: Stated
) -> Change:
    """Hand out a security that is new, is defined and waiting, or trades already."""
    if (source := now.quote(parent)) is None:
        return Change((SpunOff(parent, stated.get("company", security), stated.get("country")),))
    ratio /= split_ratio(now.later_adjustments(parent))
    known = now.quote(security)
    child, formed_shares = _spun_off(now, source, known, security, ratio, stated)
    if known and known.price:
        child_price = known.price
    elif price is None and now.is_priced_since(parent):
        child_price = now.early_price(child.listing) or 0.0
    else:
        child_price = price or 0.0
    currencies = child.listing.currency, source.listing.currency
    value = child_price and now.require(child_price * ratio, *currencies)
    after, factor = _less(now, source, value, "price")
    effects: tuple[Effect, ...] = (
        SharesDistributed(parent, security, ratio, factor, formed_shares),
        SpunOff(parent, child.listing.company, stated.get("country")),
        *group_stated(child.listing, stated),
    )
    return Change(
        effects,
        by_name(source, *filter(None, [known])),
        by_name(after, replace(child, price=child_price)),
        _is_already_priced(now, source),
        counted=security if "shares" in stated else None,
    )


def per_share_today(now: Situation, quote: Quote, amount: float, currency: str | None) -> float:
    """Put an amount for a share of the event's date in the currency and on the basis of today's."""
    converted = now.require(amount, currency, quote.listing.currency)
    return converted / split_ratio(now.later_adjustments(quote.listing.security))


def _spun_off(
    now: Situation, source: Quote, known: Quote | None, security: str, ratio: float, stated: Stated
) -> tuple[Quote, float | None]:
    """Return the security that is handed out, and the shares by which this event forms it."""
    shares, free = source.listing.shares * ratio, source.listing.float_shares * ratio
    formed = 0.0 if "shares" in stated else shares
    if known is None:
        listing = define(security, stated, shares=shares, **inherited(source.listing))
        return Quote(listing, None), formed
    listing, formation = known.listing, now.formation(security)
    if listing.is_from_holdings and not source.listing.is_from_holdings:
        size = {"shares": shares, "inclusion_factor": source.listing.inclusion_factor}
        listing = amend(listing, size)
    elif formation and formation.holders and formation.holders.issued:
        # Another parent has formed it, and this one adds its own part.
        shares += listing.shares
        free_part = (listing.float_shares + free) / shares
        listing = replace(listing, shares=shares, inclusion_factor=free_part)
        return Quote(amend(listing, stated), None), formed
    elif known.price and not formation:
        # What the parent held was not free to trade. Its holders' shares are.
        free_part = min(1.0, (listing.float_shares + free) / listing.shares)
        listing = replace(listing, inclusion_factor=free_part)
    return Quote(amend(listing, stated), None), None if known.price else 0.0


def _less(now: Situation, quote: Quote, value: float, field: str) -> tuple[Quote, float | None]:
    """Return the security with `value` taken out of each share, and its price's factor."""
    price = quote.price
    if _is_already_priced(now, quote):
        return quote, price / (price + value) if price else None
    if price is None or not value:
        return quote, None
    _require_less(value, price, quote, field)
    return Quote(quote.listing, price - value), 1 - value / price


def _is_already_priced(now: Situation, quote: Quote) -> bool:
    return quote.price is not None and now.is_priced_since(quote.listing.security)


def _require_less(value: float, worth: float, quote: Quote, field: str) -> None:
    if value >= worth:
        raise RejectionError(
            field,
            f'it takes {value:g} out of each share of "{quote.listing.security}", which is worth '
            f"{worth:g}",
            "Check the figure and its currency",
        )
