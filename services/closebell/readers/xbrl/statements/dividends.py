"""The dividends per share of a period."""

import re

from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.statements.classes import ShareClasses

_DIVIDEND = re.compile(r"Dividend|Distribution")
_OTHERS_DIVIDEND = re.compile(
    r"Preferred|Minority|Noncontrolling|Received|Proceeds|Income|Revenue|EquityMethod|Expected|"
    r"Cost|Expense|Tax|PaidToParent"
)
#: A year's payments over a figure per share that is only one quarter's.
_ONE_QUARTERS = (3.0, 5.0)


def dividends_per_share(period: Period, classes: ShareClasses, shares: float) -> float | None:
    """Return them as filed, or else from the amount paid. Statements that show none give 0."""
    filed, paid = classes.per_share(period, concepts.DIVIDENDS_PER_SHARE), _paid(period, classes)
    if filed and paid and period.months == 12:
        lowest, highest = _ONE_QUARTERS
        return paid / shares if lowest < paid / shares / filed < highest else filed
    if filed is not None:
        return filed
    if paid is not None:
        return paid / shares
    return 0.0 if _shows_none(period) else None


def _paid(period: Period, classes: ShareClasses) -> float | None:
    """Return the amount paid on the shares that are counted."""
    preferred = abs(period.figure(concepts.PREFERRED_DIVIDENDS) or 0.0)
    counted = preferred if classes.includes_preferred else 0.0
    if (common := period.figure(concepts.COMMON_DIVIDENDS)) is not None:
        return abs(common) + counted
    if (whole := period.figure(concepts.ALL_DIVIDENDS)) is None:
        return None
    return max(abs(whole) - preferred + counted, 0.0)


def _shows_none(period: Period) -> bool:
    """Tell whether there is a statement of cash flows, and no figure that could be a dividend."""
    names = [name for name in period.document.facts if _DIVIDEND.search(name)]
    facts = (
        fact for name in names if not _OTHERS_DIVIDEND.search(name) for fact in period.facts(name)
    )
    return period.figure(concepts.FINANCING) is not None and not any(one.value for one in facts)
