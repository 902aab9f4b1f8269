"""Book value: equity without minorities, preferred shares and hybrid capital."""

import re
from collections.abc import Sequence

from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.statements.classes import CLASS_AXIS, ShareClasses
from closebell.readers.xbrl.statements.hybrids import hybrid_capital, is_apart

_PARENT = re.compile(r":(Parent|EquityAttributableToOwnersOfParent)Member")
_MINORITY = re.compile(r":NoncontrollingInterests?Member")
PREFERRED_COLUMN = re.compile(r":PreferredStock(IncludingAdditionalPaidInCapital)?Member")
_ANY_EQUITY = (*concepts.GROUP_EQUITY, *concepts.PARENT_EQUITY)
#: Preferred shares that are carried at under this part of what they are owed are carried at par.
_AT_PAR = 0.1
#: A figure that is under this part of what others make it has been left in thousands or millions.
_IN_THOUSANDS = 0.002


def equity_of(period: Period, classes: ShareClasses) -> dict[str, float | None]:
    """Return `book_value` and `preferred_equity`."""
    equity = _of_the_parent(period)
    preferred = None if classes.includes_preferred else _preferred(period)
    book_value = None if equity is None else equity - (preferred or 0.0)
    if hybrid := hybrid_capital(period):
        group = period.figure(concepts.GROUP_EQUITY, at_end=True)
        if equity is not None and not is_apart(hybrid, equity, minority_equity(period), group):
            book_value = equity - (preferred or 0.0) - hybrid
        preferred = (preferred or 0.0) + hybrid
    return {"book_value": book_value, "preferred_equity": preferred}


def minority_equity(period: Period) -> float:
    stated = period.figure(concepts.MINORITY_EQUITY, at_end=True)
    return component(period, _ANY_EQUITY, _MINORITY) or 0.0 if stated is None else stated


def component(period: Period, names: Sequence[str], member: re.Pattern[str]) -> float | None:
    """Return a closing figure from one column of the statement of changes in equity."""
    columns = (each for name in names for each in period.columns(name, at_end=True).items())
    return next((value for column, value in columns if member.search(column)), None)


def _of_the_parent(period: Period) -> float | None:
    parent = period.figure(concepts.PARENT_EQUITY, at_end=True)
    group = period.figure(concepts.GROUP_EQUITY, at_end=True)
    is_unscaled = (
        parent and group and abs(parent) < _IN_THOUSANDS * abs(group - minority_equity(period))
    )
    if parent is not None and parent != group and not is_unscaled:
        # Where its statement has a column for minorities, the concept was used for the total.
        column = component(period, concepts.PARENT_EQUITY, _PARENT)
        return parent if column is None or group is not None else column
    if (column := component(period, _ANY_EQUITY, _PARENT)) is not None:
        return column
    return None if group is None else group - minority_equity(period)


def _preferred(period: Period) -> float | None:
    carried = _total(_by_series(period, concepts.PREFERRED_EQUITY))
    carried = carried or component(period, _ANY_EQUITY, PREFERRED_COLUMN) or carried
    shares, each = (
        _by_series(period, names)
        for names in (concepts.PREFERRED_SHARES, concepts.PREFERENCE_PER_SHARE)
    )
    owed = _total(_by_series(period, concepts.LIQUIDATION_PREFERENCE)) or _total(
        {series: shares[series] * each[series] for series in shares if series in each}
    )
    return owed if carried is not None and owed and carried < _AT_PAR * owed else carried


def _by_series(period: Period, names: Sequence[str]) -> dict[str, float]:
    """Return the closing figure of each series of shares, and under "" that of them all."""
    for name in names:
        by_series = {
            "".join(fact.context.members.values()): fact.value
            for fact in reversed(period.facts(name, at_end=True))
            if len(axes := fact.context.members) <= 1 and all(map(CLASS_AXIS.search, axes))
        }
        if by_series:
            return by_series
    return {}


def _total(by_series: dict[str, float]) -> float | None:
    return by_series.get("", sum(by_series.values())) if by_series else None
