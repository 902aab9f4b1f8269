"""Carries the holdings of indexes and portfolios through a corporate event."""

from collections.abc import Mapping

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.processors.indexes.basket import Basket
from closebell.processors.securities.changes import Change, Quote
from closebell.processors.securities.master import SecurityMaster

#: A figure for each security of an event that a basket holds: its factor, or its shares.
Held = Mapping[str, float]


class HolderView:
    """A change that the market has just made, as the holders of its securities see it."""

    def __init__(self, master: SecurityMaster, message: Input, change: Change) -> None:
        self.message = message
        self.change = change
        self.is_rights_issue = isinstance(message, events.RightsIssue)
        self._master = master
        self.old_slots = {
            name: quote.slot for name, quote in change.before.items() if quote.slot is not None
        }
        self._exchanged = {exchange.old for exchange in change.exchanges}

    def held_in(self, basket: Basket) -> Held:
        """Return the factors on the event's parties of a basket that is yet to follow it."""
        factors = {name: basket.factor_of(slot) for name, slot in self.old_slots.items()}
        return {name: factor for name, factor in factors.items() if factor is not None}

    def replaced(self, basket: Basket, factors: Held) -> Basket:
        """Return `basket` with `factors` in place of what it had on the event's parties."""
        gone = [slot for name, slot in self.old_slots.items() if name not in factors]
        slots = self._master.slots
        return basket.without(gone).updated({slots[name]: factors[name] for name in factors})

    def worth(self, shares: Held, quotes: Mapping[str, Quote]) -> float:
        return sum(count * self._dollar_price(quotes[name]) for name, count in shares.items())

    def paid_in(self, shares: Held) -> float:
        """Return the US dollars that the holder of `shares` pays, less those received."""
        return -sum(
            count * self._in_dollars(self.change.cash.get(name, 0.0), self.change.before[name])
            for name, count in shares.items()
        )

    def constraint_factors(self, factors: Held) -> Held:
        """Average the old securities' factors by their market values (10/40 Appendix III)."""
        sources: dict[str, list[tuple[float, float]]] = {}
        for name, factor in factors.items():
            value = self.worth({name: _float_shares(self.change.before[name])}, self.change.before)
            for heir, _ in self._heirs(name):
                counted = value if heir == name else value * self._part_in_shares(name)
                sources.setdefault(heir, []).append((factor, counted))
        return {
            heir: _weighted_mean(pairs)
            for heir, pairs in sources.items()
            if self._may_join(heir, factors)
        }

    def variable_weighting_factors(self, factors: Held) -> Held:
        """Offset all but what an investor would end up holding (Exposure Indexes 3.2)."""
        change = self.change
        shares = self.exchanged(shares_behind(factors, change.before))
        if self.is_rights_issue:
            # No money is put in: the holding keeps its value at the adjusted price.
            for issue in change.exchanges:
                shares[issue.new] /= issue.ratio * change.price_factors[issue.new]
        return {
            heir: count / _float_shares(change.after[heir])
            for heir, count in shares.items()
            if self._may_join(heir, factors)
        }

    def exchanged(self, shares: Held) -> dict[str, float]:
        """Return what the holder of `shares` holds after the event."""
        after: dict[str, float] = {}
        for name, count in shares.items():
            for heir, ratio in self._heirs(name):
                after[heir] = after.get(heir, 0.0) + count * ratio
        return after

    def proceeds(self, name: str) -> float:
        """Return the cash that one share brings a fund. A rights issue is taken up, at a cost."""
        message, change = self.message, self.change
        if isinstance(message, events.Dividend) and not change.price_factors:
            return 0.0
        if self._heirs(name) or (name in change.cash and not getattr(message, "ratio", None)):
            return change.cash.get(name, 0.0)
        if isinstance(message, events.Deletion) and (message.reason or "").lower() == "bankruptcy":
            return 0.0
        return change.before[name].price or 0.0

    def is_valued(self, name: str) -> bool:
        quote = self.change.after[name]
        return quote.price is not None and self._in_dollars(1.0, quote) > 0

    def can_weight(self, name: str) -> bool:
        return self.is_valued(name) and _float_shares(self.change.after[name]) > 0

    def _heirs(self, name: str) -> list[tuple[str, float]]:
        if name in self._exchanged:
            return [(deal.new, deal.ratio) for deal in self.change.exchanges if deal.old == name]
        return [(name, 1.0)] if name in self.change.after else []

    def _may_join(self, heir: str, members: Held) -> bool:
        """An index does not take in an outside acquirer, nor a security that it cannot weight."""
        if isinstance(self.message, events.Acquisition) and heir not in members:
            return False
        return self.can_weight(heir)

    def _part_in_shares(self, target: str) -> float:
        deal, change = self.message, self.change
        if not isinstance(deal, events.Acquisition) or target not in change.cash:
            return 1.0
        in_shares = self.worth({deal.acquirer: deal.ratio or 0.0}, change.before)
        in_cash = -self.paid_in({target: 1.0})
        return in_shares / (in_shares + in_cash) if in_shares else 0.0

    def _dollar_price(self, quote: Quote) -> float:
        return self._in_dollars(quote.price or 0.0, quote)

    def _in_dollars(self, amount: float, quote: Quote) -> float:
        return amount * (self._master.rates.dollars(quote.listing.currency) or 0.0)


def shares_behind(factors: Held, quotes: Mapping[str, Quote]) -> Held:
    """Return the shares that an index holds with these factors."""
    return {name: factor * _float_shares(quotes[name]) for name, factor in factors.items()}


def _float_shares(quote: Quote) -> float:
    return quote.listing.shares * quote.listing.inclusion_factor


def _weighted_mean(pairs: list[tuple[float, float]]) -> float:
    total = sum(weight for _, weight in pairs)
    if len(pairs) == 1 or not total:
        return pairs[0][0]
    return sum(figure * weight for figure, weight in pairs) / total
