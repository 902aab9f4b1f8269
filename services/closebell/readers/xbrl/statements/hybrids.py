"""Hybrid capital: perpetual bonds, which IFRS counts as equity and shareholders do not own."""

import re

from closebell.readers.reading import FileReading
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period

_KINDS = (
    r"Hybrid|Perpetual|AdditionalTier(1|One)|A[Tt]1|OtherEquityInstrument|CapitalSecurities|"
    r"(Undated|Deeply|Super)Subordinated"
)
#: Those that a subsidiary has issued are among the minorities already.
_HYBRID = re.compile(rf"(?!.*(?i:Noncontrolling|Minorit)).*({_KINDS})")
_HOLDERS_EQUITY = re.compile(r"Equity(AttributableTo|Of)|.*(ClassifiedAs|In)Equity")
_HOLDERS_PROFIT = re.compile(r"(Net)?Profit\w*AttributableTo(?!.*(Ordinary|Sharehold|Parent))")
_NOT_EQUITY = re.compile(r"Liabilit|Asset|Borrowing|Debt|Interest|Coupon|Rate|Number|Nominal")
#: It is hybrid capital at a bank, and a reserve at many other companies.
_OTHER_INTEREST = "OtherEquityInterest"
#: The part of equity from which an amount that may be hybrid capital is worth a note.
_MATERIAL = 0.01


def hybrid_capital(period: Period) -> float:
    """Return the amount that is surely in equity: a column of it, or a line named as equity."""
    if not period.document.is_ifrs:
        return 0.0
    lines = [name for name in _names(period) if _HOLDERS_EQUITY.match(name)]
    amount = _column(period, "Equity", at_end=True) or period.figure(lines, at_end=True)
    if not amount and (hybrid_coupons(period) or _has_other_holders(period)):
        amount = _unproven(period)
    return max(amount or 0.0, 0.0)


def hybrid_coupons(period: Period) -> float:
    """Return the holders' part of the period's profit."""
    if not period.document.is_ifrs:
        return 0.0
    lines = filter(_HOLDERS_PROFIT.match, _names(period))
    return period.figure(lines) or _column(period, "ProfitLoss", at_end=False) or 0.0


def is_apart(amount: float, parent: float, minority: float, group: float | None) -> bool:
    """Tell whether the group's figure has `amount` beside the parent's, and not within it."""
    return group is not None and abs(group - parent - minority - amount) < abs(amount) / 2


def note_hybrids(period: Period, earnings_are_net: bool, reading: FileReading) -> None:
    """Tell what was done with hybrid capital, and of what may be left in the figures."""
    if hybrid_capital(period):
        reading.note("hybrid capital is given as preferred_equity, and is not in book_value.")
        if not (earnings_are_net or hybrid_coupons(period)):
            reading.note(
                "no coupons on hybrid capital are tagged. If earnings include them, give them as "
                "preferred_dividends."
            )
        return
    equity = period.figure((*concepts.PARENT_EQUITY, *concepts.GROUP_EQUITY), at_end=True)
    if equity and (amount := _unproven(period)) and amount > _MATERIAL * abs(equity):
        reading.note(
            f"{amount:,.0f} may be hybrid capital, by its tag. If it is in the owners' equity, "
            "move it from book_value to preferred_equity."
        )


def _names(period: Period) -> list[str]:
    return list(filter(_HYBRID.match, period.document.facts))


def _unproven(period: Period) -> float | None:
    """Return an amount whose tag does not tell hybrid capital from a liability or a reserve."""
    if not period.document.is_ifrs:
        return None
    names = [name for name in _names(period) if not _NOT_EQUITY.search(name)]
    column = re.compile(f".*:{_OTHER_INTEREST}Member")
    return period.figure([*names, _OTHER_INTEREST], at_end=True) or _column(
        period, "Equity", at_end=True, member=column
    )


def _has_other_holders(period: Period) -> bool:
    """Tell whether a part of the owners' profit is not the ordinary shareholders'."""
    parent, common = map(period.figure, (concepts.PARENT_EARNINGS, concepts.COMMON_EARNINGS))
    return parent is not None and common is not None and common < parent


def _column(
    period: Period, concept: str, *, at_end: bool, member: re.Pattern[str] = _HYBRID
) -> float:
    """Add up the columns of the statement of changes in equity that are for hybrid capital."""
    columns = period.columns(concept, at_end=at_end)
    return sum(value for name, value in columns.items() if member.match(name))
