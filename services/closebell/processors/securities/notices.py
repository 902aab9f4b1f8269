"""Announces the changes to securities that deserve a second look."""

from typing import assert_never

from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change
from closebell.processors.context import Context
from closebell.processors.processor import Processor

_LARGE_SHARE_CHANGE = 0.2


class SecurityNotices(Processor):
    def __init__(self, context: Context) -> None:
        self._context = context

    def follow(self, change: Change) -> None:
        for effect in change.effects:
            match effect:
                case effects.Defined(security):
                    if (old := change.before.get(security)) and not old.listing.is_from_holdings:
                        self._compare_counts(security, change)
                case effects.Regrouped(company, group, is_deferred):
                    if is_deferred:
                        when = "at the last close of the month"
                        text = f"{company} moves to the group entity {group} {when}."
                        self._context.announce("group_change", company, text, group=group)
                case effects.Ignored(kind, subject, text):
                    self._context.announce(kind, subject, text)
                case effects.Renamed(old, new):
                    self._context.announce("renamed", old, f"{old} is now called {new}.", to=new)
                case (
                    effects.SharesMultiplied()
                    | effects.CashPaid()
                    | effects.SharesDistributed()
                    | effects.SharesExchanged()
                    | effects.SharesCancelled()
                    | effects.Offered()
                    | effects.SharesCounted()
                    | effects.Reclassified()
                    | effects.CompanyRenamed()
                    | effects.Acquired()
                    | effects.Converted()
                    | effects.Merged()
                    | effects.SpunOff()
                    | effects.Dissolved()
                ):
                    pass
                case _:
                    assert_never(effect)

    def _compare_counts(self, security: str, change: Change) -> None:
        before = change.before[security].listing.shares
        after = change.after[security].listing.shares
        if abs(after - before) > _LARGE_SHARE_CHANGE * before:
            self._context.announce(
                "share_change",
                security,
                f"A security message changed the shares of {security} by "
                f"{after / before - 1:+.0%} and adjusted no price. "
                "If this is a split, restore the count and publish a split.",
                shares=after,
                previous=before,
            )
