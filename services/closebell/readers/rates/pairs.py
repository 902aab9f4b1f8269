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
_USUAL_SINCE = 1999
_BETWEEN = re.compile(r"(/| per | to | in |=)", re.IGNORECASE)
_PAIR = re.compile(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=[XR]?|\.FOREX|(?: \w+)? CURNCY)?|([A-Z]{3})=X")


def pair_named(name: str) -> Pair | None:
    """Read EURUSD, EUR/USD, Yahoo's JPY=X, or the code of a publisher's series."""
    matches = (
        (re.fullmatch(code, name.upper()), pair) for code, pair in PAIRS.items() if len(name) > 4
    )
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
    if not all(code in _USUAL or (code in currency_codes() and code[0] != "X") for code in pair):
        return None
    (least_base, most_base), (least, most) = (_USUAL.get(code, _USUAL["other"]) for code in pair)
    if not least / most_base / slack <= price <= most / least_base * slack:
        return False
    return all(code in _USUAL for code in pair) or None


def _right_way_round(reading: FileReading, prices: Mapping[Pair, float]) -> dict[Pair, float]:
    """Rates against one base all go the same way, also those whose usual size is not known."""

    def gain(units: int) -> int:
        """How many more are usual as the prices of so many units of the other currency."""
        each = prices.items()
        return sum(bool(is_usual(p, units / one)) - bool(is_usual(p, one)) for p, one in each)

    gains = {units: gain(units) for units in (1, 100)}
    units = max(gains, key=gains.__getitem__)
    are_all = len({base for base, _ in prices}) == 1 and gains[units] > max(1, len(prices) / 4)
    turned = {
        pair: (units if are_all else 1) / one
        for pair, one in prices.items()
        if are_all or (is_usual(pair, one, 3) is False and is_usual(pair, 1 / one))
    }
    if turned:
        told = "its rates are" if are_all else f"{listed(map('/'.join, turned))} is"
        how = ", and for 100 units" if are_all and units > 1 else ""
        reading.note(f"{told} read the other way round{how}, as the usual sizes show.")
    return {**prices, **turned}


def rate_messages(
    reading: FileReading, day: date | None, line: int, prices: Mapping[Pair, float]
) -> Iterator[Item]:
    """Yield one day's rates in units per US dollar, crossing the pairs that have no dollar."""
    if day is None or day.year >= _USUAL_SINCE:
        prices = _right_way_round(reading, prices)
        for pair in [pair for pair, price in prices.items() if is_usual(pair, price, 300) is False]:
            error = f"rate: {prices.pop(pair):g} is none of {''.join(pair)}. See --decimal-mark."
            yield reading.refusal(error, line)
    rates, left = {"USD": 1.0}, dict(prices)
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
