"""Finds the lines that are not understood and could put a fund over a limit.

Each limit is tried in the worst case, in which all that is in doubt lands where it does most harm.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from math import fsum, inf

from closebell.methodology.capping.rules import TOLERANCE
from closebell.methodology.funds.lines import Doubt, FundLine
from closebell.methodology.funds.measuring import Fund, above, allowances
from closebell.methodology.funds.regimes import Limit

_TABLE = "in a table of issuers, or in the portfolio's lines"
_MOST_PAIRED = 40


def find_doubts(fund: Fund) -> list[Doubt]:
    found: dict[str, Doubt] = {}
    for limit in fund.regime.limits:
        unplaced = [each for line in fund.lines if (each := _unplaced(fund, limit, line))]
        if unplaced and _could_breach(fund, limit, fsum(weight for weight, _ in unplaced)):
            unplaced.sort(key=lambda each: -each[0])
            found = {doubt.line: doubt for _, doubt in unplaced} | found
    return [*found.values(), *_namesakes(fund)]


def could_hide_doubts(fund: Fund, left_out: float) -> bool:
    """Tell whether issuers that were left out, each of at most this weight, could add a doubt.

    They could if a line in doubt might take one above a threshold, and so into a sum.
    """
    for limit in fund.regime.limits:
        if limit.threshold is not None and "share" in limit.classes:
            lines = (_unplaced(fund, limit, line) for line in fund.lines)
            unplaced = fsum(each[0] for each in lines if each)
            if unplaced + left_out > limit.threshold and not _could_breach(fund, limit, unplaced):
                return True
    return False


def pairs_near_a_limit(fund: Fund) -> list[tuple[str, str]]:
    """Return the pairs of companies that would be over a limit as one issuer, the largest first."""
    found: dict[tuple[str, str], None] = {}
    for limit in (limit for limit in fund.regime.limits if "share" in limit.classes):
        weights = fund.weights(limit)
        large = above(weights, limit.threshold or inf)
        room, allowed = limit.most - fsum(large.values()), allowances(limit, weights)
        for one, other in combinations(list(weights)[:_MOST_PAIRED], 2):
            both = weights[one] + weights[other]
            if limit.threshold is None:
                excess = both - allowed[one]
            else:
                added = both - large.get(one, 0.0) - large.get(other, 0.0)
                excess = added - room if both > limit.threshold + TOLERANCE else 0.0
            if excess > TOLERANCE:
                found[one, other] = None
    return list(found)


def _unplaced(fund: Fund, limit: Limit, line: FundLine) -> tuple[float, Doubt] | None:
    """Return how much of a line may count under a limit for a subject that is not known."""
    kind, name, weight = line.asset_class, line.security, line.value / fund.assets
    is_covered = kind in limit.classes
    if kind == "unknown" and weight > 0 and limit.classes:
        return weight, Doubt(name, "its class is not understood", f"Give its class {_TABLE}")
    if (
        is_covered
        and kind == "derivative"
        and line.exposure is None
        and not fund.regime.is_american
    ):
        remedy = (
            f"Give its notional, and an option's delta. Or class it as index_derivative {_TABLE}"
        )
        return inf, Doubt(name, "the exposure through it is not known", remedy)
    if is_covered and line.issuer is None and fund.weight(line) > 0:
        reason = "the bank that holds it is not named" if kind == "deposit" else "it has no issuer"
        return fund.weight(line), Doubt(name, reason, f"Give its issuer {_TABLE}")
    if limit.has_counterparties and line.is_over_the_counter and weight > 0:
        remedy = "Check what each counterparty owes, net of collateral, apart from this"
        return weight, Doubt(name, "its counterparty is not known", remedy)
    return None


def _could_breach(fund: Fund, limit: Limit, unplaced: float) -> bool:
    weights = fund.weights(limit, exempt_too=True)
    if limit.threshold is not None:
        reachable = above(weights, limit.threshold - unplaced)
        worst = fsum(reachable.values()) + unplaced
        return worst > limit.most + TOLERANCE and (bool(reachable) or unplaced > limit.threshold)
    if limit.only_with and not _may_bring(fund, limit):
        weights = fund.weights(limit)
        if not weights:
            return False
    allowed = allowances(limit, weights)
    room = min([limit.most, *(allowed[name] - weights[name] for name in weights)])
    return unplaced > room + TOLERANCE


def _may_bring(fund: Fund, limit: Limit) -> bool:
    """Tell whether a line in doubt may be of the kind that makes the limit apply to a subject."""
    return any(
        line.asset_class == "unknown"
        or (line.issuer is None and line.asset_class in (limit.only_with or ()))
        or (limit.has_counterparties and line.is_over_the_counter)
        for line in fund.lines
        if line.value > 0
    )


def _namesakes(fund: Fund) -> Iterator[Doubt]:
    if not any(line.namesake for line in fund.lines):
        return
    lines = [replace(line, issuer=line.namesake) if line.namesake else line for line in fund.lines]
    joined = replace(fund, lines=lines)
    for limit in fund.regime.limits:
        if all(check.passes for check in fund.checks(limit)):
            failing = [check for check in joined.checks(limit) if not check.passes]
            subjects = {name for check in failing for name in (check.subject, *check.parts)}
            for line in (
                line for line in fund.lines if line.namesake and line.namesake in subjects
            ):
                reason = f"by its name, its issuer may be that of {line.namesake}"
                yield Doubt(line.security, reason, f"Give its issuer {_TABLE}")
