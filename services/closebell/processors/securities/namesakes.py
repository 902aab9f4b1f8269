"""Keeps apart the securities that different funds' files give one ticker."""

from collections.abc import Mapping
from itertools import count
from typing import TypeVar

from closebell.messages.base import Input
from closebell.messages.inputs.indexes import Portfolio
from closebell.messages.inputs.prices import Prices
from closebell.messages.inputs.securities import Security
from closebell.methodology.events.listings import Listing
from closebell.methodology.funds.names import could_be_one_issuer
from closebell.processors.context import Context
from closebell.processors.securities.master import SecurityMaster

Message = TypeVar("Message", bound=Input)
_Figure = TypeVar("_Figure")


class Namesakes:
    def __init__(self, context: Context, master: SecurityMaster) -> None:
        self._context = context
        self._master = master
        self._aliases = master.names.aliases

    def resolve(self, message: Message) -> Message:
        """Return a message of a file with the names that its tickers have here."""
        match message:
            case Security(origin=str(origin)):
                name = self._own_name(message)
                aliases = {**self._aliases.get(origin, {}), message.security: name}
                company = message.company and aliases.get(message.company, message.company)
                changes: dict[str, object] = {"security": name, "company": company}
            case Prices(origin=str(origin)) if aliases := self._aliases.get(origin, {}):
                changes = {"prices": _renamed(message.prices, aliases)}
            case Portfolio() if aliases := self._aliases.get(message.portfolio, {}):
                lines = [
                    line.model_copy(update={"security": aliases.get(line.security, line.security)})
                    for line in message.lines or ()
                ]
                changes = {"holdings": _renamed(message.holdings, aliases), "lines": lines}
            case _:
                return message
        return message.model_copy(update=changes)

    def remember(self, sent: Input, resolved: Input) -> None:
        """Note what a definition that has applied was taken for."""
        if not (isinstance(sent, Security) and isinstance(resolved, Security) and sent.origin):
            return
        ticker, name = sent.security, resolved.security
        if name == ticker:
            self._aliases.get(sent.origin, {}).pop(ticker, None)
        elif self._aliases.setdefault(sent.origin, {}).get(ticker) != name:
            self._aliases[sent.origin][ticker] = name
            self._context.announce(
                "shared_ticker",
                ticker,
                f"In {sent.origin}, {ticker} has another country or issuer than the {ticker} that "
                f"is known. It is taken for another security, {name}.",
                security=name,
                portfolio=sent.origin,
            )

    def _own_name(self, message: Security) -> str:
        ticker = message.security
        for number in count(1):
            qualified = f"{ticker}.{message.country}" + (f"#{number - 1}" if number > 2 else "")
            name = ticker if number == 1 else qualified
            listing = self._master.listing(name)
            if listing is None or _is_same(listing, message):
                break
        return name


def _is_same(listing: Listing, message: Security) -> bool:
    """Publishers differ on a company's country, so names decide where both have one."""
    is_same_country = message.country in (None, listing.country)
    if not (listing.terms.name and message.name):
        return is_same_country
    return could_be_one_issuer(listing.terms.name, message.name, strictly=not is_same_country)


def _renamed(figures: Mapping[str, _Figure], aliases: Mapping[str, str]) -> dict[str, _Figure]:
    return {aliases.get(name, name): figure for name, figure in figures.items()}
