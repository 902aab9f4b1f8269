"""The factors with which an index holds the securities that an event leaves."""

from collections.abc import Mapping

from closebell.methodology.events.listings import Quote
from closebell.processors.indexes.events.holder_view import Held, HolderView


def constraint_factors(event: HolderView, factors: Held) -> Held:
    """Average the old securities' factors by what each brings in (10/40 Appendix III)."""
    sources: dict[str, list[tuple[float, float]]] = {}
    for name, factor in factors.items():
        for heir, ratio in event.heirs_of(name).items():
            sources.setdefault(heir, []).append((factor, _brought(event, name, heir, ratio)))
    return {
        heir: _weighted_mean(pairs)
        for heir, pairs in sources.items()
        if _may_join(event, heir, factors)
    }


def variable_weighting_factors(event: HolderView, factors: Held) -> Held:
    """Offset all but what an investor would end up holding (Exposure Indexes 3.2)."""
    change = event.change
    shares = event.exchanged(shares_behind(factors, change.before))
    if (issue := event.multiplied) and issue.paid:
        # No money is put in: the holding keeps its value at the adjusted price.
        shares[issue.security] /= issue.ratio * issue.price_factor
    return {
        heir: count / change.after[heir].listing.float_shares
        for heir, count in shares.items()
        if _may_join(event, heir, factors)
    }


def shares_behind(factors: Held, quotes: Mapping[str, Quote]) -> Held:
    """Return the shares that an index holds with these factors."""
    return {name: factor * quotes[name].listing.float_shares for name, factor in factors.items()}


def _brought(event: HolderView, name: str, heir: str, ratio: float) -> float:
    """Return the size of what a security brings into its heir. Only proportions matter."""
    before = event.change.before
    float_shares = before[name].listing.float_shares
    if event.distribution:
        return float_shares * ratio  # In shares, since a spin-off may have no price yet.
    value = event.worth({name: float_shares}, before)
    if heir == name or not event.cash.get(name):
        return value
    in_shares, in_cash = event.worth({heir: ratio}, before), event.paid_out({name: 1.0}, event.cash)
    return value * (in_shares / (in_shares + in_cash) if in_shares else 0.0)


def _may_join(event: HolderView, heir: str, members: Held) -> bool:
    """An index does not take in an outside acquirer, nor a security that it cannot weight."""
    return (heir in members or not event.is_takeover) and event.can_weight(heir)


def _weighted_mean(pairs: list[tuple[float, float]]) -> float:
    total = sum(weight for _, weight in pairs)
    if len(pairs) == 1 or not total:
        return pairs[0][0]
    return sum(figure * weight for figure, weight in pairs) / total
