"""Earnings from continuing operations, and the ordinary shareholders' part of them."""

from typing import NamedTuple

from closebell.readers.xbrl import concepts
from closebell.readers.xbrl.period import Period
from closebell.readers.xbrl.statements.hybrids import hybrid_coupons, is_apart

#: Two figures that differ by less than this part are of the same size.
_SAME_SIZE = 0.05


class Earnings(NamedTuple):
    #: From continuing operations, after minorities.
    continuing: float
    #: The part of them that goes to preferred and participating shares, and to hybrid capital.
    preferred: float
    #: The parent's, from discontinued operations.
    discontinued: float

    @property
    def common(self) -> float:
        return self.continuing - self.preferred

    def as_a_loss(self) -> "Earnings":
        """Filers drop the sign of a loss, and never add one to a profit."""
        return self._replace(continuing=self.preferred - abs(self.common))


def earnings_of(period: Period, *, with_preferred: bool = False) -> Earnings | None:
    """`with_preferred`, preferred shares count as ordinary ones, and nothing is theirs alone."""
    earnings = _as_tagged(period)
    if earnings and with_preferred:
        return earnings._replace(preferred=_coupons(period))
    return earnings


def _as_tagged(period: Period) -> Earnings | None:
    parent, common = _of_the_parent(period), period.figure(concepts.COMMON_EARNINGS)
    preferred = abs(period.figure(concepts.PREFERRED_DIVIDENDS) or 0.0)
    if parent is None and common is not None:
        parent = common + preferred
    if parent is None:
        continuing = _continuing(period)
        return None if continuing is None else Earnings(continuing, preferred, 0.0)
    discontinued = _discontinued(period, parent)
    preferred += _coupons(period)
    has_lost_its_sign = common is not None and abs(common + parent) < _SAME_SIZE * abs(parent)
    if common is not None and not has_lost_its_sign:
        # Some filers give what is available from continuing operations under the same concept.
        gaps = parent - common, parent - discontinued - common
        preferred = min(gaps, key=lambda gap: abs(gap - preferred))
    # A gain on redeeming preferred shares is the ordinary shareholders'.
    return Earnings(parent - discontinued - min(preferred, 0.0), max(preferred, 0.0), discontinued)


def minority_earnings(period: Period) -> float:
    if (whole := period.figure(concepts.MINORITY_EARNINGS)) is not None:
        return whole
    return sum(period.figure([name]) or 0.0 for name in concepts.MINORITY_EARNINGS_APART)


def _coupons(period: Period) -> float:
    """Return the coupons on hybrid capital that the parent's earnings include."""
    coupons, parent = hybrid_coupons(period), _of_the_parent(period) or 0.0
    group = period.figure(concepts.GROUP_EARNINGS)
    return 0.0 if is_apart(coupons, parent, minority_earnings(period), group) else coupons


def _of_the_parent(period: Period) -> float | None:
    parent, group = period.figure(concepts.PARENT_EARNINGS), period.figure(concepts.GROUP_EARNINGS)
    if parent is not None or group is None:
        return parent
    return group - minority_earnings(period)


def _continuing(period: Period) -> float | None:
    parent = period.figure(concepts.CONTINUING_EARNINGS)
    group = period.figure(concepts.GROUP_CONTINUING_EARNINGS)
    return parent if parent is not None or group is None else group - minority_earnings(period)


def _discontinued(period: Period, parent: float) -> float:
    if (own := period.figure(concepts.DISCONTINUED_EARNINGS)) is not None:
        return own
    if not (group := period.figure(concepts.GROUP_DISCONTINUED_EARNINGS)):
        return 0.0
    if (minority := period.figure(concepts.MINORITY_DISCONTINUED_EARNINGS)) is not None:
        return group - minority
    # The concept for the parent's continuing earnings is often used for the whole group's.
    continuing, whole = map(period.figure, (concepts.CONTINUING_EARNINGS, concepts.GROUP_EARNINGS))
    is_the_parents = continuing is not None and whole is not None and continuing + group != whole
    return parent - continuing if continuing is not None and is_the_parents else group
