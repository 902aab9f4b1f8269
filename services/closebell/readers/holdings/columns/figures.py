"""Chooses the columns of quantity, price, value and weight under which a table agrees with itself.

Headings propose, and the figures decide. Quantity times price must be the value, and the values
must be in proportion to the weights. A column whose heading is unknown is taken only if that
proves its role. Where no reading agrees, or two do equally, the table is refused.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from closebell.readers.holdings.columns.agreement import Agreement, is_exact
from closebell.readers.holdings.columns.claims import (
    FIGURE_ROLES,
    Claim,
)
from closebell.readers.holdings.columns.labels import Labels
from closebell.readers.holdings.columns.sample import Sample
from closebell.readers.reading import UnreadableError, column_flag, quoted
from closebell.readers.tables.headings import Column
from closebell.readers.tables.rows import TableRow
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES

#: The search grows with the cube of this.
_MOST_UNKNOWN = 10
_MOST_SHOWN = 3
#: So many rows of a sample follow each other in the file.
_FIRST_ROWS = 100


class FigureColumns(NamedTuple):
    quantity: Column | None
    price: Column | None
    value: Column | None
    weight: Column | None


@dataclass(frozen=True)
class _Reading:
    columns: FigureColumns
    #: The greater is the better.
    score: tuple[int, ...]
    power: int
    #: Its quantities times its prices are its values, beyond doubt.
    multiplies: bool
    #: How many of the two identities hold beyond doubt.
    proofs: int


class FigureChoice:
    def __init__(self, table: Table, rows: list[TableRow], labels: Labels) -> None:
        self._table, self._sample = table, Sample(table, rows, labels)
        self._claims = self._sample.claims

    def best(self) -> FigureColumns:
        readings = self._best_readings(by_headings=True)
        if not readings:
            raise self._contradiction()
        readings = self._in_wanted_currency(readings)
        if readings[1:]:
            readings = [one for one in readings if self._is_exact(one.columns)] or readings
        readings = readings if readings[1:] else [*self._rivals(readings[0]), readings[0]]
        if len(readings) > 1:
            raise UnreadableError(
                "file: its columns can be read in several ways, and the figures do not tell "
                f"which is right. Give {self._flags(readings)}.",
                self._table.line,
            )
        columns, power = self._with_sizes_of_companies(readings[0].columns), readings[0].power
        role = "value" if power > 0 else "quantity"
        if power and (column := getattr(columns, role)):
            self._table.reading.note(
                f"{quoted(column.label)} is read in units of {10 ** abs(power):,}, as the other "
                "figures show."
            )
            return columns._replace(**{role: replace(column, power=column.power + abs(power))})
        return columns

    def has_positions(self, proofs: int = 1) -> bool:
        """Tell whether, whatever the headings say, one column is the product of two others."""
        return any(one.multiplies and one.proofs >= proofs for one in self._readings(False))

    def spare(self, used: FigureColumns, role: str) -> list[Column]:
        """Return the columns that nothing shows to have a role, but that may have this one."""

        def is_likely(column: Column) -> bool:
            values = self._sample.figures(column).values[:_FIRST_ROWS]
            if not len(values := values[~np.isnan(values)]):
                return False
            is_count = np.isin(np.diff(values), (0, 1)).mean() > 0.8 if len(values) > 1 else True
            is_whole = role != "quantity" or (values % 1 == 0).mean() > 0.8
            if role == "quantity" and used.price and used.value:
                # Prices in other currencies than the values would give wrong quantities.
                return self._sample.product(column, used.price, used.value)[0] >= 0 and is_whole
            return not is_count and is_whole and (values > 0).mean() > 0.8

        taken = {column.position for column in used if column}
        free = (column for column, claims in self._claims.items() if role in claims)
        return [one for one in free if one.heading and one.position not in taken and is_likely(one)]

    def rounding(self, column: Column | None) -> float:
        return self._sample.figures(column).rounding if column else 0.0

    def _best_readings(self, *, by_headings: bool) -> list[_Reading]:
        """Return the readings that agree and score highest, but only one of any that are alike."""
        readings = self._readings(by_headings)
        most = max((reading.score for reading in readings), default=None)
        best: list[_Reading] = []
        for reading in (reading for reading in readings if reading.score == most):
            if not any(self._are_alike(reading.columns, other.columns) for other in best):
                best.append(reading)
        return best

    def _in_wanted_currency(self, readings: list[_Reading]) -> list[_Reading]:
        """Of values that are given in several currencies, take the user's, or else dollars.

        One that is headed with a currency goes before one that is in each line's own.
        """
        values = [one.columns.value or Column(-1, "") for one in readings]
        by_currency = dict(zip((value.currency for value in values), readings, strict=True))
        wanted = by_currency.get(self._table.reading.settings.default_currency or "USD")
        if len(by_currency) < len(readings):
            return readings
        if None in by_currency:
            is_pair = len(values) == 2 and values[0].key == values[1].key
            return [one for code, one in by_currency.items() if code or not is_pair]
        return [wanted] if wanted else readings

    def _is_exact(self, columns: FigureColumns) -> bool:
        figures = [self._sample.figures(column) for column in columns if column]
        return len(figures) == len(columns) and is_exact(*figures)

    def _readings(self, by_headings: bool) -> list[_Reading]:
        options = [self._options(role, by_headings) for role in FIGURE_ROLES]
        return list(filter(None, map(self._judged, itertools.product(*options))))

    def _rivals(self, chosen: _Reading) -> list[_Reading]:
        """Return a reading with another result that the figures bear out better, if any does."""
        own = chosen.columns
        if chosen.multiplies:
            return []

        def changes_result(other: FigureColumns) -> bool:
            roles = ("quantity", "value" if own.value else "price")
            changes = {role: getattr(other, role) or getattr(own, role) for role in roles}
            return not self._are_alike(own, own._replace(**changes))

        better = [one for one in self._readings(False) if one.proofs > chosen.proofs]
        best = max(better, key=lambda one: (one.proofs, one.score), default=None)
        return [best] if best and changes_result(best.columns) else []

    def _options(self, role: str, by_headings: bool) -> list[Column | None]:
        if role in self._table.headings.absent:
            return [None]
        claims = {column: each[role] for column, each in self._claims.items() if role in each}
        strongest = max(claims.values(), default=Claim.UNKNOWN)
        named = [column for column, claim in claims.items() if claim]
        if strongest is Claim.GIVEN:
            return [column for column in named if column.is_given]
        if role == "price":  # A close goes before a last price.
            order = {name: at for at, name in enumerate(ROLES[role].names)}
            named.sort(key=lambda column: order.get(column.key, len(order)))
        if strongest is Claim.SURE and by_headings:
            return [*named]
        unknown = [column for column, claim in claims.items() if not claim]
        if not by_headings:  # A heading may be wrong.
            misnamed = (one for one, each in self._claims.items() if each and role not in each)
            unknown += [
                one for one in misnamed if not one.is_given and not self._sample.is_percent(one)
            ]
        if role == "weight":
            unknown = list(filter(self._sample.adds_up, unknown))
        return [*named, *unknown[:_MOST_UNKNOWN], None]

    def _judged(self, chosen: tuple[Column | None, ...]) -> _Reading | None:
        quantity, price, value, weight = columns = FigureColumns(*chosen)
        used = {role: column for role, column in zip(FIGURE_ROLES, chosen, strict=True) if column}
        if len({column.position for column in used.values()}) < len(used):
            return None
        claims = {
            role: self._claims[column].get(role, Claim.UNKNOWN) for role, column in used.items()
        }
        product, power = Agreement.OPEN, 0
        if quantity and price and value:
            product, power = self._sample.product(quantity, price, value)
        if product is Agreement.NO:
            return None
        sizes = (value,) if value else (quantity, price) if quantity and price else ()
        proportion = self._sample.proportion(sizes, weight) if sizes and weight else Agreement.OPEN
        if proportion is Agreement.NO:
            return None
        is_proven = dict.fromkeys(FIGURE_ROLES[:3], product is Agreement.YES)
        if proportion is Agreement.YES:
            is_proven |= dict.fromkeys(("value",) if value else ("quantity", "price"), True)
        is_proven["weight"] = proportion is Agreement.YES or bool(
            weight and self._sample.adds_up(weight)
        )
        for role, claim in claims.items():
            # Many percentages are no weights, so a hint is not enough for one.
            if (
                claim <= (Claim.HINTED if role == "weight" else Claim.UNKNOWN)
                and not is_proven[role]
            ):
                return None
        # Quantity and price multiply either way round. Only quantities are all whole.
        is_counted = False
        if quantity and price and product is Agreement.YES and proportion is Agreement.YES:
            is_counted = self._sample.is_whole(quantity) and not self._sample.is_whole(price)
        score = (
            bool(sizes or weight),
            sum(claims.values()),
            product + 2 * proportion,
            len(used),
            is_counted,
        )
        proofs = (product, proportion).count(Agreement.YES)
        return _Reading(columns, score, power, product is Agreement.YES, proofs)

    def _are_alike(self, one: FigureColumns, other: FigureColumns) -> bool:
        """Beside a value, neither the price nor the weight changes the result."""
        differing = [role for role in FIGURE_ROLES if getattr(one, role) != getattr(other, role)]
        for role in differing:
            first, second = getattr(one, role), getattr(other, role)
            if first is None or second is None:
                return False
            claims = {self._claims[column].get(role) for column in (first, second)}
            is_named = claims == {Claim.SURE} and first.key != second.key
            if (role == "price" and is_named) or (role in ("price", "weight") and one.value):
                continue
            values = self._sample.figures(first).values, self._sample.figures(second).values
            if np.isclose(*values, rtol=1e-6, equal_nan=True).mean() < 0.9:
                return False
        return True

    def _with_sizes_of_companies(self, columns: FigureColumns) -> FigureColumns:
        """A company's size is no position's, but it sizes a list that has nothing else."""
        role = self._table.headings.role
        if columns.value or columns.weight or (columns.quantity and columns.price):
            return columns
        if columns.quantity is None and (market_cap := role("market_cap")):
            return columns._replace(value=market_cap)
        return columns._replace(quantity=columns.quantity or role("shares_outstanding"))

    def _contradiction(self) -> UnreadableError:
        quantity, price, value, weight = (self._strongest(role) for role in FIGURE_ROLES)
        names = [
            quoted(column.label) if column else "" for column in (quantity, price, value, weight)
        ]
        if quantity and price and value and self._sample.product(quantity, price, value)[0] < 0:
            cause = f"{names[0]} times {names[1]} is not {names[2]}"
        else:
            size = names[2] or f"{names[0]} times {names[1]}"
            cause = f"{size} is not in proportion to {names[3]}"
        readings = self._best_readings(by_headings=False)
        remedy = f"Give {self._flags(readings)}." if readings else "Give other --column flags."
        return UnreadableError(f"file: {cause}, so a column is misread. {remedy}", self._table.line)

    def _strongest(self, role: str) -> Column | None:
        named = [column for column, claims in self._claims.items() if claims.get(role)]
        return max(named, key=lambda column: self._claims[column][role], default=None)

    def _flags(self, readings: list[_Reading]) -> str:
        def flags(columns: FigureColumns) -> Iterator[str]:
            for role, column in columns._asdict().items():
                is_open = len({getattr(reading.columns, role) for reading in readings}) > 1
                if is_open or column != self._strongest(role):
                    yield column_flag(role, self._label(column) if column else "")

        return ", or ".join(" ".join(flags(one.columns)) for one in readings[:_MOST_SHOWN])

    def _label(self, column: Column) -> str:
        twins = [one for one in self._claims if one.heading.casefold() == column.heading.casefold()]
        return f"#{column.position + 1}" if twins[1:] else column.label
