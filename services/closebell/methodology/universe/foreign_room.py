"""The adjustment factor for foreign room, and its waits (Tables 3 and 8)."""

from closebell.methodology.calendar import month_number
from closebell.methodology.universe import parameters
from closebell.methodology.universe.inputs import Candidate, Occasion
from closebell.methodology.universe.rules import Finding, ReviewRule, at_least, exceeds, shortfall
from closebell.methodology.universe.standing import SegmentAssignment


def member_factor(candidate: Candidate, standing: SegmentAssignment, occasion: Occasion) -> float:
    """Return a constituent's new factor, which is 0 if it is to be deleted (Table 8)."""
    room = 1.0 if candidate.foreign_room is None else candidate.foreign_room
    row = zip(parameters.ROOM_COLUMNS, parameters.ROOM_FACTORS[standing.room_factor], strict=True)
    factor = next(factor for least, factor in row if at_least(room, least))
    return min(factor, standing.room_factor) if wait(candidate, standing, occasion) else factor


def newcomer_factor(candidate: Candidate) -> float:
    room = candidate.foreign_room
    is_ample = room is None or exceeds(room, parameters.AMPLE_FOREIGN_ROOM)
    return 1.0 if is_ample else parameters.SCARCE_ROOM_FACTOR


def newcomer_failure(
    candidate: Candidate, standing: SegmentAssignment, occasion: Occasion, *, rooms_sent: bool
) -> Finding | None:
    """Test a non-constituent's foreign room (Table 3, and note 3 of Table 8)."""
    if candidate.foreign_room is None:
        is_limited = candidate.foreign_limit is not None and candidate.foreign_limit < 1
        return Finding(ReviewRule.NO_FOREIGN_ROOM) if rooms_sent and is_limited else None
    failure = shortfall(
        ReviewRule.FOREIGN_ROOM, candidate.foreign_room, parameters.MINIMUM_FOREIGN_ROOM
    )
    return failure or (None if standing.room_factor else wait(candidate, standing, occasion))


def wait(candidate: Candidate, standing: SegmentAssignment, occasion: Occasion) -> Finding | None:
    """Return the finding that a reduction is too recent to undo, if it is (notes 2 to 4)."""
    reduced, raised = standing.room_reduced_on, candidate.limit_raised_on
    if reduced is None or (raised and reduced <= raised < occasion.previous_price_cutoff):
        return None
    months = month_number(occasion.effective) - month_number(reduced)
    return shortfall(ReviewRule.FOREIGN_ROOM_WAIT, months, parameters.ROOM_WAIT_MONTHS)
