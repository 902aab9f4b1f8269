"""The figures in some rows of a holdings table, and how far their columns agree."""

import math
from decimal import Decimal
from functools import cache

import numpy as np

from closebell.readers.holdings.columns import agreement
from closebell.readers.holdings.columns.agreement import Agreement, Figures
from closebell.readers.holdings.columns.claims import (
    Claim,
    claims_of,
    is_in_one_currency,
)
from closebell.readers.holdings.columns.labels import Labels
from closebell.readers.holdings.positions import is_cash_class, is_cash_name
from closebell.readers.tables.dates import is_date
from closebell.readers.tables.headings import Column
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.rows import TableRow, is_blank
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import ROLES
from closebell.readers.vocabulary.places import currency_codes, market_of

_SAMPLE_ROWS = 200


class Sample:
    """Reads each column, and makes each comparison, at most once."""

    def __init__(self, table: Table, rows: list[TableRow], labels: Labels) -> None:
        self._table, self._rows = table, rows

        def is_security(row: TableRow) -> bool:
            kind, name = (table.cell(row, one) for one in (labels.asset_class, labels.name))
            return not (is_cash_class(kind) or is_cash_name(name))

        # Cash and contracts have prices and quantities of every kind.
        rows = list(filter(is_security, rows)) or rows
        step = max(1, 2 * len(rows) // _SAMPLE_ROWS)
        self._sample = rows[: _SAMPLE_ROWS // 2] + rows[_SAMPLE_ROWS // 2 :: step]
        free = [column for column in table.headings.columns if column not in labels.columns()]
        self.figures = cache(self._read)
        self.product, self.proportion = cache(self._multiply), cache(self._compare)
        self.adds_up = cache(self._add)
        #: By column of figures, what its heading says that it may be.
        self.claims = {
            column: claims_of(column, is_percent=self.is_percent(column))
            for column in free
            if self._may_hold_figures(column)
        }
        self._factor = table.headings.role("inclusion_factor")
        market = labels.currency or labels.market_currency or labels.country
        self._has_currencies = bool(labels.currency or labels.market_currency)
        names = [
            table.cell(row, market) if market else market_of(table.cell(row, labels.security))
            for row in self._sample
        ]
        self._markets = np.array([names.index(name) for name in names], dtype=float)

    def _multiply(self, quantity: Column, price: Column, value: Column) -> tuple[Agreement, int]:
        def against(column: Column) -> tuple[Agreement, int]:
            figures = self._quantities(quantity), self.figures(price), self.figures(column)
            return agreement.product(
                *figures, self._markets, self._has_currencies or is_in_one_currency(column)
            )

        found = against(value)
        if found[0] is not Agreement.YES and is_in_one_currency(value):
            # The prices are then local ones if they give the local values.
            local = (other for other, claims in self.claims.items() if "value" in claims)
            others = [other for other in local if other not in (quantity, price, value)]
            return max([found, *((against(other)[0], 0) for other in others)])
        return found

    def _compare(self, sizes: tuple[Column, ...], weight: Column) -> Agreement:
        size = self.figures(sizes[-1])
        size = size.times(self._quantities(sizes[0])) if sizes[1:] else size
        return agreement.proportion(size, self.figures(weight), self._markets)

    def _add(self, weight: Column) -> bool:
        total = np.nansum([self._number(row, weight) for row in self._rows])
        return len(self._rows) > 1 and any(abs(total / whole - 1) < 0.03 for whole in (1, 100))

    def _cells(self, column: Column) -> list[str]:
        return [cell for row in self._sample if not is_blank(cell := self._table.cell(row, column))]

    def is_whole(self, column: Column) -> bool:
        return bool(np.all(np.nan_to_num(self.figures(column).values) % 1 == 0))

    def is_percent(self, column: Column) -> bool:
        cells = self._cells(column)
        return column.power == -2 or 2 * sum("%" in cell for cell in cells) > len(cells)

    def _may_hold_figures(self, column: Column) -> bool:
        """Under a heading that is sure, cells that are no figures are errors to report."""
        cells = self._cells(column) or [
            cell for row in self._rows if not is_blank(cell := self._table.cell(row, column))
        ]
        if column.is_given or not cells or all(cell in currency_codes() for cell in cells):
            return column.is_given
        is_optional = column.key in ROLES["price"].names + ROLES["weight"].names
        if is_optional and not any(cell.strip("0.,") for cell in cells):
            return False  # A field that the publisher leaves at zero.
        if len(cells) > 9 and len({*cells}) == 1 and not column.is_known:
            return False  # A figure of the whole fund
        if max(claims_of(column, is_percent=False).values(), default=0) >= Claim.SURE:
            return True
        return 2 * sum(bool(take_apart(c)) and not is_date(c) for c in cells[:20]) > len(cells[:20])

    def _quantities(self, column: Column) -> Figures:
        figures = self.figures(column)
        if self._factor is None:
            return figures
        return figures.times(Figures(np.nan_to_num(self.figures(self._factor).values, nan=1.0)))

    def _read(self, column: Column) -> Figures:
        values = [self._number(row, column) for row in self._sample]
        places = [Decimal(f"{value:.12g}").normalize().as_tuple().exponent for value in values]
        last = min((place for place in places if isinstance(place, int)), default=0)
        return Figures(np.array(values), 0.5 * 10.0 ** min(last, max(column.power, 0)))

    def _number(self, row: TableRow, column: Column) -> float:
        number = self._table.number_or_none(row, column, is_share=True)
        return math.nan if number is None or abs(number) > 1e30 else number
