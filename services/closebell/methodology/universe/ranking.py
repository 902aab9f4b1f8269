"""Companies in order of size, with the free-float value that they cover."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from itertools import accumulate

from closebell.methodology.universe.equity import RankedCompany, by_size
from closebell.methodology.universe.parameters import SLACK, Band
from closebell.methodology.universe.rules import at_least, exceeds


class Ranking:
    """Ranks count from 1, so that a rank is also a number of companies."""

    def __init__(self, float_values: Mapping[RankedCompany, float]) -> None:
        self.companies = sorted(float_values, key=by_size)
        self._covered = [0.0, *accumulate(float_values[company] for company in self.companies)]
        self.float_value = self._covered[-1]

    @classmethod
    def of_equity(cls, companies: Iterable[RankedCompany]) -> "Ranking":
        """Rank by all eligible securities that were there at the universe cutoff."""
        return cls(
            {
                company: sum(values)
                for company in companies
                if (values := [s.float_value for s in company.securities if not s.after_cutoff])
            }
        )

    def __len__(self) -> int:
        return len(self.companies)

    def value_at(self, rank: int) -> float:
        """Return the full value at a rank, which is 0 where there is no company."""
        return self.companies[rank - 1].full_value if 0 < rank <= len(self) else 0.0

    def coverage_at(self, rank: int) -> float:
        return self._covered[rank] / self.float_value if self.float_value else 1.0

    def rank_covering(self, coverage: float) -> int:
        """Return the first rank that reaches a coverage."""
        needed = coverage * self.float_value * (1 - SLACK)
        return min(bisect_left(self._covered, needed, lo=1), len(self))

    def count_above(self, value: float) -> int:
        return bisect_left(self.companies, True, key=lambda c: not exceeds(c.full_value, value))

    def count_from(self, value: float) -> int:
        return bisect_left(self.companies, True, key=lambda c: not at_least(c.full_value, value))

    def kept_rank(self, previous: int | None, band: Band) -> int:
        """Keep a rank while its coverage is in `band`; else take the nearer edge (Table 4)."""
        if not previous:
            return self.rank_covering(band.low)
        rank = min(previous, len(self))
        if not at_least(self.coverage_at(rank), band.low):
            return self.rank_covering(band.low)
        return self.rank_covering(band.high) if exceeds(self.coverage_at(rank), band.high) else rank
