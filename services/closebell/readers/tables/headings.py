"""Column headings, and the many names that people give one column."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from closebell.readers.tables.numbers import EASTERN_SCALES, SCALES
from closebell.readers.tables.rows import TableRow
from closebell.readers.vocabulary.names import (
    PUBLISHERS,
    ROLES,
    SIGNS,
    Publisher,
    key_by_words,
    key_of,
    known_keys,
    words_of,
    words_within,
)

__all__ = ["Column", "Headings", "cell_of", "key_of", "parse_heading"]

_BRACKETED = re.compile(r"\([^)]*\)|\[[^]]*\]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
#: Between the two languages of one heading.
_LANGUAGES = re.compile(
    r" ?[/|] ?| - |(?<=[\u3000-\ud7ff]) ?(?=[A-Za-z])|(?<=[a-z]) ?(?=[\u3000-\ud7ff])"
)
_HUNDREDTHS = {
    "GBX": re.compile(r"GBp|GBX|\(p\)|\b[Pp]ence\b"),
    "ILA": re.compile(r"0\.01 NIS|\b[Aa]gorot\b"),
}
_EASTERN_UNIT = re.compile(f"({'|'.join(EASTERN_SCALES)})([円元원株股주])(?=\\W|$)")
_SCALE_OF = re.compile(r"\b(thousands|[mb]illions) of\b")
#: What stands for a number of shares on the line of a bond or a contract.
_AS_A_COUNT = frozenset({"principal", "par", "face", "contracts"})
_PERCENT = ("pct", "percent", "percentage")
_CODES = "usd eur gbp jpy chf cad aud nzd hkd sgd sek nok dkk pln inr cny krw twd zar brl mxn"
_CODES += " czk huf ils idr myr thb rub clp aed sar vnd"
_CURRENCIES = {code: code.upper() for code in _CODES.split()} | {"rs": "INR", "euro": "EUR"}
_CURRENCIES |= {key_of(sign): code for sign, code in SIGNS.items() if sign.isalpha()}
_UNIT_WORDS = frozenset(
    {*SCALES, *_PERCENT, *_CURRENCIES, "gbx", "pence", "in", "en", "us", *"元株股"}
)

#: Other names for a column, the likeliest first. Keys are compared without their underscores.
SECURITY = (*ROLES["security"].names, *ROLES["identifier"].names)
NAME = ROLES["name"].names
COUNTRY = ROLES["country"].names
CURRENCY = ROLES["currency"].names
SECTOR = ROLES["sector"].names
DATE = ROLES["date"].names
PRICE = ROLES["price"].names
COMPANY = ("company", "ticker", "symbol", "security", "issuer", "company_id", "company_name")
PERIOD_END = (
    *("period_end", "period_end_date", "period_ending", "period_ended", "fiscal_year_end"),
    *("year_end", "year_ended", "fye", "period"),
)


@dataclass(frozen=True, slots=True)
class Column:
    position: int
    heading: str
    #: The heading in lower case, without its unit, spaces or punctuation.
    key: str = ""
    #: The power of ten that its unit stands for: -2 for percent, 6 for millions.
    power: int = 0
    currency: str | None = None
    words: frozenset[str] = frozenset()
    #: The user has said what it holds, and `key` is that role.
    is_given: bool = False
    #: The known heading that its words come to, if `key` is none.
    meaning: str | None = None

    @property
    def is_known(self) -> bool:
        """Tell whether its heading names something, be that of use or not."""
        is_named = self.is_given or self.meaning or self.key in known_keys()
        return bool(is_named or self.words & ROLES["other"].words)

    @property
    def label(self) -> str:
        """Return what `--column` may call it."""
        return self.heading or f"#{self.position + 1}"


def cell_of(row: TableRow, column: Column | None) -> str:
    return row.cells[column.position] if column and column.position < len(row.cells) else ""


@lru_cache(maxsize=4_096)
def parse_heading(position: int, heading: str, unit: str = "") -> Column:
    plain = _EASTERN_UNIT.sub(r" \1 \2", unicodedata.normalize("NFKC", heading))
    words = words_of(_CAMEL.sub(" ", _BRACKETED.sub(" ", plain)))
    units = words_of(" ".join([*_BRACKETED.findall(plain), unit]))
    every = frozenset({*words, *units})
    while len(words) > 1 and words[-1] in _UNIT_WORDS:
        units.append(words.pop())
    if len(words) > 1 and words[0] in _CURRENCIES:
        units.append(words.pop(0))
    is_percent = "%" in plain + unit or any(word in _PERCENT for word in units)
    units += _SCALE_OF.findall(plain.lower())
    power = -2 if is_percent else next((SCALES[word] for word in units if word in SCALES), 0)
    currencies = [_CURRENCIES[word] for word in units if word in _CURRENCIES]
    currencies[:0] = [code for code, sign in _HUNDREDTHS.items() if sign.search(plain + unit)]
    currencies += [
        code for sign, code in SIGNS.items() if not sign.isalpha() and sign in plain + unit
    ]
    key = "".join(words) or "percent" * is_percent
    if is_percent and f"of{key}" in ROLES["weight"].names:
        key = f"of{key}"  # "% Portfolio" is no portfolio's name.
    meaning = None
    if key not in known_keys() and len(key) < 60:
        every = every.union(*map(words_within, words))
        meaning = key_by_words(words) or _in_either_language(plain, every)
        if meaning in ROLES["weight"].names and not (is_percent or every & ROLES["weight"].words):
            meaning = None  # "Net assets" is no "% of net assets".
        if meaning in DATE and words[0].isdecimal():
            meaning = None  # "1 day" is a return.
    return Column(
        position, heading, key, power, next(iter(currencies), None), every, False, meaning
    )


def _in_either_language(heading: str, words: frozenset[str]) -> str | None:
    """Both parts must not differ, as they do in "Price/Volume" and "Price/Earnings"."""
    parts = _LANGUAGES.split(_BRACKETED.sub("", heading))
    if parts[1:] and parts[0].lower() in ("shares", "quantity") and words & _AS_A_COUNT:
        return parts[0].lower()
    if len(parts) != 2 or words & ROLES["other"].words:
        return None
    keys = [key_by_words(words_of(_CAMEL.sub(" ", part))) for part in parts]
    is_one_role = any({*keys} <= {*role.names, *role.maybe} for role in ROLES.values())
    return next(filter(None, keys), None) if is_one_role or not heading.isascii() else None


class Headings:
    """A row that may be the headings of a table. `given` maps roles to headings, as `--column`."""

    def __init__(self, columns: Iterable[Column], given: Mapping[str, str] | None = None) -> None:
        self.columns = list(columns)
        #: The roles that the user has said no column has.
        self.absent = {role for role, label in (given or {}).items() if not label}
        #: What the user has given that these headings lack.
        self.missing: dict[str, str] = {}
        self._unname_tickers()
        for role, label in (given or {}).items():
            self._give(role, label)
        written = [column.key for column in self.columns]
        self._take_meanings({*written}, {*(given or ())})
        self.named = [column for column in self.columns if column.heading or column.is_given]
        # Of "Notional %" and "Notional", the second is the amount.
        in_order = sorted(
            self.named,
            key=lambda column: column.power == -2 and column.key not in ROLES["weight"].names,
        )
        self._by_key = {column.key: column for column in reversed(in_order)}
        self._by_key |= {
            key: c
            for key, c in zip(written, self.columns, strict=True)
            if key and key not in self._by_key
        }

    def find(self, *names: str) -> Column | None:
        """Return the column that has the first of `names` that any has."""
        return next(filter(None, map(self._by_key.get, map(key_of, names))), None)

    def role(self, name: str) -> Column | None:
        return self.find(name, *ROLES[name].names)

    def security(self) -> Column | None:
        """Return the column that identifies securities. After "Symbol", "Security" is a name."""
        found = filter(None, map(self.find, SECURITY[:4]))
        first = min(found, key=lambda column: (not column.is_given, column.position), default=None)
        return first or self.find(*SECURITY)

    def has(self, *names: str) -> bool:
        return self.find(*names) is not None

    def publisher(self) -> Publisher:
        return next((one for one in PUBLISHERS if all(map(self.has, one.headings))), Publisher())

    def _take_meanings(self, keys: set[str], given: set[str]) -> None:
        """A heading is known by its words only for a role that no other has by name."""
        for at, column in enumerate(self.columns):
            if column.meaning and not column.is_given:
                name, role = next(
                    r for r in ROLES.items() if column.meaning in r[1].names + r[1].maybe
                )
                is_free = name not in given and keys.isdisjoint(role.names)
                key = column.meaning if is_free else column.key
                self.columns[at] = replace(
                    column, key=key, meaning=column.meaning if is_free else None
                )

    def _unname_tickers(self) -> None:
        """Among the tickers of a wide table, LAND, TYPE and LOW are tickers too."""
        if len(self.columns) < 3 or self.columns[0].key not in ("", *DATE):
            return
        others = [column for column in self.columns[1:] if column.heading]
        if not self.columns[0].key and others and others[0].key == "date":
            del others[0]  # The table has a margin.
        named = [column for column in others if column.is_known]
        are_short = all(len(column.key) < 5 for column in named)
        are_short &= not {"high", "low"} <= {column.key for column in named}
        if all(c.heading == c.heading.upper() for c in named) and len(named) <= len(others) * (
            0.5 if are_short and all(c.heading.isascii() for c in named) else 0.05
        ):
            for column in named:
                self.columns[self.columns.index(column)] = Column(column.position, column.heading)

    def _give(self, role: str, label: str) -> None:
        wanted = " ".join(label.casefold().split())
        chosen = next(
            (c for c in self.columns if wanted in (c.label.casefold(), f"#{c.position + 1}")), None
        )
        if chosen is None and (unit := _BRACKETED.findall(label)[-1:]):  # "Shares (millions)"
            bare = label.removesuffix(unit[0]).strip().casefold()
            if chosen := next((c for c in self.columns if c.label.casefold() == bare), None):
                at = self.columns.index(chosen)
                chosen = self.columns[at] = parse_heading(chosen.position, chosen.heading, unit[0])
        if label and chosen is None:
            self.missing[role] = label
            return
        rivals = {key_of(role), *(ROLES[role].names if role in ROLES and not label else ())}
        for at, column in enumerate(self.columns):
            if column is chosen:
                self.columns[at] = replace(column, key=key_of(role), is_given=True, meaning=None)
            elif column.key in rivals and not column.is_given:
                self.columns[at] = replace(column, key="row")  # A name that no reader takes.
