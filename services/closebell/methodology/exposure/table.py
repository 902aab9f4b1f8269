"""Exposures as array arithmetic: areas are split by GDP once, and companies add up areas."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.exposure.areas import CODES, WORLD, Area, area_of
from closebell.methodology.exposure.breakdowns import Row

Matrix = NDArray[np.float64]
Positions = NDArray[np.int64]

OTHER = "OTHER"

#: Sums of 250 whole numbers below 2**45 are exact, so no machine's order of adding changes them.
_WEIGHT_BITS = 45
_DECIMALS = 14
#: Companies added up at a time, so that their rows stay in the processor's cache.
_BLOCK = 256


def tidy(shares: Matrix) -> Matrix:
    """Round off the noise of arithmetic, so that a whole is exactly 1."""
    return shares.round(_DECIMALS)


class Columns:
    """What exposures are published for: the classified countries, OTHER, and the regions."""

    def __init__(self, classified: Sequence[str], regions: Mapping[str, Area]) -> None:
        countries = {code: area_of([code]) for code in sorted(classified)}
        countries[OTHER] = WORLD & ~area_of(classified)
        self.areas = countries | dict(regions)
        self.region_areas = regions
        self.names = list(self.areas)
        self.positions = {name: position for position, name in enumerate(self.names)}
        self.country_count = len(countries)
        self.membership = _members(list(self.areas.values())).T.astype(np.float64)
        self._countries = self.names[: self.country_count]
        self._regions = self.names[self.country_count :]

    def countries(self, figures: Matrix) -> dict[str, float]:
        return _named(self._countries, figures[: self.country_count].tolist())

    def regions(self, figures: Matrix) -> dict[str, float]:
        return _named(self._regions, figures[self.country_count :].tolist())

    def scores(self, figures: Matrix) -> dict[str, float]:
        """Name estimation scores. There is none for OTHER (Exposure Data 2.6)."""
        distinct: dict[float, float] = {}  # A company has few, so its entries can share them.
        scores = _named(self.names, [distinct.setdefault(each, each) for each in figures.tolist()])
        scores.pop(OTHER, None)
        return scores


class Areas:
    """Each distinct set of countries that is in use, split by GDP (Exposure Data 2.4 to 2.6)."""

    def __init__(self, columns: Columns, gdp: Mapping[str, float]) -> None:
        self._columns = columns
        self._positions: dict[Area, int] = {}
        self.members = np.zeros((0, len(CODES)), np.bool_)
        #: By area: each country's fraction of it, and each column's.
        self.by_country: Matrix = np.zeros((0, len(CODES)))
        self.by_column: Matrix = np.zeros((0, len(columns.names)))
        #: By area and column: whether the area has countries on both sides of the column.
        self.straddles = np.zeros((0, len(columns.names)), np.bool_)
        self.reweigh(gdp)

    def reweigh(self, gdp: Mapping[str, float]) -> None:
        self._gdp = np.array([gdp.get(code, 0.0) for code in CODES])
        self._split(slice(0, len(self._positions)))

    def positions(self, areas: Sequence[Area]) -> list[int]:
        """Return the position of each area, adding those that are new."""
        known = self._positions
        if new := [area for area in dict.fromkeys(areas) if area not in known]:
            added = slice(len(known), len(known) + len(new))
            known.update(zip(new, range(added.start, added.stop), strict=True))
            for name in ("members", "by_country", "by_column", "straddles"):
                setattr(self, name, _grown(getattr(self, name), added.stop))
            self.members[added] = members = _members(new)
            inside = members @ self._columns.membership
            self.straddles[added] = (inside > 0) & (inside < members.sum(axis=1, keepdims=True))
            self._split(added)
        return [known[area] for area in areas]

    def _split(self, areas: slice) -> None:
        members = self.members[areas]
        weights = members * self._gdp
        largest = weights.max(axis=1, keepdims=True)
        unweighted = largest[:, 0] == 0
        weights[unweighted] = members[unweighted]
        weights *= np.ldexp(1.0, _WEIGHT_BITS - np.frexp(largest)[1] - unweighted[:, None])
        np.rint(weights, out=weights)
        whole = weights.sum(axis=1, keepdims=True)
        np.divide(weights @ self._columns.membership, whole, out=self.by_column[areas])
        np.divide(weights, whole, out=self.by_country[areas])


class ExposureTable:
    """One row of `shares` a company. A row does not depend on when or with what it was computed."""

    def __init__(self, columns: Columns, gdp: Mapping[str, float]) -> None:
        self.columns = columns
        self.areas = Areas(columns, gdp)
        self.shares: Matrix = np.zeros((0, len(columns.names)))
        self.domestic: Matrix = np.zeros(0)
        #: By company: its home country's position, or -1; where its terms start; how many it has.
        self._companies: Positions = np.zeros((0, 3), np.int64)
        self._count = 0
        #: A term is a share of revenue on an area. Those of one company lie together.
        self._term_areas: Positions = np.zeros(0, np.int64)
        self._term_shares: Matrix = np.zeros(0)
        self._terms = 0

    def put(self, companies: Mapping[int, tuple[Sequence[Row], str | None]]) -> None:
        """Compute companies, each given by its position, from their rows and home countries."""
        if not companies:
            return
        self._count = max(self._count, max(companies) + 1)
        for name in ("_companies", "shares", "domestic"):
            setattr(self, name, _grown(getattr(self, name), self._count))
        terms: list[Row] = []
        for position, (rows, home) in companies.items():
            spread = [row for row in rows if row.share]
            first = self._terms + len(terms)
            self._companies[position] = CODES[home] if home else -1, first, len(spread)
            terms += spread
        added = slice(self._terms, self._terms + len(terms))
        self._terms = added.stop
        self._term_areas = _grown(self._term_areas, added.stop)
        self._term_shares = _grown(self._term_shares, added.stop)
        self._term_areas[added] = self.areas.positions([row.area for row in terms])
        self._term_shares[added] = [row.share for row in terms]
        if len(companies) == 1:
            self._compute_one(next(iter(companies)))
        else:
            self._compute(np.fromiter(companies, np.int64))

    @property
    def terms_written(self) -> int:
        """How many terms the table holds, those of replaced rows included."""
        return self._terms

    def reweigh(self, gdp: Mapping[str, float]) -> list[int]:
        """Apply new GDP weights, and return the positions of the companies that changed."""
        self.areas.reweigh(gdp)
        return self._compute(np.arange(self._count))

    def share_in(self, position: int, area: Area) -> float:
        """Return a company's exposure to any set of countries."""
        areas, shares = self._terms_of(position)
        inside = (self.areas.by_country[areas] * _members([area])).sum(axis=1)
        return float(tidy((shares * inside).sum()))

    def average(self, positions: Positions, weights: Matrix) -> Matrix:
        """Return some companies' shares averaged by weight; zeros if no weight is above zero."""
        total = np.zeros(len(self.columns.names))
        for start in range(0, len(positions), _BLOCK):
            block = slice(start, start + _BLOCK)
            # Not a matrix product, whose last digits would depend on the machine's BLAS.
            total += np.einsum(
                "i,ij->j", weights[block], self.shares.take(positions[block], axis=0)
            )
        return tidy(total / (weights.sum() or 1.0))

    def estimation_scores(self, position: int) -> tuple[Matrix, float]:
        """Return a company's scores for the columns and for its home (Exposure Data 2.6)."""
        areas, shares = self._terms_of(position)
        scores = tidy((shares[:, None] * self.areas.straddles[areas]).sum(axis=0))
        home = self._companies[position, 0]
        if home < 0:
            return scores, 0.0
        members = self.areas.members[areas]
        is_split = members[:, home] & (members.sum(axis=1) > 1)
        return scores, float(tidy((shares * is_split).cumsum()[-1]))

    def _terms_of(self, position: int) -> tuple[Positions, Matrix]:
        _, first, count = self._companies[position].tolist()
        return self._term_areas[first : first + count], self._term_shares[first : first + count]

    def _compute_one(self, position: int) -> None:
        """Do for one company what `_compute` does, adding in the same order."""
        areas, shares = self._terms_of(position)
        self.shares[position] = tidy((shares[:, None] * self.areas.by_column[areas]).sum(axis=0))
        at_home = shares * self.areas.by_country[areas, self._companies[position, 0]]
        self.domestic[position] = tidy(at_home.cumsum()[-1]) if len(areas) else 0.0

    def _compute(self, positions: Positions) -> list[int]:
        positions = positions[np.argsort(-self._companies[positions, 2], kind="stable")]
        changed: list[int] = []
        for start in range(0, len(positions), _BLOCK):
            block = positions[start : start + _BLOCK]
            shares, domestic = self._added_up(block)
            differs = (shares != self.shares[block]).any(axis=1)
            differs |= (domestic != self.domestic[block]) & (self._companies[block, 0] >= 0)
            changed += block[differs].tolist()
            self.shares[block], self.domestic[block] = shares, domestic
        return changed

    def _added_up(self, block: Positions) -> tuple[Matrix, Matrix]:
        """Add up the terms of companies that are in falling order of how many they have."""
        homes, firsts, counts = self._companies[block].T
        shares = np.zeros((len(block), len(self.columns.names)))
        domestic = np.zeros(len(block))
        for step in range(counts[0]):
            having = np.count_nonzero(counts > step)
            terms = firsts[:having] + step
            areas, weights = self._term_areas[terms], self._term_shares[terms]
            addition = self.areas.by_column.take(areas, axis=0)
            addition *= weights[:, None]
            shares[:having] += addition
            domestic[:having] += weights * self.areas.by_country[areas, homes[:having]]
        return tidy(shares), tidy(domestic)


def _members(areas: Sequence[Area]) -> NDArray[np.bool_]:
    """Return one row an area, with a flag for each country."""
    width = (len(CODES) + 7) // 8
    packed = np.frombuffer(b"".join(area.to_bytes(width, "little") for area in areas), np.uint8)
    bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(CODES), bitorder="little")
    return bits.view(np.bool_)


def _named(names: Sequence[str], figures: list[float]) -> dict[str, float]:
    if all(figures):
        return dict(zip(names, figures, strict=True))
    return dict(zip(compress(names, figures), filter(None, figures), strict=True))


def _grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    if rows <= len(array):
        return array
    return np.concatenate([array, np.zeros((max(rows, len(array)), *array.shape[1:]), array.dtype)])
