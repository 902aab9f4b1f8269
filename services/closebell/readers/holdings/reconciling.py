"""Holds each line of a fund to what its other figures, and the other lines, say of it."""

from contextlib import suppress
from math import fsum
from statistics import median

from closebell.readers.holdings.classes import Classed
from closebell.readers.holdings.columns.layout import Layout
from closebell.readers.holdings.positions import HoldingLine, worth
from closebell.readers.holdings.rows.sections import FundRows
from closebell.readers.reading import BadValueError, FileReading, UnreadableError, listed
from closebell.readers.tables.headings import parse_heading
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.titles import labelled
from closebell.readers.vocabulary.names import PATTERNS

#: Stated weights may miss their whole by this much, for rounding and for accruals left out.
ROUNDING_IN_WEIGHTS = 0.02
#: Net assets that are worked out from rounded weights may be out by this much.
ROUNDING_IN_ASSETS = 0.0025
#: A list that misses its whole by more than this is only a part of a fund.
_MOST_UNLISTED = 0.2
#: A value and a weight disagree if they differ by these parts of the line and of the fund.
_OF_THE_LINE, _OF_THE_FUND = 0.1, 0.006


def reconciled(rows: FundRows, layout: Layout, whole: float) -> list[HoldingLine]:
    """Return the lines that agree with the others. The rest join the fund's refusals."""
    _set_notionals_apart(rows.lines, layout, whole)
    for line in rows.lines:
        if line.shares == 0 and line.value and not (line.is_cash or line.is_contract):
            layout.table.reading.note(f"{line.security} has a value, so its quantity is not zero.")
            line.shares = None
    lines = _agreeing(rows, layout, whole)
    _share_out_rounding(lines, layout, whole)
    return lines


def unlisted(
    lines: list[HoldingLine], total: float | None, layout: Layout, whole: float
) -> HoldingLine | None:
    """Return the other assets or debts that a fund's total, or its values and weights, imply."""
    values = [worth(line) for line in lines if line.weight]
    stated = fsum(line.weight or 0.0 for line in lines) / whole
    slack = max(ROUNDING_IN_ASSETS, layout.rounding("weight") / whole * len(lines) / 2)
    is_short = slack < abs(stated - 1) < _MOST_UNLISTED
    is_mixed = len({line.currency for line in lines}) != 1
    if not lines or (is_mixed and any(line.is_cash for line in lines)):
        return None
    rest = HoldingLine(lines[-1].line, "Not listed", currency=lines[0].currency, is_cash=True)
    rest.classed = Classed("accrual")
    if is_mixed or None in values:
        # Cash of a nominal size would distort a fund that is valued at the market's prices.
        is_sized = layout.figures.quantity and (any(values) or stated_assets(layout, whole))
        rest.weight = whole * (1 - stated)
        return rest if is_short and is_sized else None
    if total is None and not is_short:
        return None
    total = fsum(filter(None, values)) / stated if total is None else total
    rest.value = total - fsum(worth(line) or 0.0 for line in lines)
    return rest


def stated_assets(layout: Layout, whole: float) -> HoldingLine | None:
    """Return the net assets that a title or a cover sheet gives, as one line."""
    table = layout.table
    for label, cell, line in labelled([*table.titles, *table.cover]):
        is_such = PATTERNS["net_assets"].fullmatch(label.partition("(")[0].strip())
        if is_such and (written := take_apart(cell)):
            with suppress(BadValueError, UnreadableError):
                heading = parse_heading(0, label)
                value = table.conventions.number(cell, line, heading.power)
                currency = heading.currency or written.currency
                return HoldingLine(line, label, value=value, weight=whole, currency=currency)
    return None


def _set_notionals_apart(lines: list[HoldingLine], layout: Layout, whole: float) -> None:
    """A contract's value is its notional if the weights show it to be no part of the fund."""
    rounding = min(layout.rounding("weight") / whole, 0.001)
    least = 4 * rounding * fsum(worth(line) or 0.0 for line in lines)
    contracts = [line for line in lines if line.is_contract and not line.classed.is_option]
    # One with no ticker, at the very price of a contract, is another of them.
    by_price = {line.price: line.classed for line in contracts if line.price and line.price % 1}
    for line in lines:
        if line.name == line.security and line.price in by_price and not line.is_contract:
            line.classed = by_price[line.price]
            contracts.append(line)
    every, theirs = (fsum(one.weight or 0.0 for one in some) / whole for some in (lines, contracts))
    are_besides = abs(every - 1) > ROUNDING_IN_WEIGHTS / 4 + abs(every - theirs - 1)
    for line in (line for line in lines if line.is_contract):
        is_weightless = line.weight == 0 and abs(line.value or 0) > least
        if is_weightless or (are_besides and line in contracts and line.weight):
            layout.table.reading.note(
                f"the weights leave no room for {line.security}, so its value is taken as notional."
            )
            line.notional, line.value, line.weight = line.notional or line.value, 0.0, 0.0
            line.is_derivative = line.is_cash = True


def _agreeing(rows: FundRows, layout: Layout, whole: float) -> list[HoldingLine]:
    """Refuse each line whose value is not its weight's. Tell of any that its price belies."""
    reading = layout.table.reading
    held = [line for line in rows.lines if not (line.is_cash or line.is_contract)]
    if belied := [line.security for line in held if _belies_price(line)]:
        reading.note(f"the value is taken where quantity times price is not it: {listed(belied)}.")
    both = [(line, value, line.weight) for line in held if (value := worth(line)) and line.weight]
    if len(both) < 3 or len({line.currency for line in held}) > 1:
        return rows.lines
    largest = sorted(both, key=lambda each: -each[2])[: max(5, len(both) // 10)]
    assets = whole * median(value / weight for _, value, weight in largest)
    size_cash_by_weight(rows.lines, assets / whole, reading)
    refused = set()
    for line, value, weight in both:
        share, stated = value / assets, weight / whole
        if abs(share - stated) > max(_OF_THE_LINE * max(share, stated), _OF_THE_FUND):
            error = (
                f"row: its value is {share:.2%} of the fund, but its weight is {stated:.2%}. "
                "Correct one, or leave one out with --column value= or --column weight=."
            )
            rows.refusals.append(reading.refusal(error, line.line, line.security))
            refused.add(line.line)
    return [line for line in rows.lines if line.line not in refused]


def size_cash_by_weight(lines: list[HoldingLine], per_weight: float, reading: FileReading) -> None:
    """With no value beside it, an amount of cash may be in any currency."""
    assets = per_weight * fsum(line.weight or 0.0 for line in lines)
    for line in lines:
        if line.is_cash and line.value is None and line.weight is not None:
            value, amount = line.weight * per_weight, worth(line)
            if amount is not None and abs(amount - value) > ROUNDING_IN_ASSETS * assets:
                reading.note(f"{line.security} is valued by its weight.")
                line.value = value


def _share_out_rounding(lines: list[HoldingLine], layout: Layout, whole: float) -> None:
    """In a list of weights alone, those that are rounded to zero have what the others lack."""
    tiny = [line for line in lines if line.weight == 0 and not line.is_cash]
    if tiny and layout.figures.value is None:
        each = (whole - fsum(line.weight or 0.0 for line in lines)) / len(tiny)
        most = min(layout.rounding("weight"), 1e-4 * whole)
        if all(line.shares for line in tiny) and each >= most:
            each = most / 2  # They are held, and the rest is the fund's cash.
        if 1e-9 * whole < each < most:
            layout.table.reading.note("holdings whose weights are rounded to zero get small ones.")
            for line in tiny:
                line.weight = each


def _belies_price(line: HoldingLine) -> bool:
    if not (line.shares and line.price and line.value) or line.is_debt:
        return False
    gap = abs(line.shares * line.price - line.value)
    return gap > 0.02 * line.value + 0.005 * line.shares
