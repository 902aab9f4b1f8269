"""Sets of countries. Each is one integer, so that it is cheap to combine and has no order."""

from collections.abc import Iterable
from functools import lru_cache, reduce
from itertools import compress
from operator import or_
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

#: The United Nations' M49 subregions, with Taiwan in Eastern Asia, Kosovo in Southern Europe, and
#: Antarctica, which M49 leaves out, in Oceania.
_SUBREGIONS = {
    "Northern America": "BM CA GL PM US",
    "Central America": "BZ CR GT HN MX NI PA SV",
    "Caribbean": "AG AI AW BB BL BQ BS CU CW DM DO GD GP HT JM KN KY LC MF MQ MS PR SX TC TT VC "
    "VG VI",
    "South America": "AR BO BR BV CL CO EC FK GF GS GY PE PY SR UY VE",
    "Northern Europe": "AX DK EE FI FO GB GG IE IM IS JE LT LV NO SE SJ",
    "Western Europe": "AT BE CH DE FR LI LU MC NL",
    "Eastern Europe": "BG BY CZ HU MD PL RO RU SK UA",
    "Southern Europe": "AD AL BA ES GI GR HR IT ME MK MT PT RS SI SM VA XK",
    "Northern Africa": "DZ EG EH LY MA SD TN",
    "Western Africa": "BF BJ CI CV GH GM GN GW LR ML MR NE NG SH SL SN TG",
    "Middle Africa": "AO CD CF CG CM GA GQ ST TD",
    "Eastern Africa": "BI DJ ER ET IO KE KM MG MU MW MZ RE RW SC SO SS TF TZ UG YT ZM ZW",
    "Southern Africa": "BW LS NA SZ ZA",
    "Western Asia": "AE AM AZ BH CY GE IL IQ JO KW LB OM PS QA SA SY TR YE",
    "Central Asia": "KG KZ TJ TM UZ",
    "Southern Asia": "AF BD BT IN IR LK MV NP PK",
    "Eastern Asia": "CN HK JP KP KR MN MO TW",
    "South-eastern Asia": "BN ID KH LA MM MY PH SG TH TL VN",
    "Australia and New Zealand": "AU CC CX HM NF NZ",
    "Melanesia": "FJ NC PG SB VU",
    "Micronesia": "FM GU KI MH MP NR PW UM",
    "Polynesia": "AS CK NU PF PN TK TO TV WF WS",
    "Antarctica": "AQ",
}

#: The position of each country's bit. Snapshots hold these bits, so a new country goes last.
CODES = {code: bit for bit, code in enumerate(" ".join(_SUBREGIONS.values()).split())}

#: Stored as hexadecimal text, since few JSON parsers keep an integer of this length.
Area = Annotated[
    int,
    BeforeValidator(lambda stored: int(stored, 16)),
    PlainSerializer(lambda area: f"{area:x}"),
]


def union(areas: Iterable[Area]) -> Area:
    return reduce(or_, areas, 0)


def area_of(codes: Iterable[str] | str) -> Area:
    """Return the area of some countries, given as codes or as one text with spaces between."""
    return union(1 << CODES[code] for code in (codes.split() if isinstance(codes, str) else codes))


@lru_cache(maxsize=4096)
def codes_in(area: Area) -> tuple[str, ...]:
    bits = map(int, f"{area:b}"[::-1])
    return tuple(sorted(compress(CODES, bits)))


def is_inside(inner: Area, outer: Area) -> bool:
    return not inner & ~outer


def _joined(*subregions: str) -> Area:
    return union(M49[name] for name in subregions)


M49 = {name: area_of(codes) for name, codes in _SUBREGIONS.items()}

WORLD = area_of(CODES)
UNITED_STATES = area_of("US")
LATIN_AMERICA = _joined("Central America", "Caribbean", "South America")
AMERICAS = M49["Northern America"] | LATIN_AMERICA
EUROPE = union(area for name, area in M49.items() if name.endswith("Europe"))
AFRICA = union(area for name, area in M49.items() if name.endswith("Africa"))
ASIA = union(area for name, area in M49.items() if name.endswith("Asia"))
OCEANIA = WORLD & ~(AMERICAS | EUROPE | AFRICA | ASIA)

#: The part of Asia that belongs to EMEA, and not to Asia Pacific.
WESTERN_ASIA_AND_IRAN = M49["Western Asia"] | area_of("IR")
CAUCASUS = area_of("AM AZ GE")
MIDDLE_EAST = WESTERN_ASIA_AND_IRAN & ~(CAUCASUS | area_of("CY"))
EMEA = EUROPE | AFRICA | WESTERN_ASIA_AND_IRAN
ASIA_PACIFIC = ASIA & ~WESTERN_ASIA_AND_IRAN | OCEANIA
GCC = area_of("AE BH KW OM QA SA")
BRIC = area_of("BR CN IN RU")
