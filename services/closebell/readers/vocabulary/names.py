"""The names of columns and the habits of publishers, from the tables beside this file."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from closebell.methodology.countries import without_accents

_WORD = re.compile(r"[^\W_]+")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Role:
    """What a column holds, and the headings that say so."""

    #: The likeliest first.
    names: tuple[str, ...]
    #: Headings that can also mean something else.
    maybe: tuple[str, ...]
    #: Words that hint at it inside a longer heading.
    words: frozenset[str]


@dataclass(frozen=True)
class Publisher:
    """`publishers.toml` explains each field."""

    name: str = ""
    headings: tuple[str, ...] = ()
    has_signed_prices: bool = False
    has_adjusted_closes: bool = False
    has_other_series: bool = False
    country: str | None = None
    series: str = ""
    share_series: tuple[str, ...] = ()


@dataclass(frozen=True)
class FixedLayout:
    """`publishers.toml` explains each field."""

    name: str
    row: str
    other_rows: str = ""
    decimals: int = 0


@cache
def _plain_letters() -> dict[int, str]:
    pairs = ["\u0131i", "łl", "øo", "đd", *WORDS["headings"]["characters"].split()]
    return {ord(pair[0]): pair[1] for pair in pairs}


def words_of(text: str) -> list[str]:
    return _WORD.findall(without_accents(text).casefold().translate(_plain_letters()))


@lru_cache(maxsize=4_096)
def key_of(name: str) -> str:
    return "".join(words_of(name))


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / name).read_text(encoding="utf-8"))


def _role(lists: dict[str, str]) -> Role:
    lists = lists | {"spelt out": lists["de"].translate(_UMLAUTS)} if "de" in lists else lists
    keys = {kind: tuple(map(key_of, text.split(","))) for kind, text in lists.items()}
    maybe, words = keys.pop("maybe", ()), keys.pop("words", ())
    return Role(tuple(dict.fromkeys(sum(keys.values(), ()))), maybe, frozenset(words))


def _patterns(table: dict[str, str], form: str = "{}") -> dict[str, re.Pattern[str]]:
    choices = {name: "|".join(text.splitlines()) for name, text in table.items()}
    return {name: re.compile(form.format(text), re.IGNORECASE) for name, text in choices.items()}


_ASSETS = _load("assets.toml")
PATTERNS = _patterns(_ASSETS["patterns"]) | _patterns(_ASSETS["words"], r"\b(?:{})\b")
STATES, CAPTIONS = _patterns(_ASSETS["states"], r"\b(?:{})\b"), _patterns(_ASSETS["captions"])
_HEADINGS, WORDS = _load("headings.toml"), _load("words.toml")
ROLES = {name: _role(lists) for name, lists in _HEADINGS.items()}
_FILLERS = frozenset(WORDS["headings"]["fillers"].split())
_SHORT: dict[str, str] = WORDS["headings"]["abbreviations"]
SIGNS: dict[str, str] = WORDS["signs"]
_PUBLISHERS = _load("publishers.toml")
PUBLISHERS = [Publisher(**entry) for entry in _PUBLISHERS["publisher"]]
LAYOUTS = [FixedLayout(**entry) for entry in _PUBLISHERS["layout"]]
PAIRS: dict[str, str] = _PUBLISHERS["pairs"]
SERIES_CODES: dict[str, str] = _PUBLISHERS["codes"]
GDP_SERIES: list[dict[str, Any]] = _PUBLISHERS["gdp_series"]
NO_COUNTRIES = frozenset(map(key_of, _PUBLISHERS["no_countries"]["names"].split(",")))
NO_PLACES = frozenset(map(key_of, _PUBLISHERS["no_countries"]["of_holdings"].split(",")))
REGIONS_BESIDE: dict[str, str] = _PUBLISHERS["no_countries"]["beside"]
TRADE_WORDS = frozenset(_PUBLISHERS["trades"]["words"].split())
SIDES = frozenset(_PUBLISHERS["trades"]["sides"].split())
CLASS_CODES: dict[str, str] = _PUBLISHERS["classes"]
MARKETS = {end: code for code, ends in _PUBLISHERS["markets"].items() for end in ends.split()}


@cache
def known_keys() -> frozenset[str]:
    return frozenset(key for role in ROLES.values() for key in (*role.names, *role.maybe))


def key_by_words(words: list[str]) -> str | None:
    """Return the known heading that has the same words, but for those that say nothing."""
    return _by_words().get(_telling(words))


def _telling(words: Iterable[str]) -> frozenset[str]:
    spelt = [_SHORT.get(word, word) for word in words if not word.isdecimal()]
    return frozenset(spelt) - _FILLERS or frozenset(spelt)


@cache
def _by_words() -> dict[frozenset[str], str]:
    # A word more may make these another thing, as in "Security group" or "Latest dividend".
    roles = [
        lists for name, lists in _HEADINGS.items() if name not in ("group", "dividend", "split")
    ]
    texts = (text for lists in roles for kind, text in lists.items() if kind != "words")
    names = sorted((words_of(name) for text in texts for name in text.split(",")), key=len)
    return {_telling(words): "".join(words) for words in reversed(names)}


@lru_cache(maxsize=4_096)
def words_within(word: str) -> frozenset[str]:
    """Return the known words in a compound, as "einstand" and "kurs" in "Einstandskurs"."""
    known = (each for role in ROLES.values() for each in role.words)
    return frozenset(
        each for each in known if (each in word if each > "\u3000" else _is_compound(word, each))
    )


def _is_compound(word: str, part: str) -> bool:
    is_long = len(part) > 3 and len(word) > len(part) + 2
    return is_long and (word.startswith(part) or word.endswith(part))
