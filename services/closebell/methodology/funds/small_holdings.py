"""Finds the holdings that are too small to show in a verdict, so that it can be made without them.

Lines that share an issuer, a group or a namesake make one *family*. A family of ordinary securities
is left out if it is smaller than two kept issuers that are themselves well below every limit. Those
two are nearer to each limit than it is, and have less room. So the checks, the cure and the least
room are exactly those of the whole fund. So are the doubts, unless `could_hide_doubts`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.capping.holdings import numbered
from closebell.methodology.capping.rules import TOLERANCE
from closebell.methodology.funds.lines import FundLine
from closebell.methodology.funds.regimes import Regime

#: Every limit covers all of these classes or none, and counts them at their value.
_ORDINARY = ("share", "receipt", "bond")


class Families:
    def __init__(self, lines: Sequence[FundLine]) -> None:
        """Sort `lines` into families. Their values are not looked at."""
        names, self._codes = numbered(_family_names(lines))
        self._is_ordinary = np.array([_is_ordinary(line) for line in lines], np.bool_)
        subjects = dict.fromkeys(
            (code, line.issuer, line.body)
            for code, line in zip(self._codes.tolist(), lines, strict=True)
        )
        self._is_one_issuer = np.bincount([each[0] for each in subjects], None, len(names)) == 1

    def select(
        self, weights: NDArray[np.float64], regime: Regime, part: float
    ) -> tuple[list[int], float]:
        """Return the positions of the lines to keep, and the largest weight of a family left out.

        Every family is kept that is above `part`, which is less than 1, of the lowest limit.
        """
        lowest = min(limit.threshold or limit.most for limit in regime.limits)
        counted = np.where(self._is_ordinary & (weights >= 0), weights, np.inf)
        sizes = np.bincount(self._codes, counted)
        small = sizes[self._is_one_issuer & (sizes < part * lowest)]
        least = np.partition(small, -2)[-2] - TOLERANCE if len(small) > 2 else 0.0
        is_kept = sizes >= least
        return np.flatnonzero(is_kept[self._codes]).tolist(), sizes[~is_kept].max(initial=0.0)


def _is_ordinary(line: FundLine) -> bool:
    is_special = line.is_us_government or line.is_over_the_counter
    return line.asset_class in _ORDINARY and bool(line.issuer) and not is_special


def _family_names(lines: Sequence[FundLine]) -> list[str]:
    joined: dict[str, str] = {}

    def family(name: str) -> str:
        while name in joined:
            name = joined[name]
        return name

    for line in lines:
        for name in filter(None, (line.issuer, line.group, line.namesake)):
            if (one := family(line.security)) != (other := family(name)):
                joined[one] = other
    return [family(line.security) for line in lines]
