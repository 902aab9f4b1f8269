"""Which companies fill a segment: the buffers and the five priority rules (Figure 4)."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field

from closebell.methodology.universe.equity import RankedCompany
from closebell.methodology.universe.parameters import SIZE_RANGE, Band
from closebell.methodology.universe.rules import Finding, ReviewRule, at_least, exceeds

_PRIORITIES = (
    ReviewRule.ABOVE_CUTOFF,
    ReviewRule.NEWLY_INVESTABLE,
    ReviewRule.ABOVE_UPPER_BUFFER,
    ReviewRule.LOWER_BUFFER,
    ReviewRule.UPPER_BUFFER,
)


@dataclass
class Allocation:
    chosen: dict[RankedCompany, Finding] = field(default_factory=dict)
    passed_over: dict[RankedCompany, Finding] = field(default_factory=dict)


def allocate(
    companies: Sequence[RankedCompany],
    count: int,
    cutoff: float,
    buffer: Band,
    members: Set[RankedCompany],
    investable_before: Set[RankedCompany],
) -> Allocation:
    """Choose up to `count` of `companies`, which come largest first, one priority at a time."""
    allocation = Allocation()
    queues: dict[ReviewRule, list[tuple[RankedCompany, Finding]]] = {
        rule: [] for rule in _PRIORITIES
    }
    for company in companies:
        if company in members:
            finding = _claim_of_member(company.full_value, cutoff, buffer)
        else:
            is_new = company not in investable_before
            finding = _claim_of_outsider(company.full_value, cutoff, buffer, is_new=is_new)
        if finding.rule in queues:
            queues[finding.rule].append((company, finding))
        else:
            allocation.passed_over[company] = finding
    for queue in queues.values():
        free = max(count - len(allocation.chosen), 0)
        allocation.chosen.update(queue[:free])
        for company, _ in queue[free:]:
            allocation.passed_over[company] = Finding(
                ReviewRule.NO_PLACE, company.full_value, cutoff
            )
    return allocation


def _claim_of_member(value: float, cutoff: float, buffer: Band) -> Finding:
    if at_least(value, cutoff):
        return Finding(ReviewRule.ABOVE_CUTOFF, value, cutoff)
    floor = buffer.low * cutoff
    rule = ReviewRule.LOWER_BUFFER if at_least(value, floor) else ReviewRule.BELOW_LOWER_BUFFER
    return Finding(rule, value, floor)


def _claim_of_outsider(value: float, cutoff: float, buffer: Band, *, is_new: bool) -> Finding:
    if not at_least(value, cutoff):
        return Finding(ReviewRule.BELOW_CUTOFF, value, cutoff)
    if is_new:
        return Finding(ReviewRule.NEWLY_INVESTABLE, value, cutoff)
    if exceeds(value, buffer.high * cutoff):
        return Finding(ReviewRule.ABOVE_UPPER_BUFFER, value, buffer.high * cutoff)
    return Finding(ReviewRule.UPPER_BUFFER, value, cutoff)


def hold_migrations(allocation: Allocation, members: Set[RankedCompany], reference: float) -> None:
    """Undo the moves that a quarterly review does not make, whatever the count (note 3)."""
    ceiling = SIZE_RANGE.high * reference
    staying = [c for c in allocation.passed_over if c in members and exceeds(c.full_value, ceiling)]
    waiting = [
        c for c in allocation.chosen if c not in members and not at_least(c.full_value, reference)
    ]
    for company in staying:
        del allocation.passed_over[company]
        allocation.chosen[company] = Finding(
            ReviewRule.HELD_ABOVE_RANGE, company.full_value, ceiling
        )
    for company in waiting:
        del allocation.chosen[company]
        finding = Finding(ReviewRule.HELD_BELOW_REFERENCE, company.full_value, reference)
        allocation.passed_over[company] = finding
