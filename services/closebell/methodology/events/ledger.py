"""The dated record of what happened to a security, and how a figure is carried through it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import prod
from typing import Literal

Flow = Literal["sales", "earnings", "cash_earnings"]
#: How an entry bears on the company's accounts. `nominal` only changes what a share is, `capital`
#: brings money in, `count` changes no figure, and `receipt` changes the shares behind a depositary
#: receipt. `holding` concerns holders alone, as does `formation`, a spin-off's first entry.
Kind = Literal["nominal", "capital", "count", "receipt", "holding", "formation"]


@dataclass(frozen=True, slots=True)
class Basis:
    """The moment up to which a figure reflects corporate events."""

    day: date | None
    #: Rises with arrival. It decides where a date is missing.
    serial: int
    #: False if the events of `day` that arrive later are not reflected.
    whole_day: bool = True


@dataclass(frozen=True, slots=True)
class Entitlement:
    """What an event makes of one share of the security."""

    #: Shares of the same security afterwards; 0 if it is gone.
    ratio: float = 1.0
    #: What a fund gets. Negative if it pays.
    cash: float = 0.0
    currency: str | None = None
    #: The ids of other securities that a holder gets, each with its shares.
    heirs: tuple[tuple[int, float], ...] = ()
    #: Further shares of the security that went to others than its holders.
    issued: float = 0.0


@dataclass(frozen=True, slots=True)
class Adjustment:
    """What one event means for one security."""

    kind: Kind
    day: date | None
    serial: int
    #: The price adjustment factor: the theoretical price after, over the price before.
    price_factor: float = 1.0
    #: The company's ordinary shares after for each before, apart from those `issued`.
    split_ratio: float = 1.0
    issued: float = 0.0
    #: What the new shares brought in, or None if that is not known.
    raised: float | None = None
    #: The trailing figures of a company taken over, for a pro forma estimate.
    acquired: dict[Flow, float] | None = None
    #: Of `raised` and `acquired`.
    currency: str | None = None
    #: None if the event was another class's or a predecessor's, and bears on the accounts alone.
    holders: Entitlement | None = None

    @property
    def is_in_accounts(self) -> bool:
        return self.kind not in ("holding", "formation")

    def follows(self, basis: Basis) -> bool:
        if self.day is None or basis.day is None or (self.day == basis.day and not basis.whole_day):
            return self.serial > basis.serial
        return self.day > basis.day

    def shares_after(self, shares: float) -> float:
        after = shares * self.split_ratio + self.issued
        return after if after > 0 else shares


@dataclass(frozen=True, slots=True)
class Paid:
    """A dividend as it was declared. Its basis is its ex-date."""

    basis: Basis
    amount: float
    currency: str
    special: bool = False
    frequency: int | None = None


def after_day(day: date | None, entries: Iterable[Adjustment]) -> list[Adjustment]:
    """Return what a figure of `day` does not reflect. An undated figure reflects everything."""
    return [entry for entry in entries if day and entry.day and entry.day > day]


def carry_price(price: float, later: Sequence[Adjustment]) -> float:
    return price * prod(entry.price_factor for entry in later if entry.holders)


def carry_count(shares: float, later: Sequence[Adjustment]) -> float:
    """Return a count of shares outstanding on today's basis."""
    for entry in later:
        if entry.holders:
            shares = shares * entry.holders.ratio + entry.holders.issued
    return shares


def split_ratio(later: Sequence[Adjustment]) -> float:
    """Return the shares today that each share has become for nothing. Per-share terms shrink so."""
    return prod(e.holders.ratio for e in later if e.holders and e.kind == "nominal")


def carry_holding(
    security: int, shares: float, since: Basis, entries_of: Callable[[int], Sequence[Adjustment]]
) -> Iterator[tuple[int | str, float]]:
    """Yield what a holding has become: shares by a security's id, and cash by its currency."""
    for entry in entries_of(security):
        if (holders := entry.holders) is None or entry.day is None or not entry.follows(since):
            continue
        if holders.cash and holders.currency:
            yield holders.currency, shares * holders.cash
        for heir, ratio in holders.heirs:
            received = Basis(entry.day, entry.serial, whole_day=False)
            yield from carry_holding(heir, shares * ratio, received, entries_of)
        if not (shares := shares * holders.ratio):
            return
    yield security, shares
