"""Measures a portfolio against its legal regime, at the held prices."""

from dataclasses import asdict, dataclass, replace
from math import fsum

import numpy as np

from closebell.messages.catalog import Record
from closebell.messages.inputs.indexes import PortfolioLine
from closebell.methodology.capping.standing import Headroom, LimitStatus, Reading
from closebell.methodology.events.listings import Listing
from closebell.methodology.funds.cure import after_sales
from closebell.methodology.funds.doubts import could_hide_doubts
from closebell.methodology.funds.lines import AssetClass, Doubt, FundLine
from closebell.methodology.funds.measuring import Check, Fund
from closebell.methodology.funds.regimes import regime_named
from closebell.methodology.funds.small_holdings import Families
from closebell.methodology.funds.verdict import Verdict, judge
from closebell.processors.arrays import Floats
from closebell.processors.indexes.state import PortfolioState
from closebell.processors.securities.master import SecurityMaster

_CLASSES: dict[str | None, AssetClass] = {
    "depositary_receipt": "receipt",
    "mutual_fund": "fund",
    "etf": "fund",
    "derivative": "derivative",
    "other": "unknown",
}
_MOST_DOUBTS = 50
#: Holdings above this part of the lowest limit are judged. The next is tried if doubts need more.
_PARTS_KEPT = (0.2, 0.02, 0.0)


@dataclass(frozen=True)
class RegimeStatus(LimitStatus):
    verdict: Verdict

    def fields(self) -> Record:
        verdict = self.verdict
        return {
            "verdict": verdict.verdict,
            "checks": [asdict(check) for check in verdict.checks],
            "doubts": [asdict(doubt) for doubt in verdict.doubts[:_MOST_DOUBTS]],
            "cure": [asdict(sale) for sale in verdict.cure],
        }


@dataclass(frozen=True)
class _Description:
    """What prices and rates do not change."""

    #: All that it was made from.
    basis: tuple[object, ...]
    #: The basket's members, with no value, and then the parts of the cash.
    lines: list[FundLine]
    #: The values of the parts of the cash.
    stated: list[float]
    families: Families


class RegimeMeter:
    """Judges funds without their small holdings, which gives the same result far sooner."""

    def __init__(self, master: SecurityMaster) -> None:
        self._master = master
        self._descriptions: dict[str, _Description] = {}

    def measure(self, portfolio: PortfolioState) -> RegimeStatus:
        """The verdict's `lines` and `room` lack the small holdings. All else is of the whole."""
        verdict = self._judge(portfolio)
        checks = sorted(verdict.checks, key=lambda check: -check.value / check.limit)
        singles = [check for check in checks if check.subject is not None]
        sums = [check for check in checks if check.subject is None and check.parts]
        limits = tuple(_reading(each[0]) for each in (singles, sums) if each)
        breaches = tuple(_reading(check) for check in checks if not check.passes)
        return RegimeStatus(limits, breaches, _headroom(verdict, breaches), verdict)

    def forget(self, name: str) -> None:
        self._descriptions.pop(name, None)

    def _judge(self, portfolio: PortfolioState) -> Verdict:
        assert portfolio.regime is not None
        regime = regime_named(portfolio.regime, portfolio.options)
        described = self._describe(portfolio)
        values, rest = self._values(portfolio, described)
        cash = [FundLine("Cash", "deposit" if rest > 0 else "accrual", rest)] if rest else []
        remedy = "Publish its definition, its price and its exchange rate"
        gaps = [Doubt(name, "it has no value", remedy) for name in portfolio.unvalued]
        amounts = np.append(values, rest)
        assets = fsum((amounts[amounts > 0] if regime.is_american else amounts).tolist())
        if assets <= 0:
            gaps.append(Doubt(portfolio.name, "its assets are not above zero", "Check its cash"))
            assets = fsum(amounts[amounts > 0].tolist()) or 1.0
        for part in _PARTS_KEPT:
            kept, left_out = described.families.select(values / assets, regime, part)
            lines = [replace(described.lines[at], value=float(values[at])) for at in kept]
            fund = Fund([*lines, *cash], regime, assets)
            # A holding with no price makes the others seem larger than they are. That is alerted.
            verdict = judge(
                fund, portfolio.name, portfolio.currency, gaps=gaps, is_room_for_prices=True
            )
            if not could_hide_doubts(after_sales(fund, verdict.cure), left_out):
                break
        return verdict

    def _values(self, portfolio: PortfolioState, described: _Description) -> tuple[Floats, float]:
        """Return each line's value, and the cash that no line has, in the fund's own currency."""
        master = self._master
        rate = master.rates.dollars(portfolio.currency) or 1.0
        held = portfolio.values(master) / rate
        rest = portfolio.cash_value(master) / rate - fsum(described.stated)
        is_rounding = abs(rest) <= 1e-9 * held.sum()
        return np.append(held, described.stated), 0.0 if is_rounding else rest

    def _describe(self, portfolio: PortfolioState) -> _Description:
        master, basket = self._master, portfolio.basket
        basis = master.revision, master.arrivals_and_departures, basket, portfolio.lines
        known = self._descriptions.get(portfolio.name)
        if known is None or known.basis != basis:
            terms = {line.security: line for line in portfolio.lines if line.value is None}
            listings = map(master.listing_at, basket.slots.tolist())
            lines = [
                _held(listing, terms.get(listing.security), shares, master)
                for listing, shares in zip(listings, basket.factors.tolist(), strict=True)
            ]
            parts = [_part_of_cash(line) for line in portfolio.lines if line.value is not None]
            known = self._descriptions[portfolio.name] = _Description(
                basis, lines + parts, [part.value for part in parts], Families(lines + parts)
            )
        return known


def _held(
    listing: Listing, terms: PortfolioLine | None, shares: float, master: SecurityMaster
) -> FundLine:
    underlying = master.listing(listing.terms.underlying) if listing.terms.underlying else None
    company = (underlying or listing).company
    group = master.group_of(company)
    kind = _CLASSES.get(listing.terms.security_type, "share")
    line = FundLine(
        listing.security, kind, 0.0, company, None if group == company else group, shares
    )
    if terms is None:
        return line
    is_anonymous = terms.issuer is None and (
        terms.is_issuer_unknown or terms.asset_class == "state_paper"
    )
    return replace(
        line,
        asset_class=terms.asset_class or kind,
        issuer=None if is_anonymous else terms.issuer or company,
        group=terms.group or line.group,
        exposure=terms.exposure,
        is_us_government=terms.is_us_government,
        namesake=terms.namesake,
    )


def _part_of_cash(terms: PortfolioLine) -> FundLine:
    fields = terms.model_dump(exclude={"asset_class", "value", "is_issuer_unknown"})
    return FundLine(asset_class=terms.asset_class or "unknown", value=terms.value or 0.0, **fields)


def _reading(check: Check) -> Reading:
    if check.subject is None:
        return Reading("combined", check.value, check.limit, check.parts)
    return Reading("single", check.value, check.limit, {check.subject: check.value})


def _headroom(verdict: Verdict, breaches: tuple[Reading, ...]) -> Headroom | None:
    """It can be too low where the rise would first take another issuer below a threshold."""
    if breaches:
        return Headroom(next(iter(breaches[0].groups)), 0.0)
    values: dict[str, float] = {}
    rooms: dict[str, float] = {}
    for line in verdict.lines:
        room = verdict.room.get(line.security)
        if room and line.issuer and line.value > 0 and line.asset_class != "deposit":
            values[line.issuer] = values.get(line.issuer, 0.0) + line.value
            rooms[line.issuer] = min(rooms.get(line.issuer, room.amount), room.amount)
    nearest = min(values, key=lambda name: rooms[name] / values[name], default=None)
    return None if nearest is None else Headroom(nearest, rooms[nearest] / values[nearest])
