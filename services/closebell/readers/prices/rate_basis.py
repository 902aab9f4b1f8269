"""Works out what a table's exchange rates are against, and which way round they are."""

import re

from closebell.readers.prices.pairs import Pair, is_usual
from closebell.readers.reading import UnreadableError, listed
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.places import currency_named

_STATED = re.compile(
    r"\b(?:[Pp]er|[Ii]n|[Aa]gainst|[Bb]ase(?: [Cc]urrency)?\W*) ?(?:the |1 )?((?:U\.?S\.? )?\w+)"
)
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
        table = self._table
        texts = [*map(str, table.titles), *(column.heading for column in table.headings.named)]
        named = (currency_named(name) for text in texts for name in _STATED.findall(text))
        stated = {one[0] for one in named if one and figures.get(one[0], 1) == 1}
        stated |= {
            one.currency for one in table.headings.named if one.currency and "per" in one.words
        } - {*figures}
        given = stated.pop() if len(stated) == 1 else table.reading.settings.default_currency
        given = "USD" if figures.get("USD") == 1 and self._usual_base else given
        usual = self._usual_base if "USD" not in figures else None if "EUR" in figures else "EUR"
        base = given or usual or "USD" * ("USD" in figures)
        misses = [self._misses(figures, base, inverse) for inverse in (False, True)]
        self._is_inverse = misses[1] < misses[0] or (misses[1] == misses[0] and self._has_units)
        is_belied = (
            not given
            and usual == "EUR"
            and (self._is_inverse or is_usual(("EUR", "USD"), figures["USD"]) is False)
        )
        if (
            not base
            or is_belied
            or (not given and not usual and (self._is_inverse or len(figures) < 2))
        ):
            raise UnreadableError(
                f"rate: the table does not say what {listed(figures, 3)} are quoted against. Give "
                "that currency with --default-currency or, if they are units per US dollar, "
                "--read-as rates.",
                table.line,
            )
        if misses[0] == misses[1] and not self._has_units and base not in _IN_WORDS:
            code = next(iter(figures))
            raise UnreadableError(
                f"rate: the table does not show which way round its rates are. Head them as "
                f"pairs, such as {code}{base} for the price of one {code}.",
                table.line,
            )
        self._base = base
        how = f"prices in {base}" if self._is_inverse else f"units per {_IN_WORDS.get(base, base)}"
        table.reading.note(f"its rates are read as {how}; see --default-currency.")

    def _misses(self, figures: dict[str, float], base: str, is_inverse: bool) -> int:
        pairs = self._pairs(figures, base, is_inverse)
        return sum(is_usual(pair, price) is False for pair, price in pairs.items())

    def _pairs(
        self, figures: dict[str, float], base: str, is_inverse: bool, tells: bool = False
    ) -> dict[Pair, float]:
        """Cross the rates through the dollar, if it is among them."""
        units = {code: 1 / one if is_inverse else one for code, one in figures.items()}
        hundreds = [
            code
            for code, one in units.items()
            if is_inverse
            and is_usual((base, code), one) is False
            and is_usual((base, code), one * 100)
        ]
        hundreds = list(units) if "USD" in hundreds else hundreds  # Then so are the unknown ones.
        units |= {code: units[code] * 100 for code in hundreds}
        if hundreds and tells:
            self._table.reading.note(
                f"by their sizes, these are for 100 units: {listed(hundreds)}."
            )
        units.setdefault(base, 1.0)
        pivot = "USD" if "USD" in units else base
        return {(pivot, code): one / units[pivot] for code, one in units.items() if code != pivot}
