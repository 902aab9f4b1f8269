"""Rules out, at a glance, the watched indexes whose alert a batch of prices cannot have changed.

Each watched index is a row with running sums, which a price updates only where it is held. The sums
carry rounding that depends on the prices seen, so nothing published comes from them: a row that
is near any boundary is handed back to be measured afresh.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from closebell.methodology.capping.rules import TOLERANCE, Rule
from closebell.processors.arrays import Flags, Floats, Integers
from closebell.processors.indexes.valuation import Partition

#: How many of an index's largest groups are followed one by one. The rest share one upper bound.
_LEADERS = 23
_WEIGHT_DOUBT = 1e-10
_RISE_DOUBT = 1e-6
#: Running sums are not trusted once the total is this many times smaller than it has been.
_STEEPEST_FALL = 100


@dataclass(frozen=True)
class MonitoredIndex:
    slots: Integers
    groups: Partition
    rule: Rule


class BreachPrefilter:
    def __init__(self, rows: Sequence[MonitoredIndex]) -> None:
        """Lay out `rows`, each of which must then be loaded."""
        self.rows = rows
        sizes = [len(row.slots) for row in rows]
        self._first_entry = [0, *accumulate(sizes)]
        self._first_group = [0, *accumulate(len(row.groups.names) for row in rows)]
        groups = self._first_group[-1]

        # An entry is one member of one row. Entries are stored by slot, then by row.
        slots = np.concatenate([row.slots for row in rows])
        order = np.argsort(slots, kind="stable")
        self._place = np.empty_like(order)
        self._place[order] = np.arange(len(order))
        self._holders = np.bincount(slots)
        self._prices = np.zeros(len(self._holders))
        self._ends = self._holders.cumsum()
        self._row = np.repeat(np.arange(len(rows)), sizes)[order]
        self._group = np.concatenate([row.groups.codes for row in rows])[order]
        self._group += np.array(self._first_group)[self._row]
        self._units = np.zeros(len(slots))

        # One last group, which is always empty, pads the rows that have few.
        self._values = np.zeros(groups + 1)
        self._is_follower = np.zeros(groups + 1)
        self._leaders = np.full((_LEADERS + 1, len(rows)), groups)
        self._ceiling, self._total, self._peak, self._cash = np.zeros((4, len(rows)))
        self._bands = np.zeros((2, len(rows)))
        limits = [(row.rule.single, row.rule.threshold, row.rule.combined) for row in rows]
        self._limits = np.array(limits).T

    def load(self, row: int, units: Floats, prices: Floats, cash: float) -> None:
        """Start a row afresh.

        Any other row that holds one of these `prices` must have it already, or be loaded too.
        """
        members, first = self.rows[row], self._first_group[row]
        self._units[self._place[self._first_entry[row] : self._first_entry[row + 1]]] = units
        self._prices[members.slots] = prices
        values = members.groups.sums(units * prices)
        self._values[first : first + len(values)] = values
        if len(values) > _LEADERS:
            order = np.argpartition(-values, _LEADERS)
            leaders, self._ceiling[row] = order[:_LEADERS], values[order[_LEADERS]]
            self._is_follower[first : first + len(values)] = 1.0
            self._is_follower[first + leaders] = 0.0
        else:
            leaders = np.arange(len(values))
        self._leaders[: len(leaders), row] = first + leaders
        invested = values.sum()
        self._total[row], self._peak[row] = invested + cash, invested + abs(cash)
        self._cash[row] = cash

    def recount(self, slots: Integers, prices: Floats) -> list[int]:
        """Take the prices of all held slots, add up every sum anew, and return rows in doubt."""
        self._prices[slots] = prices
        values = np.repeat(self._prices, self._holders) * self._units
        self._values[:] = np.bincount(self._group, values, len(self._values))
        self._ceiling[:] = np.maximum.reduceat(
            self._values * self._is_follower, self._first_group[:-1]
        )
        invested = np.bincount(self._row, values, len(self.rows))
        self._total[:], self._peak[:] = invested + self._cash, invested + np.abs(self._cash)
        return self.in_doubt(np.arange(len(self.rows)))

    def set_band(self, row: int, band: tuple[float, float]) -> None:
        """Give the range of headroom in which a row's alert stands."""
        self._bands[:, row] = band

    def held(self, slots: Integers | None = None) -> Integers:
        """Return those of `slots`, or of all slots, that some row holds."""
        if slots is None:
            return self._holders.nonzero()[0]
        slots = slots[slots < len(self._holders)]
        return slots[self._holders[slots] > 0]

    def move(self, slots: Integers, prices: Floats) -> list[int]:
        """Take dollar prices for distinct held slots, and return the rows left in doubt."""
        holders = self._holders[slots]
        moves = np.repeat(prices - self._prices[slots], holders)
        self._prices[slots] = prices
        entries = np.repeat(self._ends[slots] - holders.cumsum(), holders) + np.arange(len(moves))
        rows, groups = self._row[entries], self._group[entries]
        moves *= self._units[entries]
        np.add.at(self._values, groups, moves)
        np.maximum.at(self._ceiling, rows, self._values[groups] * self._is_follower[groups])
        self._total += np.bincount(rows, moves, len(self.rows))
        np.maximum(self._peak, self._total, out=self._peak)

        return self.in_doubt(np.bincount(rows).nonzero()[0])

    def in_doubt(self, rows: Integers) -> list[int]:
        doubtful: list[int] = rows[~self._stand(rows)].tolist()
        return doubtful

    def _stand(self, rows: Integers) -> Flags:
        """Tell which rows surely have their headroom inside their band. Groups run down axis 0."""
        single, threshold, combined = self._limits[:, rows]
        total = self._total[rows]
        is_sound = total * _STEEPEST_FALL > self._peak[rows]
        weights = self._values[self._leaders[:, rows]]
        weights[-1] = self._ceiling[rows]
        weights /= np.where(is_sound, total, np.inf)
        np.maximum(weights, _WEIGHT_DOUBT, out=weights)
        excess = weights - (threshold + TOLERANCE)
        is_above = excess > 0
        is_sound &= ~is_above[-1] & (np.abs(excess).min(axis=0) > _WEIGHT_DOUBT)

        # The gains of `standing`, which hold as long as they take no other group to the threshold.
        counted = weights * is_above
        to_single = (single - weights) / (1 - single)
        to_combined = (combined - counted.sum(axis=0) + counted - weights) / (1 - combined)
        to_threshold = np.where(is_above, -np.inf, -excess / (1 - threshold))
        gains = np.minimum(to_single, np.maximum(to_combined, to_threshold))
        first_fall = np.where(is_above, excess, np.inf).min(axis=0) / threshold - _RISE_DOUBT
        least = (gains / weights).min(axis=0)
        most = (np.where(gains < first_fall, gains, to_single) / weights)[:-1].min(axis=0)

        low, high = self._bands[:, rows]
        stand: Flags = is_sound & (least > low + _RISE_DOUBT) & (most < high - _RISE_DOUBT)
        return stand
