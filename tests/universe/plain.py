"""Reviews of plain values, with no engine. Sizes are small round numbers."""

from datetime import date

from closebell.methodology.universe.equity import equity_markets
from closebell.methodology.universe.inputs import Candidate, MarketTerms, Occasion
from closebell.methodology.universe.liquidity import Liquidity
from closebell.methodology.universe.pool import World
from closebell.methodology.universe.ranking import Ranking
from closebell.methodology.universe.references import References
from closebell.methodology.universe.review import review
from closebell.methodology.universe.standing import SegmentAssignment

DAY = date(2024, 5, 31)
DEVELOPED, EMERGING = MarketTerms("developed"), MarketTerms("emerging")


def frontier(liquidity="average", smaller=False):
    return MarketTerms("frontier", smaller, liquidity)


def stock(name, value, country="US", price=1.0, company=None, **fields):
    return Candidate(name, company or name, country, price, value / price, **fields)


def traded(ratio_12m=1.0, ratio_3m=1.0, frequency_3m=1.0, frequency_12m=1.0, **lowest):
    """Return the fields of a candidate with these measures. Earlier quarters are no worse."""
    lowest = {"lowest_ratio_3m": ratio_3m, "lowest_frequency_3m": frequency_3m} | lowest
    liquidity = Liquidity(ratio_12m, frequency_12m, ratio_3m, frequency_3m, **lowest)
    return {"volumes_sent": True, "liquidity": liquidity}


def member(segment, **fields):
    return SegmentAssignment("US", segment, **{"allocated": segment, "investable": True} | fields)


def ranking(*values):
    market = equity_markets(stock(f"C{rank:03}", value) for rank, value in enumerate(values))["US"]
    return Ranking.of_equity(market.companies)


def references(large, standard, investable, minimum_size=None):
    sizes = {"large": large, "standard": standard, "investable": investable}
    return References(minimum_size or investable, sizes=sizes)


def run(candidates, kind="construction", standings=None, terms=None, supplied=None, held=None):
    """Review every market. `terms` are by country, and a country with none is developed."""
    equity = equity_markets(candidates)
    world = World(equity, {c: (terms or {}).get(c, DEVELOPED) for c in equity}, supplied)
    return review(world, list(equity), Occasion(kind, DAY), standings or {}, held or {})


def members(result):
    return {name: held.segment for name, held in result.standings().items() if held.segment}
