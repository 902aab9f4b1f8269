"""Writes the outputs of indexes: closes, rebalances and breach alerts."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from closebell.methodology.capping.rules import RULES
from closebell.methodology.capping.standing import LimitStatus, Reading
from closebell.methodology.capping.weighting import constraint_factors
from closebell.processors.arrays import Floats
from closebell.processors.context import Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.state import IndexState
from closebell.processors.indexes.valuation import Valuer

_PREVIEW_TRADES = 10


class IndexOutputs:
    def __init__(self, context: Context, valuer: Valuer) -> None:
        self._context = context
        self._valuer = valuer

    def close(self, book: IndexState, weights: Floats, standing: LimitStatus | None) -> None:
        constituents = self._valuer.constituents(book.basket)
        countries = constituents.countries
        self._context.emit(
            "index_close",
            index=book.index,
            name=(book.fund or book.definition).name,
            method=book.method,
            parent=book.parent,
            rule=book.rule,
            level=book.levels.price,
            total_return_level=book.levels.total_return,
            weights=self._valuer.by_security(book.basket, weights),
            groups=constituents.grouped,
            countries=dict(zip(countries.names, countries.sums(weights).tolist(), strict=True)),
            cash_weight=self._cash_weight(book, weights),
            limits=_readings(standing.limits) if standing else None,
            headroom=_headroom(standing) if standing else None,
        )

    def rebalance(
        self,
        book: IndexState,
        basket: Basket,
        parent: Basket,
        status: str,
        reason: str,
        effective: date,
    ) -> None:
        """Publish `basket` as what takes the place of the index's own."""
        valuer = self._valuer
        start = book.basket if book.launched else parent
        weights, previous = valuer.weights(basket), valuer.weights(start)
        kept = Basket(start.slots, previous).factors_at(basket.slots, 0.0)
        turnover = np.abs(weights - kept).sum() + previous[~basket.holds(start.slots)].sum()
        factors = basket.factors / parent.factors_at(basket.slots, 1.0)
        self._context.emit(
            "rebalance",
            index=book.index,
            status=status,
            reason=reason,
            effective=effective.isoformat(),
            turnover=float(turnover),
            weights=valuer.by_security(basket, weights),
            previous_weights=valuer.by_security(start, previous),
            factors=valuer.by_security(basket, factors),
            added=self._lacking(basket, book.basket),
            deleted=self._lacking(book.basket, basket),
        )

    def alert(
        self, book: IndexState, status: str, standing: LimitStatus, *, at_close: bool
    ) -> None:
        self._context.emit(
            "breach_alert",
            index=book.index,
            rule=book.rule,
            status=status,
            at_close=at_close,
            breaches=_readings(standing.breaches),
            limits=_readings(standing.limits),
            headroom=_headroom(standing),
            preview=self._preview(book) if standing.breaches and not book.fund else None,
        )

    def _preview(self, book: IndexState) -> dict[str, Any]:
        assert book.rule is not None
        constituents, weights = (
            self._valuer.constituents(book.basket),
            self._valuer.weights(book.basket),
        )
        groups = constituents.groups
        factors = constraint_factors(groups.sums(weights), groups.names, RULES[book.rule])
        trades = weights * (factors[groups.codes] - 1)
        largest = np.argsort(-np.abs(trades), kind="stable")[:_PREVIEW_TRADES].tolist()
        return {
            "turnover": float(np.abs(trades).sum()),
            "trades": {
                constituents.securities[at]: float(trades[at]) for at in largest if trades[at]
            },
        }

    def _cash_weight(self, book: IndexState, weights: Floats) -> float | None:
        if book.fund is None:
            return None
        return 1 - float(weights.sum()) if self._valuer.cash(book) else 0.0

    def _lacking(self, basket: Basket, other: Basket) -> list[str]:
        """Return the members of `basket` that `other` lacks."""
        securities = self._valuer.constituents(basket).securities
        return sorted(securities[at] for at in np.flatnonzero(~other.holds(basket.slots)).tolist())


def _readings(readings: Iterable[Reading]) -> list[dict[str, Any]]:
    return [dict(vars(reading)) for reading in readings]


def _headroom(standing: LimitStatus) -> dict[str, Any] | None:
    return dict(vars(standing.headroom)) if standing.headroom else None
