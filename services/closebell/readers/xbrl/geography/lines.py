"""Tries a table's lines against their total, as the engine will read them."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

from closebell.methodology.exposure.areas import Area, is_inside
from closebell.methodology.exposure.breakdowns import Breakdown, break_down
from closebell.methodology.exposure.gaps import SMALL_DIFFERENCE
from closebell.methodology.exposure.labels.places import Place
from closebell.methodology.exposure.meanings import Filed, Setting, meaning_of
from closebell.methodology.exposure.weighing import (
    MOST_NEGATIVE,
    MOST_UNRESOLVED,
    negative_rows,
    spread_amount,
    unknown_rows,
)

_OF_WHICH = "of which "
_UNALLOCATED = "Unallocated"
_RECONCILING = "Reconciling items"
_MOST_ITEMS = 30
_SAME_FIGURE = 0.001


@dataclass(frozen=True)
class Lines:
    """The lines of one breakdown, with the figure that they should add up to."""

    filed: tuple[Filed, ...]
    whole: float | None
    setting: Setting

    @cached_property
    def breakdown(self) -> Breakdown:
        return break_down(self.filed, self.whole, self.setting)

    @cached_property
    def placed(self) -> float:
        """The revenue that the lines themselves put in places, each sale counted once."""
        return spread_amount([row for row in self.breakdown.rows if row.treatment != "implied"])

    @property
    def is_complete(self) -> bool:
        others = (row.revenue or 0.0 for row in self.breakdown.rows if row.standard is None)
        covered = self.placed + sum(each for each in others if each > 0)
        return self.whole is not None and covered >= (1 - SMALL_DIFFERENCE) * self.whole

    @property
    def has_implied_line(self) -> bool:
        return any(row.treatment == "implied" for row in self.breakdown.rows)

    @property
    def is_usable(self) -> bool:
        """Tell whether the engine would accept the lines."""
        rows, size = self.breakdown.rows, self.whole or self.placed
        unknown, negative = (
            sum(abs(row.revenue or 0.0) for row in some)
            for some in (unknown_rows(rows), negative_rows(rows))
        )
        is_known = unknown <= MOST_UNRESOLVED * size and negative <= MOST_NEGATIVE * size
        return bool(self.placed) and is_known and not self.breakdown.mismatch

    @property
    def in_single_countries(self) -> dict[Area, float]:
        """The share of revenue in each country that has a line of its own."""
        shares: dict[Area, float] = {}
        spread = spread_amount(self.breakdown.rows)
        for row in self.breakdown.rows:
            if row.area.bit_count() == 1 and row.treatment != "implied":
                shares[row.area] = shares.get(row.area, 0.0) + row.share / spread
        return shares

    @property
    def places(self) -> list[Place]:
        meanings = (meaning_of(line, self.setting) for line in self.filed)
        return [meaning for meaning in meanings if isinstance(meaning, Place)]

    def only(self, areas: Container[Area]) -> list[Filed]:
        """Return the lines of some places."""
        meanings = ((line, meaning_of(line, self.setting)) for line in self.filed)
        return [
            line for line, place in meanings if isinstance(place, Place) and place.area in areas
        ]

    def plus(self, *lines: Filed) -> "Lines":
        return replace(self, filed=(*self.filed, *lines))

    def with_remarks(self, remarks: Sequence[Filed]) -> "Lines":
        """Add lines that the filing gives apart from its table, as parts where they must be."""
        names, places = {line.name for line in self.filed}, self.places
        added = []
        for line in remarks:
            place = meaning_of(line, self.setting)
            if line.name in names or not isinstance(place, Place):
                continue
            is_in_a_region = any(
                is_inside(place.area, other.area) and not other.is_residual for other in places
            )
            is_part = self.is_complete or (self.whole is None and is_in_a_region)
            added.append(as_a_part(line) if is_part else line)
        return self.plus(*added)

    def reconciled(self, items: Sequence[float]) -> "Lines":
        """Add a line for an excess over the total, if figures that the filing tags explain it."""
        if self.whole is None or not self.breakdown.mismatch:
            return self
        item = reconciling_item(self.placed - self.whole, self.whole, items)
        return self.plus(item) if item else self

    def within(self, total: float) -> "Lines":
        """Return these lines of one kind of revenue as those of all revenue."""
        if self.whole is None or abs(total - self.whole) <= _SAME_FIGURE * total:
            return replace(self, whole=total)
        # A gap is the kind's own, so it is settled before the other kinds are added.
        gaps = [row for row in self.breakdown.rows if row.treatment == "implied"]
        stated = [Filed(row.standard or row.name, row.share) for row in gaps]
        name = _UNALLOCATED if total > self.whole else _RECONCILING
        return replace(self.plus(*stated, Filed(name, total - self.whole)), whole=total)

    def segments(self) -> list[dict[str, Any]]:
        ordered = sorted(self.filed, key=lambda line: (-line.revenue, line.name))
        return [
            {name: value for name, value in line._asdict().items() if value is not None}
            for line in ordered
        ]


def as_a_part(line: Filed) -> Filed:
    """Mark a line as one whose revenue is in another line too."""
    return line._replace(name=_OF_WHICH + line.name.removeprefix(_OF_WHICH))


def reconciling_item(excess: float, total: float, items: Sequence[float]) -> Filed | None:
    """Return a line for `excess` if one or two of `items` come to it, with either sign."""
    sizes = sorted({abs(item) for item in items if item})
    pairs = (a + sign * b for a, b in combinations(sizes[:_MOST_ITEMS], 2) for sign in (1, -1))
    is_filed = any(abs(abs(size) - excess) <= _SAME_FIGURE * total for size in (*sizes, *pairs))
    return Filed(_RECONCILING, -excess) if excess > 0 and is_filed else None
