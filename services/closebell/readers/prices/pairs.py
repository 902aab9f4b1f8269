"""Currency pairs, whose prices are exchange rates."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

from closebell.readers.reading import FileReading, Item, listed
from closebell.readers.vocabulary.names import PAIRS, WORDS
from closebell.readers.vocabulary.places import currency_codes, currency_named

#: The currency that is priced, and the one that it is priced in.
Pair = tuple[str, str]

#: Codes that, unlike ALL, AMD or COP, are hardly ever tickers.
MAJORS = frozenset({"USD", "EUR", "JPY", "GBP", "CHF"})
_USUAL: dict[str, list[float]] = WORDS["usual_rates"]
_BETWEEN = re.compile(r"(/| per | to | in |=)", re.IGNORECASE)
_PAIR = re.compile(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=[XR]?|\.FOREX|(?: \w+)? CURNCY)?|([A-Z]{3})=X")


def pair_named(name: str) -> Pair | None:
    """Read EURUSD, EUR/USD, Yahoo's JPY=X, or the code of a publisher's series."""
    matches = ((re.fullmatch(code, name), pair) for code, pair in PAIRS.items() if len(name) > 4)
    series = next((found.expand(pair) for found, pair in matches if found), None)
    if not (parts := _PAIR.fullmatch(series or name.upper().removeprefix("C:"))):
        return _pair_in_words(name)
    pair = ("USD", parts[3]) if parts[3] else (parts[1], parts[2])
    is_known = series or MAJORS & {*pair} or len(name) > 6
    return pair if is_known and pair[0] != pair[1] and currency_codes() >= {*pair} else None


def _pair_in_words(name: str) -> Pair | None:
    """Read "US dollar/Euro", "USD per EUR" and "EUR to USD" as the price of a euro."""
    if len(parts := _BETWEEN.split(name)) != 3:
        return None
    first, second = currency_named(parts[0]), currency_named(parts[2])
    if not first or not second or first[0] == second[0] or first[1] * second[1] != 1:
        return None
    return (second[0], first[0]) if parts[1].lower() in ("/", " per ") else (first[0], second[0])


def is_usual(pair: Pair, price: float, slack: float = 1.2) -> bool | None:
    """Tell whether a pair has been near this price since 1999, if that is known."""
    if not all(code in _USUAL for code in pair):
        return None
    (least_base, most_base), (least, most) = (_USUAL[code] for code in pair)
    return least / most_base / slack <= price <= most / least_base * slack


def rate_messages(
    reading: FileReading, day: date | None, line: int, prices: Mapping[Pair, float]
) -> Iterator[Item]:
    """Yield one day's rates in units per US dollar, crossing the pairs that have no dollar."""
    rates, left = {"USD": 1.0}, dict(prices)
    for pair, price in prices.items():
        if is_usual(pair, price, 3) is False and is_usual(pair, 1 / price):
            reading.note(f"{'/'.join(pair)} is read as {pair[0]} per {pair[1]}, as its size shows.")
            left[pair] = 1 / price
        elif is_usual(pair, price, 300) is False:
            error = f"rate: {price:g} is far too odd for {''.join(pair)}. Check its --decimal-mark."
            yield reading.refusal(error, line)
            del left[pair]
    while linked := [pair for pair in left if pair[0] in rates or pair[1] in rates]:
        for base, quoted_in in linked:
            price = left.pop((base, quoted_in))
            if base in rates:
                rates.setdefault(quoted_in, rates[base] * price)
            else:
                rates[base] = rates[quoted_in] / price
    del rates["USD"]
    if rates:
        yield reading.message({"type": "fx", "date": day, "rates": rates}, line)
    if left:
        yield reading.refusal(
            f"rate: nothing links {listed(map(''.join, left))} to the US dollar on this day. "
            "Add the dollar's rate for one of the currencies.",
            line,
        )
