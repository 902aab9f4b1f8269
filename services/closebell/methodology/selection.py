"""Chooses the companies of an exposure index."""

from collections.abc import Mapping, Sequence, Set
from itertools import accumulate, groupby

FEWEST_PARENT_COMPANIES = 5

_TOLERANCE = 1e-9
_LEAST_EXPOSURE = 0.25
_COVERAGE = (0.20, 0.40)
_SHARE_OF_COMPANIES = (0.10, 0.40)
#: The step that a count is rounded up to, by the largest count that takes it.
_ROUNDING_STEPS = {25: 5, 100: 10, 300: 25}
_WIDEST_STEP = 50
_BUFFER_PERCENT = 20


def ranked(exposures: Mapping[str, float], values: Mapping[str, float]) -> dict[str, int]:
    """Rank companies by exposure, highest first (Exposure Indexes 2.2).

    Equal exposures share a rank, and are listed by market value and then by name.
    """
    ranks: dict[str, int] = {}
    rank, shared = 0, float("inf")
    for place, company in enumerate(sorted(exposures, key=lambda name: -exposures[name]), 1):
        if exposures[company] < shared - _TOLERANCE:
            rank, shared = place, exposures[company]
        ranks[company] = rank
    order = sorted(ranks, key=lambda name: (ranks[name], -values[name], name))
    return {company: ranks[company] for company in order}


def fixed_number(exposures: Sequence[float], values: Sequence[float]) -> int:
    """Return how many companies to select, from all the parent's in rank order (Appendix II).

    Each criterion in turn narrows the counts to those that meet it, or else come nearest.
    """
    total, size = sum(values), len(exposures)
    criteria = (
        (exposures, (_LEAST_EXPOSURE, float("inf"))),
        ([covered / total for covered in accumulate(values)], _COVERAGE),
        ([count / size for count in range(1, size + 1)], _SHARE_OF_COMPANIES),
    )
    counts = list(range(1, size + 1))
    for figures, (least, most) in criteria:
        misses = [max(least - figure, figure - most, 0.0) for figure in figures]
        nearest = min(misses[count - 1] for count in counts)
        counts = [count for count in counts if misses[count - 1] <= nearest + _TOLERANCE]
    return min(rounded_up(counts[-1]), sum(exposure > 0 for exposure in exposures))


def rounded_up(count: int) -> int:
    step = next((step for most, step in _ROUNDING_STEPS.items() if count <= most), _WIDEST_STEP)
    return -(-count // step) * step


def selected(ranks: Mapping[str, int], members: Set[str], count: int) -> set[str]:
    """Choose `count` companies, favouring members inside the 20% buffer (Exposure Indexes 2.5).

    `ranks` is in rank order. Companies with an equal claim to the last place all get one.
    """

    def claim(company: str) -> tuple[int, int]:
        rank = ranks[company]
        if 100 * rank <= (100 - _BUFFER_PERCENT) * count:
            return 0, rank
        is_buffered = company in members and 100 * rank <= (100 + _BUFFER_PERCENT) * count
        return 1 if is_buffered else 2, rank

    chosen: set[str] = set()
    for _, equals in groupby(sorted(ranks, key=claim), key=claim):
        if len(chosen) >= count:
            break
        chosen.update(equals)
    last_rank = max((rank for rank in ranks.values() if rank <= count), default=0)
    at_last_rank = {company for company, rank in ranks.items() if rank == last_rank}
    return chosen | at_last_rank if chosen & at_last_rank else chosen
