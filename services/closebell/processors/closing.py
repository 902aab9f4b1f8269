"""Checks a `close` against the calendar."""

from closebell.messages import limits
from closebell.messages.inputs.prices import Close
from closebell.methodology.rejection import RejectionError
from closebell.processors.context import Closing, Context


def is_closed_already(context: Context, close: Close) -> bool:
    return context.clock.last_close is not None and close.date <= context.clock.last_close


def plan_close(context: Context, close: Close) -> Closing:
    """Return the close that the message asks for, or raise `RejectionError`."""
    clock = context.clock
    today = clock.business_date or close.date
    next_day = close.next or context.rules.calendar.shift(close.date, 1)
    if close.date < today:
        raise RejectionError(
            "date",
            f"{close.date} was passed over, and the business date is {today} already",
            "To trade on a day that the calendar lacks, name it as next in the close before it",
        )
    if next_day <= close.date:
        raise RejectionError(
            "next", f"{next_day} is not after {close.date}", "Give the next business day"
        )
    for field, day in (("date", close.date), ("next", close.next)):
        if day and not close.jump and (day - today).days > limits.CLOSE_JUMP_DAYS:
            raise RejectionError(
                field,
                f"{day} is over {limits.CLOSE_JUMP_DAYS} days after {today}",
                'Correct it, or confirm it with "jump": true',
            )
    return Closing(close.date, next_day, clock.last_close)
