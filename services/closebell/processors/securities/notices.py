"""Announces the changes to securities that deserve a second look."""

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.securities import Security
from closebell.processors.context import Context
from closebell.processors.processor import Processor
from closebell.processors.securities.changes import Change

_LARGE_SHARE_CHANGE = 0.2


class SecurityNotices(Processor):
    def __init__(self, context: Context) -> None:
        self._context = context

    def apply(self, message: Input, change: Change) -> None:
        match message:
            case Security(security=security) if security in change.before:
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
            case events.GroupChange(new_information=True):
                self._context.announce(
                    "group_change",
                    message.company,
                    f"{message.company} moves to the group entity {message.group} at the last "
                    "close of the month.",
                    group=message.group,
                )
            case events.Split() | events.RightsIssue() | events.Dividend() | events.ShareChange():
                if not change.before:
                    self._context.announce(
                        "no_effect",
                        message.security,
                        f"The {message.type} names {message.security}, which is a company and not "
                        "a security, so no price or share count changed.",
                    )
