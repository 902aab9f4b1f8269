"""Enters in the ledger what a change does to holders."""

from collections.abc import Mapping
from datetime import date
from typing import Any, assert_never

from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change, Effect
from closebell.methodology.events.ledger import Adjustment, Basis, Entitlement, Kind, Paid
from closebell.processors.securities.ledger import Ledger


class Posting:
    """`slots` has the ids of the change's securities, both those that stay and those that go."""

    def __init__(
        self, ledger: Ledger, change: Change, slots: Mapping[str, int], day: date | None
    ) -> None:
        self._ledger, self._change, self._slots = ledger, change, slots
        self._basis = Basis(day, ledger.next_serial(), whole_day=False)

    def enter(self, effect: Effect) -> None:
        match effect:
            case effects.SharesMultiplied(security, ratio, factor, paid) if paid:
                holders = self._paying(security, -paid, ratio=ratio)
                self._post(security, "capital", holders, price_factor=factor)
            case effects.SharesMultiplied(security, ratio):
                self._split(security, ratio)
            case effects.CashPaid():
                self._pay(effect)
            case effects.SharesDistributed():
                self._distribute(effect)
            case effects.SharesExchanged():
                self._exchange(effect)
            case effects.SharesCancelled(security, proceeds):
                cash = self._change.before[security].price if proceeds is None else proceeds
                self._post(security, "holding", self._paying(security, cash or 0.0, ratio=0.0))
            case (
                effects.Defined()
                | effects.Offered()
                | effects.SharesCounted()
                | effects.Reclassified()
                | effects.Renamed()
                | effects.Ignored()
                | effects.CompanyRenamed()
                | effects.Regrouped()
                | effects.Acquired()
                | effects.Converted()
                | effects.Merged()
                | effects.SpunOff()
                | effects.Dissolved()
            ):
                pass
            case _:
                assert_never(effect)

    def _split(self, security: str, ratio: float) -> None:
        self._post(
            security, "nominal", Entitlement(ratio), price_factor=1 / ratio, split_ratio=ratio
        )

    def _pay(self, payment: effects.CashPaid) -> None:
        if payment.price_factor is not None:
            holders = self._paying(payment.security, payment.amount)
            self._post(payment.security, "holding", holders, price_factor=payment.price_factor)
        if payment.dividend is not None:
            paid = Paid(self._basis, **vars(payment.dividend))
            self._ledger.pay(self._slots[payment.security], paid)

    def _distribute(self, spin_off: effects.SharesDistributed) -> None:
        parent, child, after = spin_off.parent, spin_off.security, self._change.after
        holders = Entitlement(heirs=((self._slots[child], spin_off.ratio),))
        if spin_off.price_factor is None:
            self._post(parent, "holding", holders)
        else:
            is_new_class = after[child].listing.company == after[parent].listing.company
            ratio = 1 + spin_off.ratio if is_new_class else 1.0
            factor = spin_off.price_factor
            self._post(parent, "nominal", holders, price_factor=factor, split_ratio=ratio)
        if spin_off.formed_shares is not None:
            self._post(child, "formation", Entitlement(issued=spin_off.formed_shares))

    def _exchange(self, swap: effects.SharesExchanged) -> None:
        before = self._change.before
        if swap.old == swap.new:
            if swap.ratio != 1:
                self._split(swap.new, swap.ratio)
            return
        heirs = ((self._slots[swap.new], swap.ratio),)
        self._post(swap.old, "holding", self._paying(swap.old, swap.cash, ratio=0.0, heirs=heirs))
        if swap.new in before:
            issued = swap.ratio * before[swap.old].listing.shares
            self._post(swap.new, "holding", Entitlement(issued=issued))

    def _paying(self, security: str, cash: float, **terms: Any) -> Entitlement:
        currency = self._change.before[security].listing.currency if cash else None
        return Entitlement(cash=cash, currency=currency, **terms)

    def _post(
        self,
        security: str,
        kind: Kind,
        holders: Entitlement,
        price_factor: float = 1.0,
        split_ratio: float = 1.0,
    ) -> None:
        day, serial = self._basis.day, self._basis.serial
        entry = Adjustment(kind, day, serial, price_factor, split_ratio, holders=holders)
        self._ledger.post(self._slots[security], entry)
