"""Numbers as people write them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from babel.numbers import list_currencies

from closebell.readers.reading import BadValueError, quoted
from closebell.readers.settings import DecimalMark
from closebell.readers.vocabulary.names import SIGNS

#: Powers of ten, by the word or letter that stands for them.
SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "000", "000s", "1000", "tsd", "tkr"), 3),
    **dict.fromkeys(("lakh", "lakhs", "lacs"), 5),
    **dict.fromkeys(("crore", "crores", "cr"), 7),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "mil", "million", "millions"), 6),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 9),
    **dict.fromkeys(("t", "tn", "trillion", "trillions"), 12),
}

#: These go before the unit, as in 百万円.
EASTERN_SCALES = {
    **dict.fromkeys(("千", "仟", "천"), 3),
    **dict.fromkeys(("万", "萬", "만"), 4),
    **dict.fromkeys(("百万", "百萬", "백만"), 6),
    **dict.fromkeys(("億", "亿", "억"), 8),
}
SCALES |= EASTERN_SCALES

_SIGN = r"(?:[A-Z]{0,2}[$€£¥₩₹₺₪₱฿]|[A-Z]{3}|kr\.?|zł|Rs\.?|Kč|[円株元원])"
_WRITTEN = re.compile(
    rf"(?P<before>(?:[-+(] ?)?(?:(?P<sign>{_SIGN}) ?)?[-+(]? ?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf" ?(?P<scale>(?i:{'|'.join(word for word in SCALES if word.isalpha())}))?"
    rf"(?P<after>[)-]? ?(?:%|(?P<unit>{_SIGN}))?\)?)"
)
_WHOLE = "[0-9]*|[1-9][0-9]{{0,2}}(?:[{0}' ][0-9]{{3}})+|[1-9][0-9]?(?:{1}[0-9]{{2}})+{1}[0-9]{{3}}"
_DIGITS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(rf"({_WHOLE.format(',', ',')})(?:\.([0-9]*))?"),
    "comma": re.compile(rf"({_WHOLE.format('.', ' ')})(?:,([0-9]+))?"),
}
_USUAL = re.compile(r"-?\$?(?:[0-9]{1,20}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,6})(?:\.[0-9]{1,20})?%?")
_CURRENCIES = SIGNS | {"$": "USD", "¥": "JPY"}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_NO_MARKS = str.maketrans("", "", ",.' ")
_LONGEST = 60


@dataclass(frozen=True, slots=True)
class Written:
    """A number taken apart. Which of its marks is the decimal one may still be open."""

    #: Its digits with a decimal point, for each decimal mark under which it is well formed.
    readings: dict[DecimalMark, str]
    exponent: int
    is_percent: bool
    has_scale: bool
    currency_sign: str | None

    @property
    def depends_on_mark(self) -> bool:
        return len(self.readings) == 1 or self.readings["point"] != self.readings["comma"]

    @property
    def currency(self) -> str | None:
        sign = self.currency_sign or ""
        return _CURRENCIES.get(sign, sign if len(sign) == 3 and sign.isalpha() else None)

    def value(self, mark: DecimalMark, power: int = 0) -> float:
        """Return the number times ten to `power`, rounded once."""
        return float(f"{self.readings[mark]}e{self.exponent + power}")


def is_number(text: str) -> bool:
    return _USUAL.fullmatch(text) is not None or take_apart(text) is not None


def take_apart(text: str) -> Written | None:
    """Return the parts of a number, or None if `text` is not one."""
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        # Superscripts mark footnotes, and must not become digits.
        if any(unicodedata.category(letter) == "No" for letter in text):
            return None
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    if not (parts := _WRITTEN.fullmatch(text)) or not parts["digits"].strip(".,"):
        return None
    sign = parts["sign"] or parts["unit"]
    if sign and sign.isupper() and len(sign) == 3 and sign.isalpha() and sign not in _codes():
        return None  # It is a code such as PFM001.
    around = parts["before"] + parts["after"]
    minuses = around.count("-") + around.count("(")
    if around.count("(") != around.count(")") or minuses > 1:
        return None
    readings = {
        mark: f"{'-' * minuses}{digits[1].translate(_NO_MARKS) or 0}.{digits[2] or 0}"
        for mark, pattern in _DIGITS.items()
        if (digits := pattern.fullmatch(parts["digits"]))
    }
    scale = SCALES[parts["scale"].lower()] if parts["scale"] else 0
    exponent = int(parts["exponent"] or 0) + scale - 2 * ("%" in around)
    return Written(readings, exponent, "%" in around, bool(scale), sign) if readings else None


@cache
def _codes() -> frozenset[str]:
    return frozenset({*list_currencies(), *SIGNS, "GBX", "ZAC", "ILA", "NIS"})


def finite(value: float, text: str) -> float:
    if not math.isfinite(value):
        raise BadValueError(f"{quoted(text)} is too large. Give a real figure.")
    return value
