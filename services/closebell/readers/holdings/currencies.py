"""Works out the currency of each figure in a holdings table."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from closebell.readers.holdings.columns.claims import is_in_one_currency
from closebell.readers.holdings.columns.layout import Layout
from closebell.readers.holdings.positions import HoldingLine, worth
from closebell.readers.tables.headings import Column
from closebell.readers.vocabulary.places import currency_codes, currency_named, market_of

#: Two ratios that are closer than this show one currency.
_SAME = 0.02
#: These are all written "Rs".
_RUPEES = ("INR", "LKR", "MUR", "NPR", "PKR")
_WHOLE_UNITS = {"GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}

_STATED = re.compile(
    r"(?i:currency|währung|devise|valuta|divisa|(?:values?|amounts?|expressed) in)\W+([A-Z]{3})\b"
)

_Lines = list[HoldingLine]


def settle_currencies(lines: _Lines, layout: Layout) -> str | None:
    """Give each line the currency of its price and value. Return the fund's, if the file shows it.

    Where the values are all in the fund's currency, a price in another is dropped, to be worked
    out from the value.
    """
    if len(signs := {line.signed_currency for line in lines} - {None}) > 1:
        for line in lines:
            line.currency = line.currency or line.signed_currency
    reading, value = layout.table.reading, layout.figures.value
    if layout.figures.price:
        _take_from_markets(lines, layout)
    stated = {line.currency for line in lines if line.currency}
    is_market_only = bool(layout.labels.market_currency and not layout.labels.currency)
    _convert_at_stated_rates(lines)
    if stated and not _are_common(lines, layout, is_market_only):
        if value and len(stated) > 1 and not (layout.figures.price or layout.figures.weight):
            reading.note(
                "each value is taken to be in its own line's currency. If all are in one, give "
                "--column currency= and --default-currency."
            )
        usual = reading.settings.default_currency or (min(stated) if len(stated) == 1 else "USD")
        for line in lines:
            line.currency = line.currency or usual
        return usual if {line.currency for line in lines} == {usual} else None
    flag = reading.settings.default_currency
    named = (value and value.currency) or _stated_base(layout) or flag
    named = flag if value and "rs" in value.words and flag in _RUPEES else named
    base = named or _shown_base(lines) or _in_headings(layout)
    base = base or (signs.pop() if len(signs) == 1 and not stated else None)
    if not named and (value or layout.figures.price):
        how = "as its figures, signs or headings show" if base else "since the file does not say"
        reading.note(f"amounts are taken as {base or 'USD'}, {how}; see --default-currency.")
    for line in lines:
        own, line.currency = line.currency, base or "USD"
        if own in (None, line.currency) or is_market_only:
            continue
        if line.value is None and line.price:
            line.currency = own
        else:
            line.quoted_in, line.price = own, None
    return base


def _take_from_markets(lines: _Lines, layout: Layout) -> None:
    """The price of SAP.DE is in euros, beside one in dollars, unless the values are converted.

    Only the weights can show that they are not.
    """
    # A dollar sign may be any country's.
    if any(line.currency or line.signed_currency not in (None, "USD") for line in lines):
        return
    markets = [None if line.is_cash else market_of(line.security) for line in lines]
    found = [market[1] if market else None for market in markets]
    held = {code for code, line in zip(found, lines, strict=True) if not line.is_cash}
    if len(held) < 2:
        return
    usual = layout.table.reading.settings.default_currency or "USD"
    tried = [replace(line, currency=code or usual) for line, code in zip(lines, found, strict=True)]
    if layout.figures.weight:
        is_shown = _assets_differ(tried, layout)
    else:
        is_shown = not (layout.figures.value or any(line.signed_currency for line in lines))
    if is_shown:
        layout.table.reading.note("prices are in the currencies of the markets that end tickers.")
        for line, code in zip(lines, found, strict=True):
            line.currency = code or usual


def _assets_differ(lines: _Lines, layout: Layout) -> bool | None:
    """Tell whether the weights give the fund another size in each currency, if it has several."""
    least = 25 * layout.rounding("weight")
    weighed = [line for line in lines if (line.weight or 0) > least and not line.is_contract]
    assets = _by_currency(weighed, lambda line: (worth(line) or 0.0) / (line.weight or 1))
    return max(assets.values()) / min(assets.values()) > 1 + 3 * _SAME if len(assets) > 1 else None


def _convert_at_stated_rates(lines: _Lines) -> None:
    """Convert the values, unless their prices show that they are converted already."""
    foreign = [line for line in lines if line.rate_to_base not in (None, 1)]
    ratios = _by_currency(foreign, _value_over_price)
    if all(map(_is_same_currency, ratios.values())):
        for line in foreign:
            if line.value is None and line.shares and line.price:
                line.value = line.shares * line.price
            line.value = line.value and line.value * (line.rate_to_base or 1.0)


def _are_common(lines: _Lines, layout: Layout, by_default: bool) -> bool:
    """Tell whether the values are in one currency that is not simply every line's own."""
    value = layout.figures.value
    if any(line.rate_to_base for line in lines) or (value and is_in_one_currency(value)):
        return True
    if value is None:
        return by_default
    if layout.figures.weight and not any(line.currency for line in lines if line.shares):
        return True  # The column only says which currency each bank account is in.
    if (differ := _assets_differ(lines, layout)) is not None:
        return not differ
    rates = _by_currency(lines, _value_over_price)
    if not rates and _in_headings(layout) and len({line.currency for line in lines}) > 1:
        return True
    slack = _SAME if len(rates) > 1 else 5 * _SAME
    is_in_pence = any(abs(rates.get(code, 1) / 0.01 - 1) < _SAME for code in _WHOLE_UNITS)
    is_converted = not all(_is_same_currency(rate, slack) for rate in rates.values())
    return is_converted or (is_in_pence and len(rates) == 1) or by_default


def _stated_base(layout: Layout) -> str | None:
    table = layout.table
    cells = [table.cell(row, layout.labels.base_currency).upper() for row in table.sample]
    titles = [" ".join(row.filled()) for row in table.titles]
    cells += [code for title in titles for code in _STATED.findall(title)]
    # A broker may sum up the account under the name of each currency that it has.
    labels = [named for title in titles if (named := currency_named(title.partition(":")[0][:40]))]
    cells += [code for code, _ in labels] * (len(labels) == 1)

    def distinct(column: Column | None) -> set[str]:
        return {table.cell(row, column) for row in table.sample} - {""}

    # Beside currencies that differ, a column of just one is that of the figures.
    if len(distinct(layout.labels.currency)) > 1:
        cells += [min(own) for own in map(distinct, table.headings.named) if len(own) == 1]
    return next((cell for cell in cells if cell in currency_codes()), None)


def _in_headings(layout: Layout) -> str | None:
    """Return the one currency that other headings name, as in "Cost (SEK)": the account's."""
    named = {column.currency for column in layout.table.headings.named} - {None}
    return named.pop() if len(named) == 1 and not layout.figures.price else None


def _shown_base(lines: _Lines) -> str | None:
    """Return the one currency that needs no converting: its cash is worth its own amount."""
    cash = [line for line in lines if line.classed.asset_class == "deposit" and line.shares]
    for rates in (
        _by_currency(lines, lambda line: line.rate_to_base),
        _by_currency(cash, lambda line: line.value and line.value / (line.shares or 1)),
        _by_currency(lines, _value_over_price),
    ):
        ones = {code for code, rate in rates.items() if abs(rate - 1) < 0.001}
        ones |= {
            whole
            for code, whole in _WHOLE_UNITS.items()
            if abs(rates.get(code, 0) * 100 - 1) < 0.001
        }
        if len(ones) == 1:
            return ones.pop()
    return None


def _value_over_price(line: HoldingLine) -> float | None:
    if line.is_cash or not (line.value and line.shares and line.price):
        return None
    ratio = line.value / (line.shares * line.price)
    if line.is_debt and _is_same_currency(ratio, 4 * _SAME):
        return 1.0  # Its value may include accrued interest.
    return ratio


def _is_same_currency(ratio: float, slack: float = _SAME) -> bool:
    return any(abs(ratio / unit - 1) < slack for unit in (1, 0.01))


def _by_currency(lines: _Lines, ratio: Callable[[HoldingLine], float | None]) -> dict[str, float]:
    found = defaultdict(list)
    for line in lines:
        if line.currency and (each := ratio(line)) and each > 0:
            found[line.currency].append(each)
    return {currency: median(ratios) for currency, ratios in found.items()}
