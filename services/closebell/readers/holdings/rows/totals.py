"""Tells the rows of a holdings table that only add up others."""

import re
from dataclasses import dataclass
from itertools import accumulate
from math import fsum

_WORDS = r"(?:sub-? ?)?(?:totals?|totale|totaal|totalt|summe|zwischensumme|gesamt\w*|sous-total)"
_TOTAL = re.compile(
    rf"(?:(?:grand|account|portfolio|fund) )?(?:{_WORDS}|(?-i:[Ss]um)|summa|razem|net assets"
    r"|合計|小計|総計|合计)"
    r"(?: (?:holdings|portfolio|fund|net assets|assets|market value|investments|general))?\W*"
    rf"|{_WORDS} ?:.+",
    re.IGNORECASE,
)
_TOTAL_OF = re.compile(
    rf"(?:grand )?{_WORDS}\b.+|.+\b{_WORDS}\W*|.+(?:合計|小計)|SUM", re.IGNORECASE
)
_LAST_TOTAL = re.compile(r"grand total.*|(?:total )?net assets\W*", re.IGNORECASE)
#: A stated total may be this far from the sum of its rows, beyond their rounding.
_SLACK = 0.002
_FEWEST_SUMMED = 5


@dataclass(frozen=True)
class Amount:
    """What a row says that may show it to be a total."""

    label: str
    size: float | None
    #: It lacks the code, the quantity or the price that holdings have.
    is_bare: bool
    #: A caption or an empty row comes before it.
    starts_group: bool = False

    @property
    def says_total(self) -> bool:
        return is_total(self.label)

    @property
    def may_say_total(self) -> bool:
        return may_be_total(self.label)


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(label) is not None or is_last_total(label)


def may_be_total(label: str) -> bool:
    """Tell "Total Energy" too, which may be a sector or a company."""
    return is_total(label) or _TOTAL_OF.fullmatch(label) is not None


def is_last_total(label: str) -> bool:
    return _LAST_TOTAL.fullmatch(label) is not None


def find_totals(
    amounts: list[Amount], rounding: float, *, suspects_all: bool = False
) -> dict[int, float | None]:
    """Return the place of each total, with the nearest sum of rows if none comes to it.

    A row that is called a total may add up any run of rows above it. One that is only bare must
    add up a whole group, above it or below.
    """
    totals: dict[int, float | None] = {}
    sums, starts = [0.0], {0}
    for at, amount in enumerate(amounts):
        size, count = amount.size, len(sums) - 1
        if amount.starts_group:
            starts.add(count)
        if not (amount.may_say_total or amount.is_bare or suspects_all):
            sums.append(sums[-1] + (size or 0.0))
            continue
        is_certain = amount.says_total or (amount.may_say_total and amount.is_bare)
        slack = abs(size or 0.0) * (_SLACK if is_certain else 1e-6)
        runs = range(count) if is_certain else [s for s in starts if s < count - 1]
        above = {sums[-1] - sums[start]: count - start for start in runs}
        if size and (
            any(abs(total - size) <= slack + rounding * (rows + 1) for total, rows in above.items())
            or _adds_up_below(amounts[at + 1 :], amount, slack, rounding)
        ):
            totals[at] = None
        elif is_certain:
            totals[at] = min(above, key=lambda total: abs(total - size)) if size and above else None
        else:
            sums.append(sums[-1] + (size or 0.0))
            continue
        starts.add(count)
    return totals or _unnamed_total(amounts, rounding)


def _unnamed_total(amounts: list[Amount], rounding: float) -> dict[int, float | None]:
    """A first or last row that is the sum of all the others is their total, unless by chance."""
    total = fsum(amount.size or 0.0 for amount in amounts)
    for at in (len(amounts) - 1, 0) if len(amounts) > _FEWEST_SUMMED else ():
        size = amounts[at].size or 0.0
        is_round = size == float(f"{size:.3g}")
        slack = min(rounding * len(amounts), 1e-6 * size)
        if amounts[at].label and not is_round and abs(total - 2 * size) <= slack:
            return {at: None}
    return {}


def _adds_up_below(below: list[Amount], head: Amount, slack: float, rounding: float) -> bool:
    """The group must end where the next one starts, if anything shows where that is."""
    places = [at for at, amount in enumerate(below) if not (amount.is_bare or amount.says_total)]
    if head.is_bare and places[:1] != [0] and not head.says_total:
        places = places if places and places[0] < 3 else []
    sums = accumulate(below[at].size or 0.0 for at in places)
    for count, (at, total) in enumerate(zip(places, sums, strict=True), start=1):
        is_end = at + 1 == len(below) or below[at + 1].is_bare or below[at + 1].starts_group
        is_group = is_end if head.is_bare or head.says_total else count > 1
        if is_group and abs(total - (head.size or 0.0)) <= slack + rounding * (count + 1):
            return True
        if not head.says_total and total > 2 * abs(head.size or 0.0):
            break
    return False
