"""Turns holdings into a portfolio or an index, with its securities and their prices."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from closebell.messages.inputs.prices import Prices
from closebell.methodology.funds.lines import FundLine
from closebell.readers.holdings.fund_lines import as_fund_line
from closebell.readers.holdings.holdings import Holdings, holdings_in
from closebell.readers.holdings.positions import HoldingLine, worth
from closebell.readers.holdings.reconciling import size_cash_by_weight, stated_assets
from closebell.readers.prices.batches import Quote, price_messages
from closebell.readers.reading import FileReading, Item, UnreadableError, guarded, listed, quoted
from closebell.readers.tables.table import Table

_NOMINAL_ASSETS = 1e9
_NOMINAL_PRICE = 100.0
_HUNDREDTHS = ("GBX", "ZAc", "ILA")


def read_holdings(table: Table) -> Iterator[Item]:
    for holdings in holdings_in(table):
        yield from _messages(holdings, table)


def read_sheets(tables: list[Table], reading: FileReading) -> Iterator[Item]:
    """Read a workbook with a fund on each sheet, or only the sheet that `--fund` names."""
    asked = (reading.settings.fund or "").casefold()
    chosen = [table for table in tables if asked in ("", table.sheet.name.casefold())]
    if not chosen:
        names = listed(quoted(table.sheet.name) for table in tables)
        raise UnreadableError(f"--fund: the sheets {names} each hold a fund. Name one, or none.", 1)
    for table in chosen:
        settings = reading.settings.model_copy(update={"fund": table.sheet.name})
        table.reading = replace(reading.of_sheet(table.sheet.name), settings=settings)
        yield from guarded(partial(read_holdings, table), table.reading)


def _messages(holdings: Holdings, table: Table) -> Iterator[Item]:
    reading, figures = table.reading, holdings.layout.figures
    if figures.quantity is None:
        holdings.layout.require_no_spare("quantity")
    if not (any(figures[1:]) or reading.settings.holdings_only):
        holdings.layout.require_no_spare("price")
    yield from holdings.refusals
    _fill_in_values(holdings, reading)
    positions, origin = [], None if reading.settings.as_index else holdings.fund
    is_one_currency = len({position.currency for position in holdings.positions}) == 1
    valued = (one for one in holdings.positions if one.value)
    lacking = [one.security for one in valued if one.shares is None and not one.price]
    if lacking and not figures.quantity:
        reading.note("it has no quantities or prices, so both are nominal, not the market's.")
    elif lacking:
        reading.note(f"these have no quantity or price, so both are nominal: {listed(lacking)}.")
    for position in holdings.positions:
        _fill_in_shares_and_price(position, is_one_currency)
        if position.shares is None:
            yield reading.refusal("quantity: is missing. Fill it in.", position.line)
        elif reading.settings.holdings_only:
            positions.append(position)
        else:
            yield (item := reading.message(_security(position, origin, reading), position.line))
            positions += [position] if item[0].message else []
    has_cash = math.fsum(worth(line) or 0.0 for line in holdings.cash) > 0
    if not positions and (holdings.refusals or reading.settings.as_index or not has_cash):
        return
    if not reading.settings.holdings_only:
        quotes = [
            Quote(one.line, one.security, one.price, None, one.currency)
            for one in positions
            if one.price
        ]
        for checked, source in price_messages(reading, None, quotes):
            if origin and isinstance(checked.message, Prices):
                prices = checked.message.model_copy(
                    update={"as_of": holdings.day, "origin": origin}
                )
                yield replace(checked, message=prices), source
            else:
                yield checked, source
    if reading.settings.as_index:
        fields = {"type": "index", "index": holdings.fund, "method": "market_cap"}
        members = {"securities": [position.security for position in positions]}
        yield reading.message({**fields, "name": holdings.name, **members}, table.line)
    else:
        yield from _portfolio(holdings, positions, reading, table.line)


def _security(position: HoldingLine, origin: str | None, reading: FileReading) -> dict[str, Any]:
    if position.country is None:
        reading.note("holdings with no country are put in the US; see --default-country.")
    return {
        "type": "security",
        "security": position.security,
        "shares": position.shares,
        "country": position.country or "US",
        "currency": position.quoted_in or position.currency,
        "company": position.company,
        "group": position.group,
        "name": position.name,
        "sector": position.sector,
        # Shares held must not replace shares outstanding, unless they are to weight an index.
        "if_new": None if reading.settings.as_index else True,
        "origin": origin,
    }


def _portfolio(
    holdings: Holdings, positions: list[HoldingLine], reading: FileReading, line: int
) -> Iterator[Item]:
    balances = [balance for balance in holdings.balances if worth(balance)]
    currency = (balances or positions)[0].currency
    is_one_currency = {line.currency for line in positions} == {
        currency
    } and currency not in _HUNDREDTHS
    for other in (balance for balance in balances if balance.currency != currency):
        yield reading.refusal(
            f"currency: a portfolio's cash is in one currency, here {currency}, and this line is "
            f"in {other.currency}. Convert it.",
            other.line,
            other.security,
        )
    fields: dict[str, Any] = {
        "type": "portfolio",
        "portfolio": holdings.fund,
        "name": holdings.name,
        "holdings": {position.security: position.shares for position in positions},
        "cash": math.fsum(worth(one) or 0.0 for one in balances if one.currency == currency),
        "currency": currency if balances or is_one_currency else None,
        "as_of": holdings.day,
    }
    if (settings := reading.settings).regime:
        if rest := holdings.unlisted:
            reading.note(f"{rest.value:,.2f} of the fund has no line, and is sent as an accrual.")
        parts = [line for line in holdings.balances if line.currency == currency or not worth(line)]
        lines = [*filter(None, map(_held_line, positions)), *map(_cash_line, parts)]
        fields |= {
            "regime": settings.regime,
            "lines": lines,
            "group_limit": settings.group_limit,
            "fund_limit": settings.fund_limit,
            "state_paper_authorised": settings.state_paper_authorised,
        }
    yield reading.message(fields, line)


def _held_line(position: HoldingLine) -> dict[str, Any] | None:
    """Return a `PortfolioLine` of what a holding's `security` message does not say, if anything."""
    line = as_fund_line(position, 0.0)
    is_own_issuer = line.issuer == position.security and not position.company
    terms = _stated(
        **_terms(line),
        asset_class=line.asset_class != "share" and line.asset_class,
        issuer=not is_own_issuer and line.issuer,
        is_issuer_unknown=line.issuer is None and position.has_issuer,
    )
    return {"security": line.security, **terms} if terms else None


def _cash_line(part: HoldingLine) -> dict[str, Any]:
    line = as_fund_line(part, worth(part) or 0.0)
    terms = _stated(**_terms(line), asset_class=line.asset_class, issuer=line.issuer)
    return {"security": line.security, "value": line.value, **terms}


def _terms(line: FundLine) -> dict[str, Any]:
    names = ("group", "exposure", "is_us_government", "is_over_the_counter", "namesake")
    return {name: getattr(line, name) for name in names}


def _stated(**fields: Any) -> dict[str, Any]:
    return {name: each for name, each in fields.items() if each is not None and each is not False}


def _fill_in_values(holdings: Holdings, reading: FileReading) -> None:
    """Value the lines that have only a weight, from the largest that has a value too."""
    lines = [*holdings.positions, *holdings.balances]
    unvalued = [line for line in lines if worth(line) is None and line.weight]
    if not unvalued:
        return
    anchors = [line for line in lines if (worth(line) or 0) > 0 and (line.weight or 0) > 0]
    anchor = max(anchors, key=lambda line: line.weight or 0, default=None)
    if not anchor and holdings.layout.figures.quantity:
        anchor = stated_assets(holdings.layout, holdings.whole)
    if anchor:
        per_weight = (worth(anchor) or 0) / (anchor.weight or 1)
        currency = anchor.currency or holdings.value_currency or "USD"
        reading.note(f"prices are worked out from the weights and the value of {anchor.security}.")
        size_cash_by_weight(lines, per_weight, reading)
    else:
        per_weight = _NOMINAL_ASSETS / sum(abs(line.weight or 0) for line in unvalued)
        currency = "USD"
        nominal = "quantities" if all(line.price for line in unvalued) else "prices"
        reading.note(f"it has weights and no values, so its {nominal} are nominal.")
    for line in unvalued:
        line.value, line.currency = per_weight * (line.weight or 0), currency


def _fill_in_shares_and_price(position: HoldingLine, is_one_currency: bool) -> None:
    value, price = position.value, position.price
    if not value:
        return
    if position.shares is None:
        position.price = price or _NOMINAL_PRICE
        position.shares = value / position.price
    elif not price or _is_rounded(position, is_one_currency):
        position.price = value / position.shares


def _is_rounded(position: HoldingLine, is_one_currency: bool) -> bool:
    """Tell whether the value gives a truer price than the file's, which may be cut to cents."""
    gap = abs((position.price or 0) * (position.shares or 0) - (position.value or 0))
    return gap > 0.01 and (is_one_currency or gap <= 0.005 * (position.shares or 0))
