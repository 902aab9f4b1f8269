"""The market classification by date, and the regions that rest on it."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Literal

from closebell.methodology.exposure import areas
from closebell.methodology.exposure.areas import M49, Area, area_of

MarketClass = Literal["developed", "emerging", "frontier", "standalone"]

_NEWEST: dict[MarketClass, str] = {
    "developed": "AT AU BE CA CH DE DK ES FI FR GB HK IE IL IT JP NL NO NZ PT SE SG US",
    "emerging": "AE BR CL CN CO CZ EG GR HU ID IN KR KW MX MY PE PH PL QA SA TH TR TW ZA",
    "frontier": "BD BF BH BJ CI EE GW HR IS JO KE KZ LK LT LV MA ML MU NE OM PK RO RS SI SN TG TN "
    "VN",
    "standalone": "AR BA BG BW JM LB MT NG PA PS RU TT UA ZW",
}

#: Newest first: the first day of a new class, the countries that moved, and the class they left.
_MOVES: tuple[tuple[date, str, MarketClass], ...] = (
    (date(2024, 2, 29), "NG", "frontier"),
    (date(2022, 3, 9), "RU", "emerging"),
    (date(2021, 12, 1), "AR PK", "emerging"),
    (date(2020, 12, 1), "KW", "frontier"),
    (date(2019, 6, 1), "AR", "frontier"),
    (date(2019, 6, 1), "SA", "standalone"),
    (date(2017, 6, 1), "PK", "frontier"),
    (date(2014, 6, 1), "AE QA", "frontier"),
    (date(2013, 12, 1), "GR", "developed"),
    (date(2013, 12, 1), "MA", "emerging"),
    (date(2010, 6, 1), "IL", "emerging"),
)


def classification(day: date | None) -> Mapping[str, MarketClass]:
    """Return each classified country's class on `day`, or its newest class if there is no day."""
    return _before(tuple(move for move in _MOVES if day is not None and day < move[0]))


@cache
def _before(moves: tuple[tuple[date, str, MarketClass], ...]) -> Mapping[str, MarketClass]:
    markets = {code: market for market, codes in _NEWEST.items() for code in codes.split()}
    for _, codes, former in moves:
        markets.update(dict.fromkeys(codes.split(), former))
    return markets


def regions(markets: Mapping[str, MarketClass]) -> dict[str, Area]:
    """Return the 36 regions for which exposures are published (Exposure Data, Appendix I)."""
    developed, emerging, frontier = (
        area_of(code for code in markets if markets[code] == market)
        for market in ("developed", "emerging", "frontier")
    )
    all_country = developed | emerging
    japan = area_of("JP")
    europe_and_turkey = areas.EUROPE | area_of("TR")
    pacific_ex_japan = all_country & areas.ASIA_PACIFIC & ~area_of("IN JP PK")
    developed_markets = developed | area_of("LI LU MC") & ~area_of(markets)
    return {
        "MSCI North America": developed & M49["Northern America"],
        "MSCI EM Latin America": emerging & areas.LATIN_AMERICA,
        "MSCI AC Americas": all_country & areas.AMERICAS,
        "MSCI EM EMEA": emerging & areas.EMEA,
        "MSCI Europe": developed & europe_and_turkey,
        "MSCI AC Europe": all_country & europe_and_turkey,
        "MSCI EM Europe": emerging & europe_and_turkey,
        "MSCI EMU": developed & area_of("AT BE DE ES FI FR IE IT NL PT"),
        "MSCI FM Africa": frontier & areas.AFRICA,
        "MSCI AC Asia Pacific": all_country & areas.ASIA_PACIFIC,
        "MSCI AC Asia Pacific ex Japan": all_country & areas.ASIA_PACIFIC & ~japan,
        "MSCI EM Asia": emerging & areas.ASIA_PACIFIC,
        "MSCI AC Pacific ex Japan": pacific_ex_japan,
        "MSCI Pacific": developed & areas.ASIA_PACIFIC,
        "MSCI Far East": developed & areas.ASIA_PACIFIC & ~areas.OCEANIA,
        "MSCI World": developed,
        "MSCI Emerging Markets": emerging,
        "MSCI Frontier Markets": frontier,
        "MSCI EAFE": developed & ~area_of("CA US"),
        "MSCI World ex Japan": developed & ~japan,
        "MSCI BRIC": emerging & areas.BRIC,
        "MSCI GCC Countries": areas.GCC,
        "MSCI AC Far East ex JP": pacific_ex_japan & ~areas.OCEANIA,
        "Americas": areas.AMERICAS,
        "Latin America and the Caribbean": areas.LATIN_AMERICA,
        "EMEA": areas.EMEA,
        "Europe": areas.EUROPE,
        "Western Europe": M49["Western Europe"],
        "Eastern Europe": M49["Eastern Europe"],
        "Southern Europe": M49["Southern Europe"],
        "Northern Europe": M49["Northern Europe"],
        "Middle East": areas.MIDDLE_EAST,
        "Africa": areas.AFRICA,
        "Asia": areas.ASIA,
        "Developed markets": developed_markets,
        "Emerging markets": areas.WORLD & ~developed_markets,
    }
