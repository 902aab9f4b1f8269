"""What a change to securities means for those who hold them."""

from collections.abc import Mapping
from typing import assert_never

from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change, Effect
from closebell.methodology.events.listings import Quote
from closebell.processors.indexes.basket import Basket
from closebell.processors.securities.master import SecurityMaster

#: A figure for each security of an event that a basket holds: its factor, or its shares.
Held = Mapping[str, float]


class HolderView:
    """The effects of a change that the security master has just made, sorted for holders."""

    def __init__(self, master: SecurityMaster, change: Change) -> None:
        self.change = change
        self._master = master
        self.old_slots = {
            name: quote.slot for name, quote in change.before.items() if quote.slot is not None
        }
        #: By security: the shares that the holder of one ends up with, if not just that one.
        self.heirs: dict[str, dict[str, float]] = {}
        #: By security: the cash that one share brings, in its own currency. Negative if it costs.
        self.cash: dict[str, float] = {}
        self.multiplied: effects.SharesMultiplied | None = None
        self.payment: effects.CashPaid | None = None
        self.distribution: effects.SharesDistributed | None = None
        self.exchanges: list[effects.SharesExchanged] = []
        self.exit_prices: dict[str, float] = {}
        self.offer: effects.Offered | None = None
        self.rename: effects.Renamed | None = None
        for effect in change.effects:
            self._sort(effect)
        self.is_takeover = any(swap.is_takeover for swap in self.exchanges)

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
        return sum(
            count * self.in_dollars(quotes[name].price or 0.0, quotes[name])
            for name, count in shares.items()
        )

    def paid_out(self, shares: Held, amounts: Mapping[str, float]) -> float:
        """Return the US dollars that `shares` bring at these amounts for each."""
        return sum(
            count * self.in_dollars(amounts.get(name, 0.0), self.change.before[name])
            for name, count in shares.items()
        )

    def exchanged(self, shares: Held) -> dict[str, float]:
        """Return what the holder of `shares` holds after the event."""
        after: dict[str, float] = {}
        for name, count in shares.items():
            for heir, ratio in self.heirs_of(name).items():
                after[heir] = after.get(heir, 0.0) + count * ratio
        return after

    def heirs_of(self, name: str) -> Mapping[str, float]:
        return self.heirs.get(name, {name: 1.0})

    def is_valued(self, name: str) -> bool:
        quote = self.change.after[name]
        return quote.price is not None and self.in_dollars(1.0, quote) > 0

    def can_weight(self, name: str) -> bool:
        return self.is_valued(name) and self.change.after[name].listing.float_shares > 0

    def in_dollars(self, amount: float, quote: Quote) -> float:
        return amount * (self._master.rates.dollars(quote.listing.currency) or 0.0)

    def _sort(self, effect: Effect) -> None:
        match effect:
            case effects.SharesMultiplied(security, ratio):
                self.multiplied = effect
                self.heirs[security], self.cash[security] = {security: ratio}, -effect.paid
            case effects.CashPaid(security, amount, price_factor):
                self.payment = effect
                if price_factor is not None:
                    self.cash[security] = amount
            case effects.SharesDistributed(parent, security, ratio):
                self.distribution = effect
                self.heirs[parent] = {parent: 1.0, security: ratio}
            case effects.SharesExchanged(old, new, ratio, cash):
                self.exchanges.append(effect)
                self.heirs[old], self.cash[old] = {new: ratio}, cash
            case effects.SharesCancelled(security, proceeds, exit_price):
                held_price = self.change.before[security].price or 0.0
                self.heirs[security] = {}
                self.cash[security] = held_price if proceeds is None else proceeds
                if exit_price is not None:
                    self.exit_prices[security] = exit_price
            case effects.Offered():
                self.offer = effect
            case effects.Renamed():
                self.rename = effect
            case (
                effects.Defined()
                | effects.SharesCounted()
                | effects.Reclassified()
                | effects.Ignored()
                | effects.CompanyRenamed()
                | effects.Regrouped()
                | effects.Acquired()
                | effects.Converted()
                | effects.Merged()
                | effects.SpunOff()
                | effects.Dissolved()
            ):
                pass  # The securities before and after show all that holders need of these.
            case _:
                assert_never(effect)
