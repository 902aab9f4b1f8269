"""Checks a `close` against the calendar."""

from datetime import timedelta

from closebell.messages import limits
from closebell.messages.inputs.prices import Close
from closebell.methodology.rejection import RejectionError
from closebell.processors.context import Clock, Closing, Context


def is_closed_already(clock: Clock, close: Close) -> bool:
    if clock.last_close is None or close.date > clock.last_close:
        return False
    return not any(first <= close.date <= last for first, last in clock.skipped)


def end_close(context: Context, closing: Closing) -> None:
    """Open the next business day."""
    clock, day = context.clock, closing.day
    if (
        closing.previous
        and (
            expected := min(
                context.rules.calendar.shift(closing.previous, 1), clock.business_date or day
            )
        )
        < day
    ):
        clock.skipped.append((expected, day - timedelta(days=1)))
    days_kept = max(limits.ID_MEMORY_DAYS, context.rules.correction_days)
    clock.skipped = [run for run in clock.skipped if (day - run[1]).days <= days_kept]
    clock.first_close = clock.first_close or day
    clock.closing, clock.last_close, clock.business_date = None, day, closing.next_day


def plan_close(context: Context, close: Close) -> Closing:
    """Return the close that the message asks for, or raise `RejectionError`."""
    clock = context.clock
    today = clock.business_date or close.date
    next_day = close.next or context.rules.calendar.shift(close.date, 1)
    if clock.last_close and close.date < clock.last_close:
        raise RejectionError(
            "date",
            f"{close.date} was skipped by the close of a later day",
            f'If that close was a mistake, publish {{"type": "reopen", "date": "{close.date}"}}, '
            "and then this close again",
        )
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
