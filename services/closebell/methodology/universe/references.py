"""The minimum size and the global minimum size references (End Notes, Table 4)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from closebell.methodology.universe import parameters
from closebell.methodology.universe.parameters import TIERS, MarketClass, Tier
from closebell.methodology.universe.ranking import Ranking


@dataclass(frozen=True)
class References:
    """Full company values in US dollars, with the ranks that they were read at."""

    minimum_size: float = 0.0
    minimum_size_rank: int | None = None
    sizes: dict[Tier, float] = field(default_factory=dict)
    ranks: dict[Tier, int] = field(default_factory=dict)


def source_class(market_class: MarketClass, present: Collection[MarketClass]) -> MarketClass:
    """Return the class whose companies give a market its references. Its own, failing others."""
    borrowed: dict[MarketClass, MarketClass] = {"emerging": "developed", "standalone": "frontier"}
    source = borrowed.get(market_class, market_class)
    return source if source in present else market_class


def minimum_size(equity: Ranking, previous: References) -> References:
    """Revise the minimum size from a whole equity universe."""
    rank = equity.kept_rank(previous.minimum_size_rank, parameters.MINIMUM_SIZE_COVERAGE)
    return References(equity.value_at(rank), rank, previous.sizes, previous.ranks)


def size_references(investable: Ranking, previous: References) -> References:
    """Revise the three size references from an investable universe."""
    ranks = {
        tier: investable.kept_rank(previous.ranks.get(tier), parameters.REFERENCE_COVERAGE[tier])
        for tier in TIERS
    }
    sizes = {tier: investable.value_at(rank) for tier, rank in ranks.items()}
    return References(previous.minimum_size, previous.minimum_size_rank, sizes, ranks)


def sizes_for(
    market_class: MarketClass, source: MarketClass, sizes: Mapping[Tier, float]
) -> dict[Tier, float]:
    """Return the references of one market: half the developed ones, for an emerging market."""
    is_halved = (market_class, source) == ("emerging", "developed")
    scale = parameters.EMERGING_REFERENCE if is_halved else 1.0
    return {tier: size * scale for tier, size in sizes.items()}
