"""Splits sets of countries by GDP, many at a time (Exposure Data 2.4 and 2.5)."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.exposure.areas import CODES, WORLD, Area, area_of

Matrix = NDArray[np.float64]

OTHER = "OTHER"
#: Rows worked on at a time, so that they stay in the processor's cache.
BLOCK = 256

#: Sums of 250 whole numbers up to 2**45 are exact, so no machine's order of adding changes them.
_WEIGHT_BITS = 45
_SINGLE_THREADED = 2**18


class Columns:
    """What exposures are published for: the classified countries, OTHER, and the regions."""

    def __init__(self, classified: Sequence[str], regions: Mapping[str, Area]) -> None:
        self.codes = sorted(classified)
        countries = {code: area_of([code]) for code in self.codes}
        countries[OTHER] = WORLD & ~area_of(classified)
        self.region_areas = regions
        self.areas = countries | dict(regions)
        self.names = list(self.areas)
        self.positions = {name: position for position, name in enumerate(self.names)}
        self._countries, self._regions = list(countries), list(regions)

    def by_place(self, figures: Matrix) -> dict[str, dict[str, float]]:
        """Name a row of figures, leaving out the zeros."""
        numbers, count = figures.tolist(), len(self._countries)
        return {
            "countries": _named(self._countries, numbers[:count]),
            "regions": _named(self._regions, numbers[count:]),
        }

    def countries(self, figures: Matrix) -> dict[str, float]:
        return _named(self._countries, figures[: len(self._countries)].tolist())

    def scores(self, figures: Matrix) -> dict[str, float]:
        """Name estimation scores. There is none for OTHER (Exposure Data 2.6)."""
        numbers = figures.tolist()
        distinct: dict[float, float] = {}  # A company has few, so its entries can share them.
        scores = _named(self.names, list(map(distinct.setdefault, numbers, numbers)))
        scores.pop(OTHER, None)
        return scores


class Splits:
    """One row for each distinct area that is in use."""

    def __init__(self, columns: Columns, gdp: Mapping[str, float]) -> None:
        self._positions: dict[Area, int] = {}
        self._classified = np.array([CODES[code] for code in columns.codes], np.int64)
        self._membership = flags_of(list(columns.areas.values())).T.astype(np.float64)
        self._groups = self._membership[:, len(columns.codes) :].copy()
        self._members = np.zeros((0, len(CODES)), np.bool_)
        #: Each country's weight in the area, as a whole number, and the sum of those.
        self._weights: Matrix = np.zeros((0, len(CODES)))
        self._wholes: Matrix = np.zeros(0)
        #: Each column's fraction of the area, with room for the domestic one; and whether the area
        #: lies on both sides of the column.
        self._fractions: Matrix = np.zeros((0, len(columns.names) + 1))
        self.straddles = np.zeros((0, len(columns.names)), np.bool_)
        self.reweigh(gdp)

    def reweigh(self, gdp: Mapping[str, float]) -> None:
        self._gdp = np.array([gdp.get(code, 0.0) for code in CODES])
        self._split(0, len(self._positions))

    def positions(self, areas: Sequence[Area]) -> list[int]:
        """Return the row of each area, adding those that are new."""
        known = self._positions
        if new := [area for area in dict.fromkeys(areas) if area not in known]:
            start, stop = len(known), len(known) + len(new)
            known.update(zip(new, range(start, stop), strict=True))
            for name in ("_members", "_weights", "_wholes", "_fractions", "straddles"):
                setattr(self, name, grown(getattr(self, name), stop))
            self._members[start:stop] = members = flags_of(new)
            inside, sizes = _product(members, self._membership), members.sum(axis=1, keepdims=True)
            self.straddles[start:stop] = (inside > 0) & (inside < sizes)
            self._split(start, stop)
        return [known[area] for area in areas]

    def fractions(self, row: int) -> Matrix:
        """Return each column's fraction of an area."""
        return self._fractions[row, :-1]

    def fractions_with_home(
        self, rows: NDArray[np.int64], homes: NDArray[np.int64] | int
    ) -> Matrix:
        """Return the fractions of areas, each with a last one for a country in `CODES`, or -1."""
        fractions = self._fractions.take(rows, axis=0)
        fractions[:, -1] = self._weights[rows, homes] / self._wholes[rows] * (homes >= 0)
        return fractions

    def fractions_in(self, rows: NDArray[np.int64], area: Area) -> Matrix:
        """Return the fraction of each area that lies in another."""
        inside: Matrix = (self._weights[rows] * flags_of([area])).sum(axis=1)
        return inside / self._wholes[rows]

    def _split(self, start: int, stop: int) -> None:
        for first in range(start, stop, BLOCK):
            rows = slice(first, min(first + BLOCK, stop))
            weights, fractions = self._weights[rows], self._fractions[rows, :-1]
            np.multiply(self._members[rows], self._gdp, out=weights)
            # An area in which no country has a weight is split evenly.
            largest = weights.max(axis=1)
            unweighted = largest == 0
            weights[unweighted], largest[unweighted] = self._members[rows][unweighted], 1.0
            weights *= np.ldexp(1.0, _WEIGHT_BITS - np.frexp(largest)[1])[:, None]
            np.rint(weights, out=weights)
            self._wholes[rows] = weights.sum(axis=1)
            fractions[:, : len(self._classified)] = weights.take(self._classified, axis=1)
            fractions[:, len(self._classified) :] = _product(weights, self._groups)
            fractions /= self._wholes[rows, None]


def _product(rows: NDArray[Any], columns: Matrix) -> Matrix:
    """Multiply in pieces too small for BLAS to wake its threads, which spin long after the work."""
    step = _SINGLE_THREADED // columns.size
    return np.concatenate([rows[at : at + step] @ columns for at in range(0, len(rows), step)])


def flags_of(areas: Sequence[Area]) -> NDArray[np.bool_]:
    """Return one row an area, with a flag for each country."""
    width = (len(CODES) + 7) // 8
    packed = np.frombuffer(b"".join(area.to_bytes(width, "little") for area in areas), np.uint8)
    bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(CODES), bitorder="little")
    return bits.view(np.bool_)


def _named(names: Sequence[str], figures: list[float]) -> dict[str, float]:
    if all(figures):
        return dict(zip(names, figures, strict=True))
    return dict(zip(compress(names, figures), filter(None, figures), strict=True))


def grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    if rows <= len(array):
        return array
    return np.concatenate([array, np.zeros((max(rows, len(array)), *array.shape[1:]), array.dtype)])
