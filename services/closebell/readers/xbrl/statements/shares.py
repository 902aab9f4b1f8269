"""The shares of a period, from the counts that a filing gives in several places."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from math import log
from typing import NamedTuple

from closebell.methodology.fundamentals.share_counts import are_far_apart
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.facts import Document, Fact
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.statements.classes import ShareClasses
from closebell.readers.xbrl.statements.equity import component

#: Two counts of one day, or of days a few weeks apart, differ by less than this factor.
_SAME_COUNT = 1.1
#: Counts that differ by more than this factor are in different units, such as thousands.
ANOTHER_UNIT = 100
#: How near to a whole number the ratio of two rounded figures comes.
_WHOLE = 0.03

_COMMON = re.compile(r":(CommonStock(IncludingAdditionalPaidInCapital)?|IssuedCapital)Member")


class Count(NamedTuple):
    shares: float
    #: False if the cover shows that a split came which the statements leave out.
    is_current: bool = True


def cover_facts(document: Document) -> list[Fact]:
    """Return the counts of shares on the cover, which are of a day shortly before the filing."""
    facts = [fact for name in concepts.SHARES_ON_COVER for fact in document.facts.get(name, ())]
    day = max((fact.context.end for fact in facts), default=date.min)
    return [fact for fact in facts if fact.context.end == day]


def average_shares(period: Period, classes: ShareClasses, divisor: float | None) -> float | None:
    """Return the count that is nearest to the `divisor` that filed earnings per share imply."""
    counts = [one for name in concepts.AVERAGE_SHARES for one in classes.counts(period.facts(name))]
    # A class's average may be that of the whole company, counted in shares of that class.
    if not classes.are_equal and (own := classes.of_the_unit(period, concepts.AVERAGE_SHARES)):
        counts.append(own)
    return _nearest(counts, divisor)


def closing_shares(
    period: Period, classes: ShareClasses, average: float | None, cover: float | None
) -> Count | None:
    """Return the count at the period's end, if the cover's or the average bears it out."""
    counts = _at_the_end(period, classes)
    if cover and (count := _nearest(counts, cover)) and factor(count, cover) <= _SAME_COUNT:
        return Count(cover if _is_rounded_from(count, cover) else count)
    average = average and (_last_quarters_average(period, classes, average) or average)
    count = _nearest(counts, average)
    if not average:
        return Count(found) if (found := cover or count) else None
    is_on_the_way = count and cover and average <= count <= cover
    if (
        cover
        and not is_on_the_way
        and (not count or factor(cover, average) < factor(count, average))
    ):
        # A count far below the average is that of one class, or of receipts.
        is_a_part = cover < average and are_far_apart([cover, average])
        return Count(average if is_a_part or factor(cover, average) > ANOTHER_UNIT else cover)
    if count and (is_on_the_way or not are_far_apart([count, average])):
        return Count(count, is_current=not (cover and is_a_multiple(cover / count)))
    return Count(average)


def is_a_multiple(ratio: float) -> bool:
    """Tell whether one figure is a whole number of times another, as after most splits."""
    times = factor(ratio, 1.0)
    return round(times) > 1 and abs(times / round(times) - 1) < _WHOLE


def _is_rounded_from(count: float, exact: float) -> bool:
    """Tell whether a count is only given as "1.2 billion"."""
    return count == float(f"{exact:.2g}")


def _last_quarters_average(period: Period, classes: ShareClasses, average: float) -> float | None:
    """After a merger or a listing, this is nearer to the closing count than the period's is."""
    facts = (
        fact for name in concepts.AVERAGE_SHARES for fact in period.document.facts.get(name, ())
    )
    starts = [fact.context.start for fact in facts if fact.context.end == period.end]
    quarter = replace(period, start=max(filter(None, starts), default=period.start))
    found = average_shares(quarter, classes, average)
    return found if found and factor(found, average) < ANOTHER_UNIT else None


def _at_the_end(period: Period, classes: ShareClasses) -> list[float]:
    def counts(names: Iterable[str]) -> list[float]:
        return [one for name in names for one in classes.counts(period.facts(name, at_end=True))]

    treasury = next(iter(counts(concepts.TREASURY_SHARES)), 0.0)
    outstanding = counts(concepts.SHARES)
    if not outstanding and (column := component(period, concepts.SHARES, _COMMON)):
        outstanding = [column * classes.scale]
    is_treasury_known = treasury or not period.figure(concepts.TREASURY_STOCK, at_end=True)
    issued = counts(concepts.SHARES_ISSUED) if is_treasury_known else []
    issued = [count for count in issued if not (treasury and _is_rounded_from(count, count))]
    found = [*outstanding, *(count - abs(treasury) for count in issued)]
    return [count for count in found if count > 0]


def _nearest(counts: list[float], other: float | None) -> float | None:
    """Return the first of the counts, unless a later one is clearly nearer to `other`."""
    counts = [count for count in counts if count > 0]
    return min(counts, key=lambda one: round(log(factor(one, other or one)) * 25), default=None)


def factor(one: float, other: float) -> float:
    """Return how many times the smaller of two counts the larger is."""
    return max(one / other, other / one)
