"""A filing's classes of shares, and what a share of each counts as."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import log

from closebell.methodology.fundamentals.blanks import quotient
from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.facts import Fact
from closebell.readers.xbrl.period import Period

CLASS_AXIS = re.compile(r"ClassOfStockAxis|ClassesOf(ShareCapital|OrdinaryShares)Axis")

_NO_CLASS = re.compile(r"Deposit[ao]ry|AD[RS]|Ad[rs]s?(?![a-z])|Warrant|Treasury|Notes?(?![a-z])")
_PREFERRED = re.compile(r"Prefer(red|ence)")
_LETTER = re.compile(r"(?:Class|Series)([A-Z]\d?)(?![a-z])")
_EPS = (*concepts.CONTINUING_EPS, *concepts.TOTAL_EPS)
#: Earnings per share that differ by less show a small preference, or rounding.
_EQUAL_RIGHTS = 1.25
#: How far shares at the cover's date may be from those that earnings were divided by.
RECONCILED = 1.15
#: Buy-backs and issues in a year seldom take them further from it than this part.
_PLAINLY_OFF = 0.08
_MOST_CLASSES = 8


@dataclass(frozen=True)
class ShareClasses:
    #: By class: the shares of `unit` that one counts as. One that is left out counts as one.
    ratios: Mapping[str, float]
    #: The class that has the most shares, in which figures per share are given.
    unit: str | None
    #: Earnings are divided among preferred shares too, so they count as ordinary ones.
    includes_preferred: bool
    #: All shares over the ordinary ones, where the filing's counts leave such preferred ones out.
    scale: float = 1.0

    @property
    def are_equal(self) -> bool:
        return all(ratio == 1 for ratio in self.ratios.values())

    def counts(self, facts: Sequence[Fact]) -> list[float]:
        """Return the company's shares by the facts of one concept and date, the best first."""
        whole = [fact.value for fact in facts if not fact.context.members][:1]
        by_class = _by_class(facts, includes_preferred=self.includes_preferred)
        weighed = [_weighed(by_class, self.ratios)] if by_class else []
        if self.scale != 1:
            # An average may be that of all shares, though the closing count is not.
            whole = [count * scale for count in whole for scale in (self.scale, 1.0)]
            weighed = (
                weighed
                if any(map(_PREFERRED.search, by_class))
                else [count * self.scale for count in weighed]
            )
        return [
            count for count in (whole + weighed if self.are_equal else weighed + whole) if count > 0
        ]

    def of_the_unit(self, period: Period, names: Iterable[str]) -> float | None:
        """Return the figure of the class that is counted in."""
        for name in names:
            by_class = _by_class(period.facts(name), includes_preferred=self.includes_preferred)
            if self.unit in by_class:
                return by_class[self.unit]
            if by_class and self.are_equal:
                return next(iter(by_class.values()))
        return None

    def per_share(self, period: Period, names: Sequence[str]) -> float | None:
        figures = [period.figure(names), self.of_the_unit(period, names)]
        return next(
            (one for one in figures[:: 1 if self.are_equal else -1] if one is not None), None
        )


def classes_of(
    period: Period, cover: Sequence[Fact], earnings: float | None, *, has_minorities: bool
) -> ShareClasses:
    """Count the classes in the way that comes nearest to the shares that earnings are divided by.

    They are weighed by their earnings per share. Preferred shares may be like ordinary ones, and
    where a part of the business belongs to minorities, those may hold a class that only votes.
    """
    tagged = (_by_class(period.facts(name), includes_preferred=True) for name in _EPS)
    eps = next(filter(None, tagged), {})
    dated = (cover, *(period.facts(name, at_end=True) for name in concepts.SHARES))
    shares = next(filter(None, (_by_class(one, includes_preferred=True) for one in dated)), {})
    ordinary = [name for name in shares if not _PREFERRED.search(name)]
    with_eps = [name for name in ordinary if name in eps]
    unit = max(with_eps or ordinary, key=shares.__getitem__, default=None)
    per_unit = eps.get(unit or "") or period.figure(_EPS)
    divisor = quotient(earnings, per_unit)
    if not eps and abs(per_unit or 0.0) < 1:  # Rounding to cents blurs a small EPS.
        divisor = period.figure(concepts.AVERAGE_SHARES) or divisor
    plain = ShareClasses({}, unit, includes_preferred=False)
    if not 1 < len(shares) <= _MOST_CLASSES or not divisor or divisor < 0:
        return plain

    def miss(classes: ShareClasses) -> float:
        counted = {
            name: shares[name] for name in (shares if classes.includes_preferred else ordinary)
        }
        return abs(log(max(_weighed(counted, classes.ratios), 1.0) / divisor))

    by_earnings = {name: quotient(eps[name], per_unit) or 1.0 for name in shares if name in eps}
    unequal = {
        name: ratio
        for name, ratio in by_earnings.items()
        if ratio > 0 and not 1 / _EQUAL_RIGHTS < ratio < _EQUAL_RIGHTS
    }
    best = min(plain, replace(plain, ratios=unequal), key=miss)
    unproven = [name for name in ordinary if name not in eps] if has_minorities else []
    voting = (one for size in range(len(unproven)) for one in combinations(unproven, size + 1))
    other = min(
        [
            replace(best, includes_preferred=True),
            *(replace(best, ratios={**best.ratios, **dict.fromkeys(one, 0.0)}) for one in voting),
        ],
        key=miss,
    )
    is_clear = miss(other) < min(log(RECONCILED), miss(best) / 3) and miss(best) > _PLAINLY_OFF
    return other if is_clear else best


def _weighed(shares: Mapping[str, float], ratios: Mapping[str, float]) -> float:
    return sum(count * ratios.get(name, 1.0) for name, count in shares.items())


def _by_class(facts: Iterable[Fact], *, includes_preferred: bool) -> dict[str, float]:
    """Return the facts that are cut by class alone, without totals of several classes."""
    found: dict[str, float] = {}
    for fact in facts:
        cuts = list(fact.context.members.items())
        if len(cuts) == 1 and CLASS_AXIS.search(cuts[0][0]):
            member = cuts[0][1].rpartition(":")[2]
            if not _NO_CLASS.search(member) and (
                includes_preferred or not _PREFERRED.search(member)
            ):
                found.setdefault(_name_of(member), fact.value)
    singles = {name: value for name, value in found.items() if "+" not in name}
    return singles or found


def _name_of(member: str) -> str:
    """A filing may have several members for one class, which have only its letter in common."""
    if not (letters := _LETTER.findall(member)):
        return member.removesuffix("Member")
    kind = "Preferred" if _PREFERRED.search(member) else "Class"
    return f"{kind} {'+'.join(letters)}"
