"""Applies a change to securities to every index and portfolio that it touches."""

from collections.abc import Mapping

from closebell.methodology.events.effects import Change
from closebell.methodology.events.listings import Quote
from closebell.processors.context import Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.events.dividends import DueNow, note_dividends
from closebell.processors.indexes.events.factors import (
    constraint_factors,
    shares_behind,
    variable_weighting_factors,
)
from closebell.processors.indexes.events.holder_finder import HolderFinder
from closebell.processors.indexes.events.holder_view import Held, HolderView
from closebell.processors.indexes.events.lists import follow_names
from closebell.processors.indexes.state import Holder, IndexesState, IndexState, PortfolioState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster


class EventAdjuster:
    def __init__(
        self, context: Context, state: IndexesState, master: SecurityMaster, valuer: Valuer
    ) -> None:
        self._clock = context.clock
        self._state = state
        self._master = master
        self._valuer = valuer
        self._finder = HolderFinder()
        #: False in a copy that is made only for its weights.
        self.keeps_levels = True

    def follow(self, change: Change) -> list[Holder]:
        """Follow a change that the security master has made, and return the holders it moved."""
        event, state = HolderView(self._master, change), self._state
        follow_names(state, event)
        if not change.before:
            return []
        due = note_dividends(state.dividends, self._master, event, is_past=self._is_past(change))
        self._note_untraded(event)
        moves_holdings = bool(event.heirs or event.cash) or _changes_value(change)
        if not (moves_holdings or due.settled):
            return []
        moved: list[Holder] = []
        for holder in self._finder.among(state.holders.values(), event.old_slots.values()):
            held = event.held_in(holder.basket)
            if held and holder.launched and (due.settled or due.passed_on or due.in_price):
                self._accrue(holder, event, held, due)
            if not moves_holdings:
                continue
            if isinstance(holder, IndexState):
                if (coming := holder.pro_forma) and (factors := event.held_in(coming.basket)):
                    coming.basket = self._adjusted(holder, coming.basket, event, factors)
                if held:
                    self._follow_index(holder, event, held)
                    moved.append(holder)
            elif held or any(name in holder.unvalued for name in change.before):
                self._follow_portfolio(holder, event, held)
                moved.append(holder)
        return moved

    def _follow_index(self, index: IndexState, event: HolderView, held: Held) -> None:
        if not self.keeps_levels:
            index.basket = self._adjusted(index, index.basket, event, held)
            return
        change, shares = event.change, shares_behind(held, event.change.before)
        others = self._valuer.worth(index, apart_from=event.old_slots.values())
        before = others + event.worth(shares, change.before)
        index.basket = self._adjusted(index, index.basket, event, held)
        if index.launched and (leaving := {n: shares[n] for n in event.exit_prices if n in shares}):
            gain = event.paid_out(leaving, event.exit_prices) - event.worth(leaving, change.before)
            index.levels.realize(gain, before)
        factors = {name: index.basket.factor_of(self._master.slots[name]) for name in change.after}
        kept = shares_behind(
            {name: f for name, f in factors.items() if f is not None}, change.after
        )
        index.levels.link(before, others + event.worth(kept, change.after))

    def _follow_portfolio(self, portfolio: PortfolioState, event: HolderView, held: Held) -> None:
        change, cash = event.change, portfolio.cash_value(self._master)
        others = self._valuer.worth(portfolio, apart_from=event.old_slots.values())
        before = others + event.worth(held, change.before)
        is_included = portfolio.includes_events_of(change.day)
        shares = _exchange_holdings(portfolio, event, held, is_included=is_included)
        portfolio.basket = event.replaced(portfolio.basket, shares)
        others += portfolio.cash_value(self._master) - cash
        after = others + event.worth(shares, change.after)
        if portfolio.launched and (gain := _gain_on_deal(event, held)):
            portfolio.levels.realize(gain, before)
        portfolio.levels.link(before, after)

    def _accrue(self, holder: Holder, event: HolderView, held: Held, due: DueNow) -> None:
        change = event.change
        is_index = isinstance(holder, IndexState)
        shares = shares_behind(held, change.before) if is_index else held
        gross, tax = self._paid(event, shares, due.settled, change.before)
        tax += self._paid(event, shares, due.in_price, change.before)[1]
        if not is_index:
            # A fund is owed the dividend of what it held, not the average of all that merged.
            received = event.exchanged(
                {name: shares[name] for name in shares if name in event.heirs}
            )
            own = self._paid(event, shares, due.passed_on, change.before)
            average = self._paid(event, received, due.taken_over, change.after)
            gross, tax = gross + (own[0] - average[0]), tax + (own[1] - average[1])
        others = self._valuer.worth(holder, apart_from=event.old_slots.values())
        holder.levels.accrue(gross, tax, others + event.worth(shares, change.before))

    def _paid(
        self, event: HolderView, shares: Held, amounts: Held, quotes: Mapping[str, Quote]
    ) -> tuple[float, float]:
        """Return the US dollars that `shares` bring at these dividends, and the tax on them."""
        gross = tax = 0.0
        for name, amount in amounts.items():
            gross += (dollars := shares.get(name, 0.0) * event.in_dollars(amount, quotes[name]))
            tax += dollars * self._state.withholding.get(quotes[name].listing.country, 0.0)
        return gross, tax

    def _adjusted(self, index: IndexState, basket: Basket, event: HolderView, held: Held) -> Basket:
        if self._has_variable_weighting(index):
            return event.replaced(basket, variable_weighting_factors(event, held))
        if not event.heirs and all(map(event.can_weight, held)):
            return basket
        basket = event.replaced(basket, constraint_factors(event, held))
        if event.distribution:
            spin_off = self._master.slots[event.distribution.security]
            if spin_off in self._state.untraded:
                return self._state.with_spin_offs(basket, only=[spin_off])
        return basket

    def _has_variable_weighting(self, index: IndexState) -> bool:
        return any(ancestor.method == "exposure" for ancestor in self._state.lineage(index))

    def _is_past(self, change: Change) -> bool:
        last_close = self._clock.last_close
        return change.day is not None and last_close is not None and change.day <= last_close

    def _note_untraded(self, event: HolderView) -> None:
        if not (spin_off := event.distribution):
            return
        after, slots = event.change.after, self._master.slots
        if after[spin_off.security].price == 0 and event.can_weight(spin_off.security):
            parents = self._state.untraded.setdefault(slots[spin_off.security], {})
            handed_out = after[spin_off.parent].listing.float_shares * spin_off.ratio
            parents[slots[spin_off.parent]] = handed_out


def _exchange_holdings(
    portfolio: PortfolioState, event: HolderView, held: Held, *, is_included: bool
) -> Held:
    """Pay a fund what the event brings in, and return its new shares that have a value.

    Holdings that include the event stay as they are, unless they list a security that is gone.
    """
    change = event.change

    def exchanged(shares: Held) -> dict[str, float]:
        kept = {name: shares[name] for name in shares if is_included and name in change.after}
        affected = {name: count for name, count in shares.items() if name not in kept}
        for name, count in affected.items():
            if proceeds := count * event.cash.get(name, 0.0):
                currency = change.before[name].listing.currency
                portfolio.cash[currency] = portfolio.cash.get(currency, 0.0) + proceeds
        after = event.exchanged(affected)
        return after | {name: count + after.get(name, 0.0) for name, count in kept.items()}

    unvalued = portfolio.unvalued
    waiting = {name: unvalued.pop(name) for name in change.before if name in unvalued}
    shares = exchanged(held)
    valued = {name: count for name, count in shares.items() if event.is_valued(name)}
    rest = [(name, count) for name, count in shares.items() if name not in valued]
    for name, count in (*rest, *exchanged(waiting).items()):
        unvalued[name] = unvalued.get(name, 0.0) + count
    return valued


def _gain_on_deal(event: HolderView, held: Held) -> float:
    """Return by how many US dollars the terms of a deal exceed the held prices of what it takes."""
    change, exchanged = event.change, [swap.old for swap in event.exchanges]
    given = {
        name: count
        for name, count in held.items()
        if (name in exchanged or name not in change.after)
        and all(map(event.is_valued, event.heirs_of(name)))
    }
    received = event.worth(event.exchanged(given), change.after) + event.paid_out(given, event.cash)
    return received - event.worth(given, change.before)


def _changes_value(change: Change) -> bool:
    if change.alters("shares", "inclusion_factor", "currency"):
        return True
    return any(quote.price != change.after[name].price for name, quote in change.before.items())
