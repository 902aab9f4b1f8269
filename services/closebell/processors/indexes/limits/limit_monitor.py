"""Watches the limits of capped indexes and portfolios, and publishes breach alerts."""

from math import inf

import numpy as np

from closebell.messages.catalog import Record
from closebell.methodology.capping.standing import LimitStatus
from closebell.processors.arrays import Integers, no_integers
from closebell.processors.context import Context
from closebell.processors.indexes.limits.breach_prefilter import BreachPrefilter, MonitoredIndex
from closebell.processors.indexes.limits.episodes import follow_episodes
from closebell.processors.indexes.limits.regimes import RegimeMeter, RegimeStatus
from closebell.processors.indexes.outputs import IndexOutputs
from closebell.processors.indexes.state import Alert, Holder, IndexesState, PortfolioState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster

#: During a day, an alert eases only once there is this much headroom beyond where it was raised.
_EASING_MARGIN = 0.01
#: With more prices than this for each watched index, measuring all is quicker than the prefilter.
_PRICES_PER_MEASURE = 200


class LimitMonitor:
    """After each input, every watched index's alert is what measuring it again would give.

    So a monitor built anew, which measures every index, publishes nothing that this one would not.
    """

    def __init__(
        self,
        context: Context,
        state: IndexesState,
        master: SecurityMaster,
        valuer: Valuer,
        outputs: IndexOutputs,
    ) -> None:
        self._context = context
        self._holders = state.holders
        self._master = master
        self._valuer = valuer
        self._outputs = outputs
        self._regimes = RegimeMeter(master)
        self._watched: list[Holder] = []
        self._prefilter: BreachPrefilter | None = None
        #: The security master's revision and the warning headroom that the prefilter was made for.
        self._basis: tuple[int, float] | None = None
        #: False once prices have gone past the prefilter, so that every row must start afresh.
        self._is_loaded = True
        self._moved: list[Integers] = []
        self._changed: set[str] = set()
        #: Those that the last close measured. Their rows start afresh, but their alerts stand.
        self._closed: set[str] = set()
        self._at_close: dict[str, LimitStatus] = {}
        #: The portfolios that any price of theirs has measured again: those under a regime, whose
        #: limits the prefilter does not know, and those in breach, whose worst value is kept.
        self._followed: dict[str, PortfolioState] = {
            each.name: each
            for each in state.portfolios()
            if each.regime or each.episodes or each.is_traded
        }
        self._unmeasured = set(self._followed)

    def note_prices(self, slots: Integers) -> None:
        self._moved.append(slots)

    def note_rates(self) -> None:
        self._unmeasured.update(self._followed)
        self._moved.append(self._prefilter.held() if self._prefilter else no_integers())
        self._changed.update(
            holder.name for holder in self._watched if isinstance(holder, PortfolioState)
        )

    def note_trade(self, portfolio: PortfolioState) -> None:
        portfolio.is_traded = True
        self._followed[portfolio.name] = portfolio
        self.note_holdings(portfolio)

    def note_holdings(self, holder: Holder) -> None:
        if holder.limits:
            self._changed.add(holder.name)
        if holder.name in self._followed:
            self._unmeasured.add(holder.name)

    def measure_afresh(self) -> None:
        """Have the next look measure every index, as it does when the monitor is new."""
        self._basis = None
        self._followed |= {
            name: each
            for name, each in self._holders.items()
            if isinstance(each, PortfolioState) and each.episodes
        }

    def note_close(self, holder: Holder) -> None:
        """Take an index as a close leaves it, without measuring it again if the close did."""
        if holder.name in self._at_close:
            self._changed.discard(holder.name)
            self._closed.add(holder.name)
            self._unmeasured.discard(holder.name)
        else:
            self.note_holdings(holder)

    def after_input(self) -> None:
        """Measure the indexes that may have changed status, and say so if they have."""
        basis = (self._master.revision, self._context.rules.warning_headroom)
        is_new_setting = self._basis is None or basis[1] != self._basis[1]
        if self._followed:
            self._measure_followed(is_all_due=basis != self._basis)
        stale: list[int] = []
        is_as_closed = not (self._changed or self._moved) and basis == self._basis
        if self._changed or self._closed or basis != self._basis:
            all_stale = self._lay_out() or is_new_setting
            rows, noted = enumerate(self._watched), self._changed | self._closed
            stale = [row for row, holder in rows if all_stale or holder.name in noted]
            self._basis, self._changed, self._closed = basis, set(), set()
        moved, self._moved = self._moved, []
        self._at_close.clear()
        if (prefilter := self._prefilter) is None:
            return

        doubtful: list[int] = []
        if sum(map(len, moved)) > _PRICES_PER_MEASURE * len(self._watched):
            self._is_loaded, doubtful = False, list(range(len(self._watched)))
        elif not is_as_closed or self._is_loaded:
            if not self._is_loaded:
                self._is_loaded, stale = True, list(range(len(self._watched)))
            doubtful = self._refresh(prefilter, moved, stale)
            if stale and not is_as_closed:
                doubtful += stale if is_new_setting else prefilter.in_doubt(np.array(stale))
        in_doubt = ((self._watched[row].name, row) for row in sorted(set(doubtful)))
        for row in self._context.isolation.each(in_doubt):
            holder = self._watched[row]
            self._update(holder, self.measure(holder), at_close=False)
            prefilter.set_band(row, self._band(holder.alert))

    def measure(self, holder: Holder) -> LimitStatus:
        if isinstance(holder, PortfolioState) and holder.regime:
            return self._regimes.measure(holder)
        return self._valuer.standing(holder, holder.basket, self._valuer.shares_of_assets(holder))

    def at_close(self, holder: Holder) -> LimitStatus | None:
        """Return where an index stands after the close in progress, if it has a rule."""
        return self._at_close.get(holder.name)

    def report_close(self, holder: Holder, standing: LimitStatus) -> None:
        """Publish a breach at closing prices, or any other change of status."""
        self._at_close[holder.name] = standing
        if standing.breaches:
            holder.alert = "breached"
            episodes, _ = self._episodes(holder, standing)
            self._outputs.alert(holder, "breached", standing, at_close=True, episodes=episodes)
        else:
            self._update(holder, standing, at_close=True)

    def report_rebalance(self, holder: Holder) -> None:
        """Publish the end of a breach, unless the index has too few groups to comply."""
        standing = self._at_close[holder.name] = self.measure(holder)
        if not standing.breaches:
            holder.alert = None
            self._outputs.alert(holder, "rebalanced", standing, at_close=True)
            self._update(holder, standing, at_close=True)

    def report_end(self, holder: Holder) -> None:
        """Clear the alert of an index that is no more, so that nobody is left waiting on it."""
        self.note_holdings(holder)
        self._followed.pop(holder.name, None)
        self._regimes.forget(holder.name)
        if holder.alert:
            self._outputs.alert(holder, "cleared", LimitStatus((), (), None), at_close=False)

    def _update(self, holder: Holder, standing: LimitStatus, *, at_close: bool) -> None:
        rise = standing.headroom.rise if standing.headroom else inf
        alert: Alert | None
        if standing.breaches:
            alert = "breached"
        elif isinstance(standing, RegimeStatus) and standing.verdict.doubts:
            alert = "warning"
        elif holder.alert and not at_close and rise < self._band(holder.alert)[1]:
            alert = holder.alert
        else:
            alert = "warning" if rise < self._context.rules.warning_headroom else None
        episodes, is_news = self._episodes(holder, standing)
        if alert != holder.alert or (is_news and holder.regime):
            holder.alert = alert
            self._outputs.alert(
                holder, alert or "cleared", standing, at_close=at_close, episodes=episodes
            )

    def _episodes(self, holder: Holder, standing: LimitStatus) -> tuple[list[Record], bool]:
        """Return a portfolio's breaches for its alert, and whether there is news of them."""
        if not isinstance(holder, PortfolioState):
            return [], False
        episodes, is_news = follow_episodes(holder, standing)
        if holder.episodes:
            self._followed[holder.name] = holder
        verdict = standing.verdict.verdict if isinstance(standing, RegimeStatus) else None
        is_news |= verdict != holder.verdict and (holder.verdict, verdict) != (None, "complies")
        holder.verdict = verdict
        return episodes, is_news

    def _measure_followed(self, *, is_all_due: bool) -> None:
        due = [
            (name, portfolio)
            for name, portfolio in sorted(self._followed.items())
            if portfolio.is_watched
            and (
                is_all_due
                or name in self._unmeasured
                or any(portfolio.basket.holds(slots).any() for slots in self._moved)
            )
        ]
        self._unmeasured.clear()
        for portfolio in self._context.isolation.each(due):
            alert = portfolio.alert
            self._update(portfolio, self.measure(portfolio), at_close=False)
            if portfolio.alert != alert:
                self._changed.add(portfolio.name)  # Its row of the prefilter needs a new band.
            if not (portfolio.regime or portfolio.episodes):
                del self._followed[portfolio.name]

    def _refresh(
        self, prefilter: BreachPrefilter, moved: list[Integers], stale: list[int]
    ) -> list[int]:
        """Bring the prefilter up to date, and return the rows that the prices leave in doubt."""
        doubtful: list[int] = []
        if moved and len(stale) < len(self._watched):
            slots = prefilter.held(
                moved[0] if len(moved) == 1 else np.unique(np.concatenate(moved))
            )
            if len(slots):
                doubtful = prefilter.move(slots, self._master.dollar_prices(slots))
        for row in {*stale, *doubtful}:
            self._load(prefilter, row)
        return doubtful

    def _load(self, prefilter: BreachPrefilter, row: int) -> None:
        holder, master = self._watched[row], self._master
        prices = master.dollar_prices(holder.basket.slots)
        prefilter.load(row, holder.units(master), prices, holder.cash_value(master))
        prefilter.set_band(row, self._band(holder.alert))

    def _band(self, alert: Alert | None) -> tuple[float, float]:
        """Return the range of headroom in which an alert stays as it is."""
        warning = self._context.rules.warning_headroom
        if alert == "breached":
            return -inf, _EASING_MARGIN
        return (0.0, warning + _EASING_MARGIN) if alert else (warning, inf)

    def _lay_out(self) -> bool:
        """Make a new prefilter if the watched indexes, their members or groups have changed."""
        self._watched = [
            holder for holder in self._holders.values() if holder.is_watched and not holder.regime
        ]
        rows = [
            MonitoredIndex(
                holder.basket.slots,
                self._valuer.constituents(holder.basket).groups,
                holder.limits,
            )
            for holder in self._watched
            if holder.limits
        ]
        old = self._prefilter.rows if self._prefilter else []
        if len(rows) == len(old) and all(map(_is_same, rows, old)):
            return False
        self._prefilter = BreachPrefilter(rows) if rows else None
        return True


def _is_same(one: MonitoredIndex, other: MonitoredIndex) -> bool:
    return one.slots is other.slots and one.groups is other.groups and one.rule == other.rule
