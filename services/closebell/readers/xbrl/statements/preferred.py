"""Counts preferred shares that share in earnings, where a filing does not tag them as a class."""

import re
from dataclasses import replace

from closebell.methodology.fundamentals.blanks import quotient
from closebell.readers.reading import FileReading
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.statements.classes import RECONCILED, ShareClasses
from closebell.readers.xbrl.statements.earnings import Earnings
from closebell.readers.xbrl.statements.equity import PREFERRED_COLUMN, component
from closebell.readers.xbrl.statements.shares import average_shares, closing_shares, factor

_OWN_EPS = re.compile(r"(?!\w*(AD[RS]|Convertible))\w*Earnings(Loss)?Per\w*Prefer(red|ence)\w*")
_OWN_AVERAGE = re.compile(r"WeightedAverage(?=\w*Shares)\w*Prefer(red|ence)\w*")
#: Preferred shares that are fewer than this part of the ordinary ones change no figure much.
_FEW = 0.05


def with_preferred_shares(
    classes: ShareClasses,
    period: Period,
    earnings: Earnings | None,
    cover: float | None,
    reading: FileReading,
) -> ShareClasses:
    """Count them as ordinary shares if earnings were divided by both (Fundamental Data 1.1.1).

    Note those of which the filing does not show whether they share in earnings.
    """
    if classes.includes_preferred or earnings is None:
        return classes
    names = period.document.facts
    own_eps = period.figure(filter(_OWN_EPS.fullmatch, names))
    own_average = period.figure(filter(_OWN_AVERAGE.fullmatch, names))
    preferred = _outstanding(period) or own_average
    average = average_shares(period, classes, None)
    ordinary = closing_shares(period, classes, average, cover)
    if ordinary is None or not (preferred or own_eps):
        return classes
    if preferred and preferred < _FEW * ordinary.shares:
        return classes

    eps = classes.per_share(period, (*concepts.CONTINUING_EPS, *concepts.TOTAL_EPS))
    both = ordinary.shares + (preferred or 0.0)
    for amount in (earnings.continuing, earnings.continuing + earnings.discontinued):
        divisor = abs(quotient(amount, own_eps or (eps if own_average else None)) or 0.0)
        if divisor and factor(both, divisor) < min(RECONCILED, factor(ordinary.shares, divisor)):
            reading.note("preferred shares share in earnings, and count as ordinary ones.")
            return replace(classes, includes_preferred=True, scale=both / ordinary.shares)
    implied = abs(quotient(earnings.common, eps) or 0.0)
    is_borne_out = implied and factor(implied, average or ordinary.shares) < RECONCILED
    if own_eps or own_average or not (is_borne_out or earnings.preferred):
        reading.note(
            "it has preferred shares, which are not counted. If they share in earnings as "
            "ordinary ones do, add them to shares and their equity to book_value."
        )
    return classes


def _outstanding(period: Period) -> float | None:
    outstanding, issued = (period.figure([name], at_end=True) for name in concepts.PREFERRED_SHARES)
    if outstanding is not None:
        return outstanding
    treasury = abs(period.figure(concepts.PREFERRED_IN_TREASURY, at_end=True) or 0.0)
    return component(period, concepts.SHARES, PREFERRED_COLUMN) or (issued and issued - treasury)
