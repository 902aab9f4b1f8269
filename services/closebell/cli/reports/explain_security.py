"""Says in words why a security is in a size segment, or in none."""

from collections.abc import Iterable
from typing import Any

from closebell.messages.catalog import Record
from closebell.methodology.universe.rules import ReviewRule, Unit

_KINDS = {
    "construction": "first construction",
    "semi_annual": "semi-annual review",
    "quarterly": "quarterly review",
    "early_entry": "early entry test",
}
_SEGMENTS = {"large": "Large Cap", "mid": "Mid Cap", "small": "Small Cap", None: "no size segment"}
_FIGURES = (
    ("full_value", "Company's full value", Unit.DOLLARS),
    ("float_value", "Free-float value", Unit.DOLLARS),
    ("inclusion_factor", "Inclusion factor", Unit.NUMBER),
    ("foreign_room", "Foreign room", Unit.SHARE),
    ("traded_value_ratio_12m", "Traded value ratio, 12 months", Unit.SHARE),
    ("traded_value_ratio_3m", "Traded value ratio, 3 months", Unit.SHARE),
    ("frequency_of_trading_3m", "Frequency of trading, 3 months", Unit.SHARE),
)
_RULES = {rule.code: rule for rule in ReviewRule}


def explain_security(name: str, reviews: Iterable[Record]) -> list[str]:
    """Return the lines to print, from `universe_review` records oldest first; none if unknown."""
    latest, moves = None, []
    for review in reviews:
        if result := review.get("securities", {}).get(name):
            latest = review
            if result["segment"] != result["previous"]:
                moves.append(
                    f"  {review['effective']}  {_SEGMENTS[result['previous']]} to "
                    f"{_SEGMENTS[result['segment']]} ({result['rule']})"
                )
    if latest is None:
        return []
    result = latest["securities"][name]
    return [
        f"The {_KINDS[latest['kind']]} of {latest['market']} puts {name} in "
        f"{_SEGMENTS[result['segment']]}, as of the close of {latest['effective']}.",
        _reason(result),
        f"With the prices of {latest['price_cutoff']}:",
        *(f"  {label:<32}{text}" for label, text in _figures(latest, result)),
        *latest["notes"],
        *(["Changes:", *moves] if moves else []),
    ]


def _reason(result: dict[str, Any]) -> str:
    rule = _RULES.get(result["rule"])
    if rule is None:  # A later release wrote the record.
        return f"Rule {result['rule']}."
    reason = f"Rule {rule.code}: {rule.meaning}"
    if result["value"] is None or result["threshold"] is None:
        return f"{reason}."
    value, threshold = _shown(result["value"], rule.unit), _shown(result["threshold"], rule.unit)
    return f"{reason} ({value} against {threshold})."


def _figures(review: Record, result: dict[str, Any]) -> Iterable[tuple[str, str]]:
    for field, label, unit in _FIGURES:
        if result.get(field) is not None:
            yield label, _shown(result[field], unit)
    if result["segment"] and result["factor"] != 1:
        yield "Adjustment factor", _shown(result["factor"], Unit.NUMBER)
    if result.get("counterpart"):
        yield "Counterpart", result["counterpart"]
    for segment, figures in review.get("cutoffs", {}).items():
        yield f"{segment.capitalize()} cutoff", _shown(figures["cutoff"], Unit.DOLLARS)


def _shown(value: float, unit: Unit) -> str:
    match unit:
        case Unit.DOLLARS:
            return f"USD {value:,.0f}"
        case Unit.SHARE:
            return f"{value:.2%}"
        case Unit.NUMBER:
            return f"{value:g}"
