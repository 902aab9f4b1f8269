"""The one place where a message becomes effects: each type is handed to its rule."""

from dataclasses import replace
from typing import assert_never

from closebell.messages import limits
from closebell.messages.inputs import events
from closebell.messages.inputs.securities import Security, SecurityTerms
from closebell.methodology.events import deals, distributions, reference
from closebell.methodology.events.effects import Change, DeclaredDividend
from closebell.methodology.events.listings import Quote, Stated
from closebell.methodology.events.situation import Situation
from closebell.methodology.rejection import RejectionError

#: The messages that change securities.
Planned = Security | events.AppliedEvent

_ToOneSecurity = events.Split | events.RightsIssue | events.Dividend | events.ShareChange
_TERMS = tuple(SecurityTerms.model_fields)


def plan(now: Situation, message: Planned) -> Change:
    """Return what `message` would do, or raise `RejectionError` for impossible terms."""
    change = replace(_plan(now, message), cause=message.type, day=message.date)
    for security, quote in change.after.items():
        for name, value in (("shares", quote.listing.shares), ("price", quote.price)):
            if value and not limits.SMALLEST_POSITIVE <= value <= limits.LARGEST_NUMBER:
                raise RejectionError(
                    "ratio",
                    f'these terms would take the {name} of "{security}" to {value:.3g}',
                    "Check their units",
                )
    return change


def _plan(now: Situation, event: Planned) -> Change:
    match event:
        case Security(if_new=True, origin=str()):
            return reference.holding(now, event.security, _stated(event))
        case Security():
            return reference.definition(now, event.security, _stated(event), if_new=event.if_new)
        case events.Ipo():
            indexes = tuple(dict.fromkeys(event.indexes or ()))
            return reference.ipo(now, event.security, event.price, indexes, _stated(event))
        case events.Split() | events.RightsIssue() | events.Dividend() | events.ShareChange():
            if quote := now.quote(event.security):
                return _to_one_security(now, event, quote)
            return reference.without_security(event.type, event.security)
        case events.SpinOff():
            terms = event.ratio, event.price, _stated(event)
            return distributions.spin_off(now, event.parent, event.security, *terms)
        case events.Acquisition():
            payment = event.ratio, event.cash, event.currency
            return deals.acquisition(now, event.acquirer, event.target, *payment)
        case events.Merger():
            return deals.merger(now, event.security, event.terms, _stated(event))
        case events.Conversion():
            return deals.conversion(now, event.security, event.into, event.ratio)
        case events.Deletion():
            is_bankrupt = (event.reason or "").lower() == "bankruptcy"
            return deals.deletion(now, event.security, event.price, is_bankrupt=is_bankrupt)
        case events.Rename():
            return reference.rename(now, event.security, event.to)
        case events.Reclassification():
            return reference.reclassification(now, event.security, event.country, event.sector)
        case events.GroupChange():
            is_deferred = event.new_information
            return reference.group_change(now, event.company, event.group, is_deferred=is_deferred)
        case _:
            assert_never(event)


def _to_one_security(now: Situation, event: _ToOneSecurity, quote: Quote) -> Change:
    match event:
        case events.Split():
            return distributions.split(now, quote, event.ratio)
        case events.RightsIssue():
            return distributions.rights_issue(now, quote, event.ratio, event.price, event.currency)
        case events.Dividend():
            currency = event.currency or quote.listing.currency
            declared = DeclaredDividend(event.amount, currency, event.special, event.frequency)
            return distributions.dividend(now, quote, declared, is_capital=event.capital_repayment)
        case events.ShareChange():
            return reference.share_count(now, quote, event.shares, event.price, event.currency)


def _stated(message: SecurityTerms) -> Stated:
    return {name: value for name in _TERMS if (value := getattr(message, name)) is not None}
