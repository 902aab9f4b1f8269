"""Watches the limits of capped indexes and portfolios, and publishes breach alerts."""

from math import inf

from closebell.messages.catalog import Record
from closebell.methodology.capping.standing import LimitStatus
from closebell.processors.arrays import Integers
from closebell.processors.context import Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.limits.episodes import follow_episodes
from closebell.processors.indexes.limits.regimes import RegimeMeter, RegimeStatus
from closebell.processors.indexes.limits.watch_list import WatchList
from closebell.processors.indexes.outputs import IndexOutputs
from closebell.processors.indexes.state import (
    Alert,
    Holder,
    IndexesState,
    IndexState,
    PortfolioState,
)
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster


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
        self._valuer = valuer
        self._outputs = outputs
        self._regimes = RegimeMeter(master)
        self._watch = WatchList(context, state, master, valuer)
        self._at_close: dict[str, LimitStatus] = {}
        #: The baskets of the indexes that were far from any alert as the last review began.
        self._calm: dict[str, Basket] = {}
        #: The portfolios that any price of theirs has measured again: those under a regime, whose
        #: limits the prefilter does not know, and those in breach, whose worst value is kept.
        self._followed: dict[str, PortfolioState] = {
            each.name: each
            for each in state.portfolios()
            if each.regime or each.episodes or each.is_traded
        }
        self._unmeasured = set(self._followed)

    def note_prices(self, slots: Integers) -> None:
        self._watch.moved.append(slots)

    def note_rates(self) -> None:
        self._unmeasured.update(self._followed)
        self._watch.note_rates()

    def note_trade(self, portfolio: PortfolioState) -> None:
        portfolio.is_traded = True
        self._followed[portfolio.name] = portfolio
        self.note_holdings(portfolio)

    def note_holdings(self, holder: Holder) -> None:
        if holder.limits:
            self._watch.changed.add(holder.name)
        if holder.name in self._followed:
            self._unmeasured.add(holder.name)

    def warm_up(self) -> None:
        self._watch.lay_out()

    def measure_afresh(self) -> None:
        """Have the next look measure every index, as it does when the monitor is new."""
        self._watch.doubt_all()
        self._followed |= {
            name: each
            for name, each in self._holders.items()
            if isinstance(each, PortfolioState) and each.episodes
        }

    def before_review(self) -> None:
        """Find the indexes that surely end the day as they began it, with no alert."""
        self._calm = {
            holder.name: holder.basket
            for holder in self._watch.beyond_doubt()
            if holder.alert is None and isinstance(holder, IndexState)
        }

    def needs_no_measure(self, index: IndexState) -> bool:
        """Tell whether the close would find no alert, and another shard publishes its limits."""
        return self._calm.get(index.name) is index.basket and not self._context.is_in_share(
            "index_close", index=index.name
        )

    def note_close(self, holder: Holder) -> None:
        """Take an index as a close leaves it, without measuring it again if the close did."""
        if self._calm.get(holder.name) is holder.basket and holder.alert is None:
            return
        if holder.name in self._at_close:
            self._watch.note_closed(holder.name)
            self._unmeasured.discard(holder.name)
        else:
            self.note_holdings(holder)

    def after_input(self) -> None:
        """Measure the indexes that may have changed status, and say so if they have."""
        if self._followed:
            self._measure_followed(is_all_due=self._watch.is_outdated)
        self._at_close.clear()
        in_doubt = ((holder.name, (row, holder)) for row, holder in self._watch.in_doubt())
        for row, holder in self._context.isolation.each(in_doubt):
            self._update(holder, self.measure(holder), at_close=False)
            self._watch.settle(row)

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
        elif holder.alert and not at_close and rise < self._watch.band(holder.alert)[1]:
            # Under a regime the end of a breach is alerted at once, and must not read as one.
            alert = "warning" if holder.regime else holder.alert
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
                or any(portfolio.basket.holds(slots).any() for slots in self._watch.moved)
            )
        ]
        self._unmeasured.clear()
        for portfolio in self._context.isolation.each(due):
            alert = portfolio.alert
            self._update(portfolio, self.measure(portfolio), at_close=False)
            if portfolio.alert != alert:
                self._watch.changed.add(
                    portfolio.name
                )  # Its row of the prefilter needs a new band.
            if not (portfolio.regime or portfolio.episodes):
                del self._followed[portfolio.name]
