"""Works out what a table's exchange rates are against, and which way round they are."""

import re

from closebell.readers.rates.pairs import Pair, is_usual
from closebell.readers.reading import UnreadableError, listed
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.places import currency_named

_STATED = re.compile(
    r"\b(?:[Pp]er|[Ii]n|[Aa]gainst|[Bb]ase(?: [Cc]urrency)?\W*) ?(?:the |1 )?((?:U\.?S\.? )?\w+)"
)
#: A rate may be the price of so many units, and not say so.
_COUNTS = (100, 1_000)
_IN_WORDS = {"USD": "US dollar", "EUR": "euro"}


class RateBasis:
    """Turns figures by currency into pairs. The first day that it is given settles how."""

    def __init__(self, table: Table, usual_base: str | None, *, has_units: bool) -> None:
        self._table, self._usual_base, self._has_units = table, usual_base, has_units
        self._base: str | None = None
        #: The figures are the prices of the currencies in the base, and not of the base in them.
        self._is_inverse = False

    def pairs(self, figures: dict[str, float]) -> dict[Pair, float]:
        if figures and self._base is None:
            self._settle(figures)
        return self._pairs(figures, self._base or "", self._is_inverse, tells=True)

    def _settle(self, figures: dict[str, float]) -> None:
        """Of the bases that are said or usual, take the one under which the sizes fit best."""
        bases = self._bases(figures)
        misses = {
            (base, way): self._misses(figures, base, way)
            for base in bases
            for way in (self._has_units, not self._has_units)
        }
        # The euro and the dollar are only assumed, so the figures must be units per one of them.
        for base in (base for base, is_said in bases.items() if not is_said and "USD" in figures):
            del misses[base, True]
            gain = misses[base, False] - self._misses(figures, base, True)
            # Against a third currency, nothing but the sizes tells which way round they are.
            is_open = gain == 0 and base == "USD" and figures["USD"] != 1
            is_odd = base == "EUR" and is_usual((base, "USD"), figures["USD"]) is False
            if gain > 0 or is_open or is_odd:
                del misses[base, False]
        best = [reading for reading, count in misses.items() if count == min(misses.values())]
        if best and best[0][0] == "USD" and "USD" not in figures and not bases["USD"]:
            if self._table.reading.settings.read_as:
                best = [("USD", False)]
            elif 2 * self._misses(figures, *best[0], slack=3) > len(figures):
                best = []
        if not best:
            raise UnreadableError(
                f"rate: the table does not say what {listed(figures, 3)} are quoted against. Give "
                "that currency with --default-currency or, if they are units per US dollar, "
                "--read-as rates.",
                self._table.line,
            )
        base, self._is_inverse = best[0]
        is_open = (base, not self._is_inverse) in best and base not in _IN_WORDS
        if not self._has_units and (is_open or ([*figures] == ["USD"] and best[-1][0] != base)):
            pair = f"{next(iter(figures))}{best[-1][0]}"
            raise UnreadableError(
                "rate: the table does not show which way round its rates are. Head them as pairs, "
                f"such as {pair} for the price of one {pair[:3]}.",
                self._table.line,
            )
        self._base = base
        how = f"prices in {base}" if self._is_inverse else f"units per {_IN_WORDS.get(base, base)}"
        self._table.reading.note(f"its rates are read as {how}; see --default-currency.")

    def _bases(self, figures: dict[str, float]) -> dict[str, bool]:
        """Return the possible bases, likeliest first, and whether the file or a flag says so."""
        columns = self._table.headings.named
        texts = [*map(str, self._table.titles), *(column.heading for column in columns)]
        named = (currency_named(name) for text in texts for name in _STATED.findall(text))
        codes = [one[0] for one in named if one] + [c.currency for c in columns if "per" in c.words]
        if len(stated := {code for code in codes if code and figures.get(code, 1) == 1}) == 1:
            return {stated.pop(): True}
        if figures.get("USD") == 1 and self._usual_base:
            return {"USD": True}
        # The flag holds for every file of a command, so it may be meant for another.
        flag = self._table.reading.settings.default_currency
        said = {flag: True} if flag and figures.get(flag, 1) == 1 else {}
        if "USD" not in figures:
            return ({self._usual_base: False} if self._usual_base else {}) | said
        return said or {"USD": False} if "EUR" in figures else {"EUR": False} | said

    def _misses(
        self, figures: dict[str, float], base: str, is_inverse: bool, slack: float = 1.2
    ) -> int:
        pairs = self._pairs(figures, base, is_inverse)
        return sum(is_usual(pair, price, slack) is False for pair, price in pairs.items())

    def _pairs(
        self, figures: dict[str, float], base: str, is_inverse: bool, tells: bool = False
    ) -> dict[Pair, float]:
        """Cross the rates through the dollar, if it is among them."""
        units = {code: 1 / one if is_inverse else one for code, one in figures.items()}
        for count in _COUNTS if is_inverse else ():
            codes = [
                code
                for code, one in units.items()
                if is_usual((base, code), one) is False and is_usual((base, code), one * count)
            ]
            codes = list(units) if "USD" in codes else codes  # Then so are the unknown ones.
            units |= {code: units[code] * count for code in codes}
            if codes and tells:
                which = "all" if "USD" in codes else listed(sorted(codes))
                self._table.reading.note(f"by their sizes, these are for {count:,} units: {which}.")
        units.setdefault(base, 1.0)
        pivot = "USD" if "USD" in units else base
        return {(pivot, code): one / units[pivot] for code, one in units.items() if code != pivot}
