"""Writes a market's result as a `universe_review`."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from closebell.methodology.universe.inputs import Occasion
from closebell.methodology.universe.results import Decision, MarketResult
from closebell.methodology.universe.standing import OUTSIDE, SegmentAssignment


def review_fields(
    result: MarketResult,
    occasion: Occasion,
    cutoffs: tuple[date, date, date],
    previous: Mapping[str, SegmentAssignment],
) -> dict[str, Any]:
    universe_cutoff, liquidity_cutoff, price_cutoff = (day.isoformat() for day in cutoffs)
    # Decisions are read in the order they were made, which is their order in memory.
    securities = {
        security: _security_fields(decision, previous.get(security, OUTSIDE))
        for security, decision in result.decisions.items()
    }
    return {
        "kind": occasion.kind,
        "effective": occasion.effective.isoformat(),
        "universe_cutoff": universe_cutoff,
        "liquidity_cutoff": liquidity_cutoff,
        "price_cutoff": price_cutoff,
        "minimum_size": result.minimum_size,
        "cutoffs": {
            tier: asdict(cutoff) | asdict(result.tallies[tier])
            for tier, cutoff in result.cutoffs.items()
        },
        "skipped_screens": result.skipped_screens,
        "notes": result.notes,
        "securities": {security: securities[security] for security in sorted(securities)},
    }


def _security_fields(decision: Decision, previous: SegmentAssignment) -> dict[str, Any]:
    candidate, standing, finding = decision.candidate, decision.standing, decision.finding
    fields = {
        "company": candidate.company,
        "segment": standing.segment,
        "previous": previous.segment,
        "rule": finding.rule.code,
        "value": finding.value,
        "threshold": finding.threshold,
        "full_value": decision.full_value,
        "float_value": candidate.float_value if candidate.price else None,
        "inclusion_factor": candidate.inclusion_factor,
        "factor": standing.factor if standing.segment else 0.0,
    }
    if candidate.foreign_room is not None:
        fields["foreign_room"] = candidate.foreign_room
    if liquidity := candidate.liquidity:
        fields["traded_value_ratio_12m"] = liquidity.ratio_12m
        fields["traded_value_ratio_3m"] = liquidity.ratio_3m
        fields["frequency_of_trading_3m"] = liquidity.frequency_3m
    if decision.counterpart:
        fields["counterpart"] = decision.counterpart
    return fields
