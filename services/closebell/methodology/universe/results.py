"""What a review decides."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from closebell.methodology.universe.equity import EquityMarket
from closebell.methodology.universe.inputs import Candidate
from closebell.methodology.universe.parameters import SEGMENTS_OF, TIERS, MarketClass, Tier
from closebell.methodology.universe.references import References
from closebell.methodology.universe.rules import Finding
from closebell.methodology.universe.standing import OUTSIDE, SegmentAssignment


@dataclass(slots=True)
class Decision:
    """One security's new standing, and the finding that decided it."""

    candidate: Candidate
    standing: SegmentAssignment
    finding: Finding
    #: Its company's, if the security was screened.
    full_value: float | None = None
    #: The receipt that stands in for it, or the security behind a receipt.
    counterpart: str | None = None


@dataclass(frozen=True)
class Cutoff:
    cutoff: float
    reference: float
    adjustment: str | None
    limited: bool


@dataclass(frozen=True)
class Tally:
    """The companies allocated to a segment, its members, and the float value that they cover."""

    companies: int = 0
    securities: int = 0
    coverage: float = 0.0


@dataclass
class MarketResult:
    minimum_size: float
    cutoffs: dict[Tier, Cutoff]
    decisions: dict[str, Decision]
    skipped_screens: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tallies: dict[Tier, Tally] = field(default_factory=dict)

    @property
    def is_limited(self) -> bool:
        return any(cutoff.limited for cutoff in self.cutoffs.values())


@dataclass
class ReviewResult:
    markets: dict[str, MarketResult]
    #: What the next review starts from, by the class of the markets that gave them.
    references: dict[MarketClass, References]

    def standings(self) -> dict[str, SegmentAssignment]:
        return {
            security: decision.standing
            for market in self.markets.values()
            for security, decision in market.decisions.items()
        }


def tally(equity: EquityMarket, standings: Mapping[str, SegmentAssignment]) -> dict[Tier, Tally]:
    """Count each segment of a market, from standings that are by underlying security."""
    investable = [
        (company, candidate.float_value, standing)
        for company in equity.companies
        for candidate in company.securities
        if (standing := standings.get(candidate.security, OUTSIDE)).investable
    ]
    total = sum(value for _, value, _ in investable)
    tallies = {}
    for tier in TIERS:
        segments = SEGMENTS_OF[tier]
        companies = {company for company, _, held in investable if held.allocated in segments}
        values = [value for _, value, held in investable if held.segment in segments]
        tallies[tier] = Tally(len(companies), len(values), sum(values) / total if total else 0.0)
    return tallies
