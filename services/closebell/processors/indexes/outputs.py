"""Writes the outputs of indexes: closes, rebalances and breach alerts."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from closebell.messages.catalog import Record
from closebell.messages.outputs.indexes import RuleLimits
from closebell.methodology.capping.standing import LimitStatus, Reading
from closebell.processors.arrays import Floats
from closebell.processors.companies.full_names import names_of
from closebell.processors.context import Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.composition import Composition
from closebell.processors.indexes.limits.regimes import RegimeStatus
from closebell.processors.indexes.state import Holder, IndexState, PortfolioState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster

_PREVIEW_TRADES = 10


class IndexOutputs:
    def __init__(self, context: Context, master: SecurityMaster, valuer: Valuer) -> None:
        self._master, self._suspects = master, master.suspects
        self._context = context
        self._valuer = valuer

    def close(self, holder: Holder, composition: Composition, standing: LimitStatus | None) -> None:
        context, levels = self._context, holder.levels
        context.closing_levels[holder.name] = [levels.price, levels.total_return, levels.net_return]
        if context.leaves_out("index_close", index=holder.name):
            return
        weights = composition.weights
        constituents = self._valuer.constituents(holder.basket)
        countries, today = constituents.countries, self._context.clock.today
        revision = self._context.serials.revisions.get(today) if today else None
        self._context.emit(
            "index_close",
            index=holder.name,
            name=holder.title,
            method=holder.method,
            parent=holder.parent,
            **_rule_fields(holder),
            level=holder.levels.price,
            total_return_level=holder.levels.total_return,
            net_return_level=holder.levels.net_return,
            weights=context.figures(constituents.keys, weights),
            groups=constituents.grouped,
            countries=dict(zip(countries.names, countries.sums(weights).tolist(), strict=True)),
            cash_weight=self._cash_weight(holder, weights),
            limits=_readings(standing.limits) if standing else None,
            headroom=_headroom(standing) if standing else None,
            **({"revision": revision} if revision else {}),
            **self._value(holder),
            **_regime_fields(standing),
        )

    def rebalance(
        self,
        index: IndexState,
        basket: Basket,
        parent: Basket,
        status: str,
        reason: str,
        effective: date,
        restatement: str | None = None,
    ) -> None:
        """Publish `basket` as what takes the place of the index's own."""
        valuer = self._valuer
        start = index.basket if index.launched else parent
        weights, previous = valuer.weights(basket), valuer.weights(start)
        kept = Basket(start.slots, previous).factors_at(basket.slots, 0.0)
        turnover = np.abs(weights - kept).sum() + previous[~basket.holds(start.slots)].sum()
        factors = basket.factors / parent.factors_at(basket.slots, 1.0)
        self._context.emit(
            "rebalance",
            index=index.name,
            status=status,
            reason=reason,
            effective=effective.isoformat(),
            turnover=float(turnover),
            weights=valuer.by_security(basket, weights),
            previous_weights=valuer.by_security(start, previous),
            factors=valuer.by_security(basket, factors),
            added=self._lacking(basket, index.basket),
            deleted=self._lacking(index.basket, basket),
            **({"restatement": restatement} if restatement else {}),
            **self._suspect(basket),
        )

    def trade(
        self,
        index: IndexState,
        held: Basket,
        gone: dict[str, float],
        parent: Basket,
        day: date,
        restatement: str,
    ) -> None:
        """Publish the trade to a restated index from `held`, and values `gone` that it lacks."""
        valuer, basket = self._valuer, index.basket
        values = valuer.by_security(held, valuer.values(held)) | gone
        total = sum(values.values()) or 1.0
        previous = {name: value / total for name, value in values.items()}
        weights = valuer.by_security(basket, valuer.weights(basket))
        factors = basket.factors / parent.factors_at(basket.slots, 1.0)
        self._context.emit(
            "rebalance",
            index=index.name,
            status="effective",
            reason="review",
            effective=day.isoformat(),
            turnover=sum(
                abs(weights.get(n, 0.0) - previous.get(n, 0.0)) for n in weights | previous
            ),
            weights=weights,
            previous_weights=previous,
            factors=valuer.by_security(basket, factors),
            added=sorted(weights.keys() - previous.keys()),
            deleted=sorted(previous.keys() - weights.keys()),
            restatement=restatement,
            **self._suspect(basket),
        )

    def alert(
        self,
        holder: Holder,
        status: str,
        standing: LimitStatus,
        *,
        at_close: bool,
        episodes: Sequence[Record] = (),
    ) -> None:
        preview = None
        if standing.breaches and isinstance(holder, IndexState):
            preview = self._preview(holder)
        self._context.emit(
            "breach_alert",
            index=holder.name,
            **({"name": holder.title} if holder.title else {}),
            **_rule_fields(holder),
            status=status,
            at_close=at_close,
            breaches=_readings(standing.breaches),
            limits=_readings(standing.limits),
            headroom=_headroom(standing),
            preview=preview,
            **self._names(standing, preview["trades"] if preview else ()),
            **(self._suspect(holder.basket) if standing.limits else {}),
            **({"episodes": list(episodes)} if episodes else {}),
            **_regime_fields(standing),
        )

    def fund_status(
        self,
        portfolio: PortfolioState,
        standing: LimitStatus | None,
        home_country_weight: float | None,
    ) -> None:
        weights = self._valuer.shares_of_assets(portfolio)
        self._context.emit(
            "fund_status",
            index=portfolio.name,
            name=portfolio.title,
            rule=portfolio.regime or portfolio.rule,
            **self._value(portfolio),
            weights=self._valuer.by_security(portfolio.basket, weights),
            unvalued=list(portfolio.unvalued),
            limits=_readings(standing.limits) if standing else None,
            headroom=_headroom(standing) if standing else None,
            home_country_weight=home_country_weight,
            **_regime_fields(standing),
        )

    def tick(self, holder: Holder, standing: LimitStatus | None) -> Record:
        """Return the figures of a tick. Ticks are no output of the engine's, so none is emitted."""
        valuer, levels, level = self._valuer, holder.levels, None
        if holder.launched:
            level = levels.price_at(valuer.worth(holder), valuer.level_rate(holder))
        return {
            "level": level,
            "change": level and level / levels.price - 1,
            "value": None,
            **self._value(holder),
            "status": (holder.alert or "ok") if standing else None,
            "limits": _readings(standing.limits) if standing else None,
            "headroom": _headroom(standing) if standing else None,
            "suspect": self._suspects.among(holder.basket.slots),
            "weights": valuer.by_security(holder.basket, valuer.shares_of_assets(holder)),
            "groups": valuer.constituents(holder.basket).grouped,
            "verdict": None,
            **_regime_fields(standing),
        }

    def _value(self, holder: Holder) -> Record:
        if isinstance(holder, IndexState):
            return {"currency": holder.currency}
        rate = self._master.rates.dollars(holder.currency)
        value = self._valuer.worth(holder) / rate if rate and holder.is_watched else None
        return {"value": value, "currency": holder.currency}

    def _names(self, standing: LimitStatus, traded: Iterable[str]) -> Record:
        groups = [group for each in (*standing.limits, *standing.breaches) for group in each.groups]
        groups += [standing.headroom.group] if standing.headroom else []
        cure = standing.verdict.cure if isinstance(standing, RegimeStatus) else []
        names = names_of(self._master, groups, [*traded, *(sale.security for sale in cure)])
        return {"names": names} if names else {}

    def _suspect(self, basket: Basket) -> dict[str, list[str]]:
        names = self._suspects.among(basket.slots)
        return {"suspect": names} if names else {}

    def _preview(self, index: IndexState) -> dict[str, Any]:
        assert index.limits is not None
        valuer, basket = self._valuer, index.basket
        constituents = valuer.constituents(basket)
        trades = valuer.weights(basket) * (valuer.capping_factors(basket, index.limits, basket) - 1)
        largest = np.argsort(-np.abs(trades), kind="stable")[:_PREVIEW_TRADES].tolist()
        return {
            "turnover": float(np.abs(trades).sum()),
            "trades": {
                constituents.securities[at]: float(trades[at]) for at in largest if trades[at]
            },
        }

    def _cash_weight(self, holder: Holder, weights: Floats) -> float | None:
        if isinstance(holder, IndexState):
            return None
        return 1 - float(weights.sum()) if any(holder.cash.values()) else 0.0

    def _lacking(self, basket: Basket, other: Basket) -> list[str]:
        """Return the members of `basket` that `other` lacks."""
        securities = self._valuer.constituents(basket).securities
        return sorted(securities[at] for at in np.flatnonzero(~other.holds(basket.slots)).tolist())


def _rule_fields(holder: Holder) -> Record:
    rule = holder.limits
    fields: Record = {"rule": holder.regime or (rule and rule.name)}
    if rule and isinstance(holder, IndexState) and holder.terms.limits:
        fields["rule_limits"] = {name: getattr(rule, name) for name in RuleLimits.model_fields}
    return fields


def _regime_fields(standing: LimitStatus | None) -> Record:
    return standing.fields() if isinstance(standing, RegimeStatus) else {}


def _readings(readings: Iterable[Reading]) -> list[dict[str, Any]]:
    return [dict(vars(reading)) for reading in readings]


def _headroom(standing: LimitStatus) -> dict[str, Any] | None:
    return dict(vars(standing.headroom)) if standing.headroom else None
