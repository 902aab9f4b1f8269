"""A filing's figures, as the fields of `financials`."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from closebell.methodology.fundamentals.blanks import quotient
from closebell.readers.reading import FileReading
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.revenue import total_revenue
from closebell.readers.xbrl.statements.classes import ShareClasses, classes_of
from closebell.readers.xbrl.statements.columns import columns_of
from closebell.readers.xbrl.statements.dividends import dividends_per_share
from closebell.readers.xbrl.statements.earnings import Earnings, earnings_of, minority_earnings
from closebell.readers.xbrl.statements.equity import equity_of, minority_equity
from closebell.readers.xbrl.statements.hybrids import note_hybrids
from closebell.readers.xbrl.statements.per_share import per_share_of
from closebell.readers.xbrl.statements.preferred import with_preferred_shares
from closebell.readers.xbrl.statements.shares import cover_facts

_IN_ANY_STATEMENTS = ("earnings", "sales", "book_value")
_NEVER_NEGATIVE = ("sales", "premiums_earned", "dividends_per_share", "preferred_equity")

#: A bank has at least this part of its assets from deposits.
_DEPOSITS_OF_A_BANK = 0.2

Fields = dict[str, Any]


def financials_of(period: Period, reading: FileReading) -> Iterator[Fields]:
    """Yield each message's fields, but for its type, company and currency."""
    reports = reports_of(period, reading)
    if not reports:
        reading.note("it tags no number of shares, or no statements, so it gives no financials.")
    yield from reports


def reports_of(period: Period, reading: FileReading, filed: date | None = None) -> list[Fields]:
    """Return a report for each column of the statements. The filing's own period is last.

    All are on the filing's share basis and have its date. A filing does not state when it was
    `filed`, so by default that is the latest day that it names.
    """
    *earlier, latest = columns_of(period)
    cover = cover_facts(period.document)
    classes = _classes(latest, reading)
    own = per_share_of(latest, classes, reading, cover=next(iter(classes.counts(cover)), None))
    amounts = _amounts(latest, classes, own.earnings)
    if own.closing is None or all(amounts[name] is None for name in _IN_ANY_STATEMENTS):
        return []
    if not classes.includes_preferred:
        _note_preferred(latest, amounts, reading)
    note_hybrids(latest, bool(amounts["preferred_dividends"]), reading)
    named = max([latest.end, *(fact.context.end for fact in cover)])
    basis = named if named > latest.end else filed or named
    shared = {
        "filed": filed or named,
        "shares_date": basis if own.closing.is_current else latest.end,
        "accounting_standard": "ifrs" if period.document.is_ifrs else "us_gaap",
        "industry": "bank" if _is_a_bank(latest) else None,
    }
    reports = []
    for column in (*earlier, latest):
        per_share = own
        if column is not latest:
            per_share = per_share_of(column, classes, reading, later_shares=own.closing.shares)
        shares = (per_share.closing or own.closing).shares
        fields = _amounts(column, classes, per_share.earnings) | {
            "shares": shares,
            "average_shares": per_share.average,
            "eps": per_share.eps,
            "dividends_per_share": dividends_per_share(
                column, classes, per_share.average or shares
            ),
        }
        reports.append(shared | _without_negatives(fields, reading))
    return reports


def _classes(period: Period, reading: FileReading) -> ShareClasses:
    earnings = earnings_of(period)
    has_minorities = bool(minority_earnings(period) or minority_equity(period))
    cover, common = cover_facts(period.document), earnings.common if earnings else None
    classes = classes_of(period, cover, common, has_minorities=has_minorities)
    for name, ratio in classes.ratios.items():
        if ratio:
            reading.note(
                f"figures are per share of {classes.unit}. A share of {name} counts as "
                f"{ratio:,.4g} of those, which is the class_ratio of its security."
            )
        else:
            reading.note(f"the shares of {name} have no part in earnings, and are not counted.")
    ordinary = next(iter(classes.counts(cover)), None)
    return with_preferred_shares(classes, period, earnings, ordinary, reading)


def _amounts(period: Period, classes: ShareClasses, earnings: Earnings | None) -> Fields:
    figures = {field: period.figure(names) for field, names in concepts.FLOWS.items()}
    if figures["depreciation"] is None:
        figures |= {field: period.figure(n) for field, n in concepts.DEPRECIATION_APART.items()}
    figures |= {field: period.figure(n, at_end=True) for field, n in concepts.BALANCES.items()}
    return {
        "period_end": period.end,
        "months": period.months,
        "sales": total_revenue(period),
        **figures,
        "earnings": earnings.continuing if earnings else None,
        "preferred_dividends": (earnings.preferred or None) if earnings else None,
        **equity_of(period, classes),
    }


def _note_preferred(period: Period, amounts: Fields, reading: FileReading) -> None:
    """Tell of preferred shares that the filing says too little about."""
    carried = amounts["preferred_equity"]
    if carried is not None and abs(period.figure(concepts.PREFERRED_DIVIDENDS) or 0.0) > carried:
        reading.note(
            "preferred dividends are paid, but no amount is tagged for the preferred shares "
            "beyond their par value. If any are outstanding, book value includes them."
        )


def _is_a_bank(period: Period) -> bool:
    deposits, interest = concepts.OF_A_BANK
    assets = period.figure(concepts.BALANCES["total_assets"], at_end=True)
    funded = quotient(period.figure(deposits, at_end=True), assets) or 0.0
    return funded > _DEPOSITS_OF_A_BANK and period.figure(interest) is not None


def _without_negatives(fields: Fields, reading: FileReading) -> Fields:
    """Leave out a figure that a report cannot have, so that it does not cost the others."""
    impossible = [
        name for name in (*_NEVER_NEGATIVE, *concepts.BALANCES) if (fields[name] or 0) < 0
    ]
    for name in impossible:
        reading.note(f"{name} is negative for {fields['period_end']}, and is left out.")
    return (
        fields
        | dict.fromkeys(impossible)
        | {"total_assets": max(fields["total_assets"] or 0, 0) or None}
    )
