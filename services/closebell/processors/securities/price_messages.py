"""Which of a message's prices the market takes."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from datetime import date

from closebell.messages import limits
from closebell.messages.checking import Refusal
from closebell.messages.inputs.prices import Price, Prices
from closebell.processors.arrays import Integers
from closebell.processors.securities.master import SecurityMaster


@dataclass(frozen=True)
class PriceMoves:
    """One batch of prices, all of one day. The day is None only before the first close."""

    day: date | None
    slots: Integers
    volumes: Mapping[str, float]


def quotes_in(message: Price | Prices) -> tuple[dict[str, float], dict[str, float]]:
    """Return a message's prices and its volumes, by security."""
    if isinstance(message, Prices):
        return message.prices, message.volumes or {}
    volumes = {} if message.volume is None else {message.security: message.volume}
    return {message.security: message.price}, volumes


def is_from_a_file(message: Price | Prices) -> bool:
    """Such prices have a day or tickers of their own, and so cannot be merged with others."""
    return isinstance(message, Prices) and bool(message.as_of or message.origin)


def without(message: Price | Prices, securities: Set[str]) -> Prices:
    prices, volumes = (
        {name: figure for name, figure in figures.items() if name not in securities}
        for figures in quotes_in(message)
    )
    if isinstance(message, Prices):
        return message.model_copy(update={"prices": prices, "volumes": volumes})
    return Prices.model_construct(
        id=message.id,
        date=message.date,
        currency=message.currency,
        correction=message.correction,
        prices=prices,
        volumes=volumes,
    )


def under_present_names(
    figures: dict[str, float], master: SecurityMaster, day: date | None
) -> dict[str, float]:
    """Give a late figure to the security that had its name on its day, unless that has left."""
    if day is None or day >= master.names.settled_on:
        return figures
    present = {}
    for name, figure in figures.items():
        slot = master.names.holder_on(name, day)
        if called := name if slot is None else master.name_of(master.names.successor_of(slot)):
            present[called] = figure
    return present


def split_off_overflow(
    message: Price | Prices, master: SecurityMaster
) -> tuple[Price | Prices, Refusal | None]:
    """Refuse the prices of unknown securities once too many are kept, and let the rest through."""
    prices, _ = quotes_in(message)
    room = limits.UNKNOWN_SECURITIES - len(kept := master.prices.state.undefined)
    if len(prices) <= room:
        return message, None
    unknown = [name for name in prices if name not in master.slots and name not in kept]
    if not (overflow := unknown[room:]):
        return message, None
    error = (
        f'security: "{overflow[0]}" is not defined, and prices are kept for no more than '
        f"{limits.UNKNOWN_SECURITIES:,} such securities. Publish its security message first."
    )
    refused = without(message, prices.keys() - overflow).model_copy(update={"id": None})
    return without(message, set(overflow)), Refusal(error, refused.encode().decode())
