"""Countries by ISO 3166 code or by name."""

import re
import unicodedata
from functools import cache, lru_cache

from babel import Locale
from babel.core import get_global

from closebell.methodology.exposure.areas import CODES

#: Everyday and official names, beside those in the Unicode CLDR. A bar separates them.
_OTHER_NAMES = {
    "AE": "UAE|Emirates",
    "BA": "Bosnia|Bosnia-Herzegovina",
    "BN": "Brunei Darussalam",
    "BO": "Bolivia, Plurinational State of|Plurinational State of Bolivia",
    "BQ": "Bonaire, Sint Eustatius and Saba|Bonaire",
    "BS": "Bahamas, The",
    "CD": "Democratic Republic of the Congo|Democratic Republic of Congo|DR Congo|DRC|"
    "Congo, Dem. Rep.|Congo, Dem. Rep. of the|Congo, Democratic Republic of the|"
    "Congo, The Democratic Republic of the|Congo (DRC)",
    "CG": "Congo|Republic of the Congo|Republic of Congo|Congo, Rep.|Congo, Republic of",
    "CI": "Ivory Coast",
    "CN": "PRC|People's Republic of China|PR China|Mainland China|China Mainland|"
    "Chinese Mainland|China, People's Republic of",
    "CV": "Cabo Verde",
    "CZ": "Czech Republic",
    "DE": "Federal Republic of Germany",
    "EG": "Egypt, Arab Rep.|Arab Republic of Egypt",
    "FM": "Micronesia, Fed. Sts.|Federated States of Micronesia|Micronesia, Federated States of|"
    "Micronesia, Fed. States of",
    "GB": "UK|Britain|Great Britain|United Kingdom of Great Britain and Northern Ireland",
    "GM": "Gambia, The",
    "HK": "Hong Kong|Hong Kong SAR|Hong Kong SAR, China|Hong Kong, China|HKSAR|"
    "Hong Kong Special Administrative Region|China, Hong Kong SAR",
    "IE": "Republic of Ireland|Eire",
    "IR": "Iran, Islamic Rep.|Islamic Republic of Iran|Iran, Islamic Republic of",
    "KG": "Kyrgyz Republic",
    "KN": "St. Kitts",
    "KP": "DPRK|Korea, North|Democratic People's Republic of Korea|Korea, Dem. People's Rep.|"
    "Korea, Democratic People's Republic of",
    "KR": "Korea|Republic of Korea|Korea, Republic of|Korea, Rep.|Korea, South|S. Korea",
    "KY": "Cayman|Caymans",
    "LA": "Lao PDR|Lao People's Democratic Republic",
    "MD": "Republic of Moldova|Moldova, Republic of",
    "MK": "Macedonia",
    "MM": "Myanmar|Burma",
    "MO": "Macao|Macau|Macao SAR|Macau SAR|Macao SAR, China|Macao, China|Macau, China|"
    "Macao Special Administrative Region|China, Macao SAR",
    "NL": "Holland|Netherlands, The|Netherlands, Kingdom of the",
    "PS": "Palestine|State of Palestine|Palestine, State of|West Bank and Gaza",
    "RU": "Russian Federation",
    "SA": "KSA|Saudi",
    "SK": "Slovak Republic",
    "SS": "South Sudan, Republic of",
    "SX": "St. Maarten",
    "SY": "Syrian Arab Republic",
    "SZ": "Swaziland",
    "TC": "Turks and Caicos",
    "TL": "East Timor",
    "TR": "Turkey|Türkiye, Republic of|Republic of Türkiye",
    "TT": "Trinidad",
    "TW": "Chinese Taipei|Taiwan, Province of China|Taiwan Province of China|Taiwan, ROC|"
    "Taiwan, China|Taiwan ROC|Republic of China",
    "TZ": "United Republic of Tanzania|Tanzania, United Republic of",
    "US": "US|USA|United States of America",
    "VA": "Holy See|Vatican",
    "VC": "St. Vincent and the Grenadines",
    "VE": "Venezuela, RB|Venezuela, Bolivarian Republic of|Bolivarian Republic of Venezuela",
    "VG": "BVI|Virgin Islands, British",
    "VI": "Virgin Islands, U.S.|United States Virgin Islands",
    "YE": "Yemen, Rep.",
    "ZA": "RSA",
}
_SHORT_NAMES = {
    "CD": "DR Congo",
    "CG": "Republic of the Congo",
    "HK": "Hong Kong",
    "MM": "Myanmar",
    "MO": "Macao",
}
_WITHDRAWN_CODES = ("BUR", "DDR", "FXX", "TMP", "YMD", "ZAR")
_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")


def country_code(text: str) -> str | None:
    """Return the alpha-2 code that `text` names exactly, or None. Nothing is guessed."""
    return text if text in CODES else _code_named(text[:200])


def country_name(code: str) -> str:
    return _SHORT_NAMES.get(code) or _territories()[code].replace("&", "and")


@cache
def english_names() -> dict[str, str]:
    """Map each English name of a country, as it is written, to the country's code."""
    names = {_territories()[code].replace("&", "and"): code for code in CODES}
    names |= {name: code for code, text in _OTHER_NAMES.items() for name in text.split("|")}
    return names | {name.replace("St. ", "Saint "): code for name, code in names.items()}


@cache
def alpha_3_codes() -> dict[str, str]:
    """Map each alpha-3 code to its alpha-2 code."""
    return {"XKX": "XK"} | {
        alias: targets[0]
        for alias, targets in get_global("territory_aliases").items()
        if re.fullmatch("[A-Z]{3}", alias) and alias not in _WITHDRAWN_CODES
        if len(targets) == 1 and targets[0] in CODES
    }


def without_accents(text: str) -> str:
    """Return `text` with plain Latin letters, and with full-width forms at their usual width."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", text)))


@cache
def _territories() -> dict[str, str]:
    return {str(code): str(name) for code, name in Locale("en").territories.items()}


@lru_cache(maxsize=4096)
def _code_named(text: str) -> str | None:
    return _codes().get(_key(text))


@cache
def _codes() -> dict[str, str]:
    spellings = {code: code for code in CODES} | alpha_3_codes() | english_names()
    return {_key(text): code for text, code in spellings.items()}


def _key(text: str) -> str:
    words = without_accents(text).casefold().strip().removeprefix("the ")
    return re.sub(r"[\s.,()'\u2019-]", "", words.replace("&", "and"))
