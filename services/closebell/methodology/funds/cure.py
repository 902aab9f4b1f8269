"""The least selling that brings a fund within its limits. The proceeds stay in the fund."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import ceil, fsum

from closebell.methodology.capping.rules import TOLERANCE
from closebell.methodology.funds.lines import FundLine
from closebell.methodology.funds.measuring import Fund, above, allowances
from closebell.methodology.funds.regimes import Limit

# Every choice among this many large issuers of groups is tried. Any more go by their size.
_MOST_ENTANGLED = 12
_NOTHING = TOLERANCE / 10


@dataclass(frozen=True)
class Sale:
    security: str
    #: Shares or contracts. None where the fund's quantity is not known, as for a deposit.
    quantity: float | None
    #: In the fund's currency. Of a derivative, the exposure to close.
    amount: float
    #: As a share of the fund's assets.
    weight: float


def find_cure(fund: Fund, buffer: float = 0.0) -> list[Sale]:
    """`buffer` is the part of each limit to stay inside it by."""
    limits, sold = [limit.less(buffer) for limit in fund.regime.limits], dict[str, Sale]()
    # A sum over large issuers goes first, since it settles the limits on the same lines with it.
    for limit in sorted(limits, key=lambda limit: limit.threshold is None):
        weights = fund.weights(limit)
        if limit.threshold is None:
            targets = allowances(limit, weights)
        else:
            singles = [one for one in limits if one.classes == limit.classes and one is not limit]
            targets = _LargeIssuers.of(fund, limit, singles).targets()
        lines = fund.lines_under(limit)
        sales = [
            sale
            for name, weight in weights.items()
            if weight > targets[name] + TOLERANCE
            for sale in _sales(fund, lines[name], weight - targets[name])
        ]
        fund = after_sales(fund, sales)
        for sale in sales:
            sold[sale.security] = _sum(sold[sale.security], sale) if sale.security in sold else sale
    return sorted(sold.values(), key=lambda sale: -sale.amount)


def after_sales(fund: Fund, sales: Sequence[Sale]) -> Fund:
    """The proceeds are a receivable, since where to deposit them is the manager's choice."""
    if not sales:
        return fund
    left, lines, proceeds = {sale.security: sale.amount for sale in sales}, [], 0.0
    for line in fund.lines:
        held = fund.regime.amount(line)
        if (amount := min(left.get(line.security, 0.0), held)) <= 0:
            lines.append(line)
            continue
        left[line.security] -= amount
        kept = 1 - amount / held
        proceeds += line.value * (1 - kept)
        quantity, exposure = (each and each * kept for each in (line.quantity, line.exposure))
        lines.append(replace(line, value=line.value * kept, quantity=quantity, exposure=exposure))
    return replace(fund, lines=[*lines, FundLine("Proceeds of sales", "accrual", proceeds)])


@dataclass(frozen=True)
class _LargeIssuers:
    """Chooses which issuers stay above the threshold, so that the most can be kept."""

    #: Each cut to the limit on one issuer already, the largest first.
    weights: dict[str, float]
    threshold: float
    most_together: float
    #: The issuers of each group that is over its own limit, and that limit.
    groups: list[list[str]]
    most_in_group: float

    @staticmethod
    def of(fund: Fund, limit: Limit, singles: Sequence[Limit]) -> "_LargeIssuers":
        assert limit.threshold is not None
        most = min((one.most for one in singles if one.by_group == limit.by_group), default=1e9)
        weights = {name: min(weight, most) for name, weight in fund.weights(limit).items()}
        wider = next((one for one in singles if one.by_group != limit.by_group), None)
        groups = []
        for lines in fund.lines_under(wider).values() if wider else ():
            issuers = sorted({line.issuer for line in lines if line.issuer})
            if wider and fsum(weights[name] for name in issuers) > wider.most + TOLERANCE:
                groups.append(issuers)
        return _LargeIssuers(
            weights, limit.threshold, limit.most, groups, wider.most if wider else 0
        )

    def targets(self) -> dict[str, float]:
        def sold(targets: Mapping[str, float]) -> tuple[float, int]:
            cuts = [self.weights[name] - target for name, target in targets.items()]
            return round(fsum(cuts), 12), sum(cut > _NOTHING for cut in cuts)

        return self.weights | min(map(self._with_large, self._choices()), key=sold)

    def _choices(self) -> Iterator[tuple[str, ...]]:
        """Of issuers that no group ties together, the larger is always the better one to keep."""
        large, grouped = above(self.weights, self.threshold), {n for g in self.groups for n in g}
        entangled = [name for name in large if name in grouped][:_MOST_ENTANGLED]
        others = [name for name in large if name not in entangled]
        room = int(self.most_together / self.threshold)
        for count in range(min(room, len(entangled)) + 1):
            for chosen in combinations(entangled, count):
                for more in range(min(room - count, len(others)) + 1):
                    yield (*chosen, *others[:more])

    def _with_large(self, large: Sequence[str]) -> dict[str, float]:
        """Return the issuers' targets, if just these may be above the threshold."""
        names = [*above(self.weights, self.threshold), *(name for g in self.groups for name in g)]
        targets = {
            name: self.weights[name] if name in large else min(self.weights[name], self.threshold)
            for name in names
        }
        for group in self.groups:
            # A sale of a large issuer helps the sum too, so those go first.
            order = sorted(group, key=lambda name: (name not in large, -targets[name]))
            _cut(targets, order, fsum(map(targets.__getitem__, group)) - self.most_in_group)
        order = sorted(large, key=lambda name: -targets[name])
        excess = fsum(map(targets.__getitem__, large)) - self.most_together
        _cut(targets, order, _cut(targets, order, excess, floor=self.threshold))
        return targets


def _cut(
    targets: dict[str, float], order: Sequence[str], excess: float, floor: float = 0.0
) -> float:
    """Take `excess` from the targets in turn, and return what is left of it."""
    for name in order:
        cut = max(0.0, min(excess, targets[name] - floor))
        targets[name] -= cut
        excess -= cut
    return excess


def _sales(fund: Fund, lines: Sequence[FundLine], excess: float) -> Iterator[Sale]:
    """A deposit is the cheapest to move. After it the largest line goes first, in whole shares."""
    lots: dict[str, list[FundLine]] = {}
    for line in sorted(lines, key=lambda one: (one.asset_class != "deposit", -fund.weight(one))):
        if fund.weight(line) > 0:
            lots.setdefault(line.security, []).append(line)
    for security, own in lots.items():
        if excess <= _NOTHING:
            return
        held, quantity = fsum(map(fund.weight, own)), None
        weight = min(excess, held)
        if all(line.quantity for line in own):
            shares = fsum(line.quantity or 0.0 for line in own)
            quantity = shares * weight / held
            if abs(shares - round(shares)) < 1e-6:
                quantity = min(shares, ceil(quantity * (1 - 1e-12)))
                weight = held * quantity / shares
        excess -= weight
        yield Sale(security, quantity, weight * fund.assets, weight)


def _sum(one: Sale, other: Sale) -> Sale:
    quantity = one.quantity and other.quantity and one.quantity + other.quantity
    return Sale(one.security, quantity, one.amount + other.amount, one.weight + other.weight)
