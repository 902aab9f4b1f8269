"""Tells nominal GDP in US dollars from other series, and countries from their aggregates."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from closebell.methodology.exposure.labels.grammar import names_a_place
from closebell.readers.vocabulary.names import NO_COUNTRIES, SERIES_CODES, key_of
from closebell.readers.vocabulary.places import country_named

GDP = re.compile(
    r"\b(?:GDP|BIP|PIB|PIL|BBP)\b|gross domestic product|bruttoinlandsprodukt|国内総生産"
    r"|produ\w+ int[eé]r\w+ brut|prodotto interno lordo",
    re.IGNORECASE,
)
_NOMINAL_CODE = re.compile(r"\bNGDPD\b|\bNY\.GDP\.MKTP\.CD\b", re.IGNORECASE)
_DOLLARS = re.compile(r"\bU\.?S\.?[ -]?(?:\$|dollar)|\bUSD\b|\$ ?(?:US|EU)\b|ドル", re.IGNORECASE)
_NOT_NOMINAL = re.compile(
    r"capita|\bPPPs?\b|purchasing|international[ -](?:\$|dollar)|constant|\breal\b|growth|percent|%"
    r"|deflator|national currency|domestic currency|\bLCU\b|per (?:head|person|hour)|chain"
    r"|\beuros?\b|\bM?EUR\b|quarterly|\bindex\b|\d{4} prices|pro kopf|par habitant",
    re.IGNORECASE,
)
_AGGREGATE = re.compile(
    r"^(?!.*(?:united|samoa|south africa|republic)).*?"
    r"(?:world|income|economies|countries|small states|area\b|^total|union\b"
    r"|\(region\)|\b(?:IDA|IBRD|OECD|ASEAN|G7|G20)\b"
    r"|dividend|fragile"
    r"|developing|developed|\bL?LDCs|\bSIDS|\bBRICS|\bG-?\d"
    r"|not classified|euro|africa |africa$|asia|america|caribbean|pacific"
    r"|middle east|channel islands|australia and new zealand)",
    re.IGNORECASE,
)
_AGGREGATE_CODE = re.compile(r"(?:EA|EU)\d*(?:_\d+|OECD)?|OECD\w*|OWID_\w+|G\w?\d+")


class Series(Enum):
    NOMINAL = auto()
    #: It may be, but the file does not say both that it is GDP and that it is in dollars.
    UNSTATED = auto()
    OTHER = auto()


def series_of(subjects: Iterable[str], units: Iterable[str] = ()) -> Series:
    """Judge a series by what is said of its subject and its unit, in words or in codes."""
    subject, unit = (" ".join(map(_in_words, texts)).strip() for texts in (subjects, units))
    both = f"{subject} {unit}"
    if _NOMINAL_CODE.search(subject):
        return Series.NOMINAL
    if _NOT_NOMINAL.search(both) or (subject and not GDP.search(subject)):
        return Series.OTHER
    return Series.NOMINAL if subject and _DOLLARS.search(both) else Series.UNSTATED


def _in_words(text: str) -> str:
    return SERIES_CODES.get(text.partition(":")[0], text).replace("_", " ")


def is_aggregate(code: str, name: str) -> bool:
    """Tell a region, a group or a former state. "Armenia, Old Republic of" is none of these."""
    if {key_of(code), key_of(name)} & NO_COUNTRIES or _AGGREGATE_CODE.fullmatch(code or name):
        return True
    if "former" in name.lower():
        return True
    if "," in name and country_named(name.partition(",")[0]):
        return False
    return bool(_AGGREGATE.search(name)) or ("," not in name and names_a_place(name))
