"""Markets that share their size references, reviewed together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from closebell.methodology.universe.equity import EquityMarket, RankedCompany
from closebell.methodology.universe.inputs import MarketTerms, Occasion
from closebell.methodology.universe.market_review import MarketReview
from closebell.methodology.universe.parameters import MarketClass, Tier
from closebell.methodology.universe.ranking import Ranking
from closebell.methodology.universe.references import (
    References,
    minimum_size,
    size_references,
    sizes_for,
    source_class,
)
from closebell.methodology.universe.results import MarketResult
from closebell.methodology.universe.standing import OUTSIDE, SegmentAssignment


@dataclass(frozen=True)
class World:
    """All markets that have a security. Those with no index still count towards the references."""

    equity: Mapping[str, EquityMarket]
    terms: Mapping[str, MarketTerms]
    #: The references that the user gave for developed markets.
    supplied: References | None = None
    _rankings: dict[MarketClass, Ranking] = field(default_factory=dict, init=False)

    def source(self, country: str, known: Iterable[MarketClass] = ()) -> MarketClass:
        present = {self.terms[c].market_class for c, held in self.equity.items() if held.companies}
        present.update(known, ["developed"] if self.supplied else [])
        return source_class(self.terms[country].market_class, present)

    def supplied_for(self, source: MarketClass) -> References | None:
        return self.supplied if source == "developed" else None

    def equity_ranking(self, market_class: MarketClass) -> Ranking:
        """Rank all companies of a class of markets, before any screen."""
        if market_class not in self._rankings:
            markets = [self.equity[country] for country in self.countries_of(market_class)]
            companies = (company for market in markets for company in market.companies)
            self._rankings[market_class] = Ranking.of_equity(companies)
        return self._rankings[market_class]

    def countries_of(self, market_class: MarketClass) -> list[str]:
        return [c for c in self.equity if self.terms[c].market_class == market_class]


class Pool:
    """Markets under review that take their references from one class of markets."""

    def __init__(
        self,
        world: World,
        source: MarketClass,
        countries: list[str],
        occasion: Occasion,
        standings: Mapping[str, SegmentAssignment],
        previous: References | None,
    ) -> None:
        self._world = world
        self._source = source
        self._occasion = occasion
        self._standings = standings
        self._supplied = world.supplied_for(source)
        self._sources = [] if self._supplied else world.countries_of(source)
        self._previous = self._supplied or previous or References()
        if not self._supplied and not (previous and occasion.is_quarterly):
            self._previous = minimum_size(world.equity_ranking(source), self._previous)
        self.references = self._previous
        self._markets = {country: self._screened(country, occasion) for country in countries}
        self._others: dict[RankedCompany, float] = {}
        for country in self._sources:
            if country not in self._markets:
                self._others.update(self._investable_in(country))

    def review(self) -> dict[str, MarketResult]:
        self._revise_references()
        admitted = [market.admit_exceptions(self._sizes(c)) for c, market in self._markets.items()]
        if any(admitted):
            self._revise_references()
        results = {c: market.conclude(self._sizes(c)) for c, market in self._markets.items()}
        if self._source == "emerging":
            for result in results.values():
                result.notes.append(
                    "No developed market has a security, so emerging markets give their own size "
                    "references. Supply size_references on the index to use others."
                )
        return results

    def _screened(self, country: str, occasion: Occasion) -> MarketReview:
        equity, terms = self._world.equity[country], self._world.terms[country]
        minimum = self._previous.minimum_size
        return MarketReview(country, equity, terms, occasion, minimum, self._standings)

    def _investable_in(self, country: str) -> Mapping[RankedCompany, float]:
        """Return the universe of a market that is not under review: as it stands, or as new."""
        standing = {
            company: sum(values)
            for company in self._world.equity[country].companies
            if (
                values := [
                    candidate.float_value
                    for candidate in company.securities
                    if self._standings.get(candidate.security, OUTSIDE).investable
                ]
            )
        }
        as_new = replace(self._occasion, kind="construction")
        return standing or self._screened(country, as_new).float_values

    def _revise_references(self) -> None:
        if self._supplied:
            return
        values = dict(self._others)
        for country in self._sources:
            if country in self._markets:
                values.update(self._markets[country].float_values)
        ranking = Ranking(values) if values else self._world.equity_ranking(self._source)
        self.references = size_references(ranking, self._previous)

    def _sizes(self, country: str) -> dict[Tier, float]:
        market_class = self._world.terms[country].market_class
        return sizes_for(market_class, self._source, self.references.sizes)
