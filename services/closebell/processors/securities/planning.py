"""Works out what a message would do to the securities, without doing it."""

from dataclasses import replace

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.securities import Security
from closebell.processors.rejection import RejectionError
from closebell.processors.securities.changes import Change, Listing, Quote, ShareSwap
from closebell.processors.securities.definitions import amend, define, group_given
from closebell.processors.securities.master import SecurityMaster

_LARGE_DIVIDEND = 0.05


def plan(master: SecurityMaster, message: Input) -> Change:
    """Return the change that `message` makes, or raise `RejectionError` for impossible terms."""
    change = _plan(master, message)
    for security, quote in change.after.items():
        for name, value in (("shares", quote.listing.shares), ("price", quote.price)):
            if value and not limits.SMALLEST_POSITIVE <= value <= limits.LARGEST_NUMBER:
                raise RejectionError(
                    "ratio",
                    f'these terms would take the {name} of "{security}" to {value:.3g}',
                    "Check their units",
                )
    return change


def _plan(master: SecurityMaster, message: Input) -> Change:
    match message:
        case Security():
            return _security(master, message)
        case events.Ipo():
            return _ipo(master, message)
        case events.Merger():
            return _merger(master, message)
        case events.GroupChange():
            return _group_change(master, message)
        case events.Acquisition() if target := master.quote(message.target):
            return _acquisition(master, message, target)
        case events.SpinOff() if parent := master.quote(message.parent):
            return _spin_off(master, message, parent)
        case events.Split() if quote := master.quote(message.security):
            return _new_shares(master, message, quote, message.ratio, paid=0.0)
        case events.RightsIssue() if quote := master.quote(message.security):
            return _rights_issue(master, message, quote)
        case events.Dividend() if quote := master.quote(message.security):
            return _dividend(master, message, quote)
        case events.ShareChange() if quote := master.quote(message.security):
            return _relisted(quote, replace(quote.listing, shares=message.shares))
        case events.Deletion() if quote := master.quote(message.security):
            return Change(before=_by_name(quote))
        case events.Conversion() if quote := master.quote(message.security):
            return _conversion(master, message, quote)
        case events.Reclassification() if quote := master.quote(message.security):
            country = message.country or quote.listing.country
            sector = message.sector or quote.listing.sector
            return _relisted(quote, replace(quote.listing, country=country, sector=sector))
    return Change()


def _by_name(*quotes: Quote) -> dict[str, Quote]:
    return {quote.listing.security: quote for quote in quotes}


def _relisted(quote: Quote, listing: Listing) -> Change:
    return Change(_by_name(quote), _by_name(Quote(listing, quote.price)))


def _require_new(master: SecurityMaster, security: str) -> None:
    if security in master.slots:
        raise RejectionError(
            "security", f'"{security}" exists already', "Give the new security a name of its own"
        )


def _security(master: SecurityMaster, message: Security) -> Change:
    quote = master.quote(message.security)
    if quote is None:
        listing = define(message.security, message)
        change = Change(after=_by_name(Quote(listing, master.kept_price(listing))))
    elif message.if_new:
        return Change()
    else:
        listing, price = amend(quote.listing, message), quote.price
        # Before any close has used it, a price is taken to have been in the corrected currency.
        if price and master.has_closed(message.security):
            price = master.rates.require(price, quote.listing.currency, listing.currency)
        change = Change(_by_name(quote), _by_name(Quote(listing, price)))
    return replace(change, groups=group_given(listing, message))


def _group_change(master: SecurityMaster, event: events.GroupChange) -> Change:
    listing = master.listing(event.company)
    move = {listing.company if listing else event.company: event.group}
    return Change(deferred_groups=move) if event.new_information else Change(groups=move)


def _ipo(master: SecurityMaster, event: events.Ipo) -> Change:
    known = master.quote(event.security)
    if known is not None and known.price is not None:
        _require_new(master, event.security)
    listing = amend(known.listing, event) if known else define(event.security, event)
    return Change(
        before=_by_name(known) if known else {},
        after=_by_name(Quote(listing, event.price)),
        groups=group_given(listing, event),
    )


def _new_shares(
    master: SecurityMaster, event: Input, quote: Quote, ratio: float, paid: float
) -> Change:
    """Turn each share into `ratio` shares, for which its holder pays `paid`."""
    security, price = quote.listing.security, quote.price
    already_priced = master.is_priced_since(security, event.date)
    if price is None:
        factor = 1 / ratio
    elif already_priced:
        factor = price / (price * ratio - paid) if price else 1 / ratio
    else:
        factor = (price + paid) / ratio / price if price else 1 / ratio
        price = (price + paid) / ratio
    return Change(
        before=_by_name(quote),
        after=_by_name(Quote(replace(quote.listing, shares=quote.listing.shares * ratio), price)),
        exchanges=(ShareSwap(security, security, ratio),),
        cash={security: -paid} if paid else {},
        price_factors={security: factor},
        already_priced=already_priced,
    )


def _rights_issue(master: SecurityMaster, event: events.RightsIssue, quote: Quote) -> Change:
    offer = master.rates.require(event.price, event.currency, quote.listing.currency)
    if quote.price is not None and offer >= quote.price:
        return _relisted(quote, quote.listing)
    return _new_shares(master, event, quote, 1 + event.ratio, paid=event.ratio * offer)


def _paying_out(
    master: SecurityMaster, event: Input, quote: Quote, value: float, field: str
) -> Change:
    """Take `value` out of each share."""
    security, price = quote.listing.security, quote.price
    change = _relisted(quote, quote.listing)
    if price is None:
        return change
    if master.is_priced_since(security, event.date):
        factors = {security: price / (price + value)} if price else {}
        return replace(change, price_factors=factors, already_priced=True)
    if not value:
        return change
    if value >= price:
        raise RejectionError(
            field,
            f'it takes {value:g} out of each share of "{security}", which is worth {price:g}',
            "Check the figure and its currency",
        )
    after = _by_name(Quote(quote.listing, price - value))
    return replace(change, after=after, price_factors={security: 1 - value / price})


def _dividend(master: SecurityMaster, event: events.Dividend, quote: Quote) -> Change:
    amount = master.rates.require(event.amount, event.currency, quote.listing.currency)
    change = _paying_out(master, event, quote, amount, "amount")
    factor = change.price_factors.get(event.security, 1.0)
    is_special = event.special or event.capital_repayment
    if not is_special or 1 - factor < _LARGE_DIVIDEND - 1e-12:
        change = replace(change, after=change.before, price_factors={})
    return replace(change, cash={event.security: amount})


def _spin_off(master: SecurityMaster, event: events.SpinOff, parent: Quote) -> Change:
    _require_new(master, event.security)
    listing = define(
        event.security,
        event,
        shares=parent.listing.shares * event.ratio,
        **_inherited(parent.listing),
    )
    price = event.price or 0.0
    if master.is_priced_since(event.parent, event.date):
        price = price or master.kept_price(listing) or 0.0
    value = price and master.rates.require(
        price * event.ratio, listing.currency, parent.listing.currency
    )
    change = _paying_out(master, event, parent, value, "price")
    return replace(
        change,
        after={**change.after, event.security: Quote(listing, price)},
        exchanges=(
            ShareSwap(event.parent, event.parent, 1.0),
            ShareSwap(event.parent, event.security, event.ratio),
        ),
        groups=group_given(listing, event),
    )


def _inherited(listing: Listing) -> dict[str, object]:
    names = ("country", "currency", "sector", "inclusion_factor")
    return {name: getattr(listing, name) for name in names}


def _absorbed(old: Quote, survivor: Quote, ratio: float) -> Change:
    """Exchange each share of `old` for `ratio` newly issued shares of `survivor`."""
    listing = survivor.listing
    grown = replace(listing, shares=listing.shares + ratio * old.listing.shares)
    return Change(
        before=_by_name(survivor, old),
        after=_by_name(Quote(grown, survivor.price)),
        exchanges=(ShareSwap(old.listing.security, listing.security, ratio),),
    )


def _inherited_subsidiaries(master: SecurityMaster, old: list[Quote], heir: str) -> dict[str, str]:
    """Move to `heir` what was controlled by companies that have no security left."""
    leaving = _by_name(*old)
    return {
        subsidiary: heir
        for company in dict.fromkeys(quote.listing.company for quote in old)
        if company != heir and all(name in leaving for name in master.securities_of(company))
        for subsidiary in master.groups.subsidiaries_of(company)
    }


def _acquisition(master: SecurityMaster, event: events.Acquisition, target: Quote) -> Change:
    acquirer = master.quote(event.acquirer)
    if acquirer is not None and event.ratio:
        change = _absorbed(target, acquirer, event.ratio)
    else:
        change = Change(before=_by_name(target))
    buyer = acquirer.listing.company if acquirer else event.acquirer
    change = replace(change, groups=_inherited_subsidiaries(master, [target], buyer))
    if not event.cash:
        return change
    cash = master.rates.require(event.cash, event.currency, target.listing.currency)
    return replace(change, cash={event.target: cash})


def _conversion(master: SecurityMaster, event: events.Conversion, old: Quote) -> Change:
    if survivor := master.quote(event.into):
        if survivor.price is None and old.price:
            currencies = old.listing.currency, survivor.listing.currency
            implied = master.rates.convert(old.price / event.ratio, *currencies)
            survivor = replace(survivor, price=implied)
        return _absorbed(old, survivor, event.ratio)
    listing = replace(old.listing, security=event.into, shares=old.listing.shares * event.ratio)
    return Change(
        before=_by_name(old),
        after=_by_name(Quote(listing, old.price and old.price / event.ratio)),
        exchanges=(ShareSwap(event.security, event.into, event.ratio),),
    )


def _merger(master: SecurityMaster, event: events.Merger) -> Change:
    if event.security not in event.terms:
        _require_new(master, event.security)
    parties = [quote for old in sorted(event.terms) if (quote := master.quote(old))]
    if not parties:
        return Change()
    new_shares = {
        quote.listing.security: quote.listing.shares * event.terms[quote.listing.security]
        for quote in parties
    }
    largest = max(parties, key=lambda quote: new_shares[quote.listing.security]).listing
    shares = sum(new_shares.values())
    in_float = sum(new_shares[q.listing.security] * q.listing.inclusion_factor for q in parties)
    defaults = _inherited(largest) | {"shares": shares, "inclusion_factor": in_float / shares}
    if survivor := master.listing(event.security):
        listing = amend(replace(survivor, shares=shares, inclusion_factor=in_float / shares), event)
    else:
        listing = define(event.security, event, **defaults)
    own_ratio = event.terms.get(event.security, 1.0)

    value = priced_shares = 0.0
    for quote in parties:
        if quote.price is not None:
            old = quote.listing
            value += master.rates.require(quote.price * old.shares, old.currency, listing.currency)
            priced_shares += new_shares[old.security]
    return Change(
        before=_by_name(*parties),
        after=_by_name(Quote(listing, value / priced_shares if priced_shares else None)),
        exchanges=tuple(ShareSwap(old, event.security, event.terms[old]) for old in new_shares),
        price_factors={event.security: 1 / own_ratio} if survivor and own_ratio != 1 else {},
        groups=_inherited_subsidiaries(master, parties, listing.company)
        | group_given(listing, event),
    )
