"""Notices a close that has no price of its day, and members whose prices have stopped."""

from collections.abc import Sequence

import numpy as np

from closebell.processors.context import Closing, Context
from closebell.processors.indexes.state import Holder
from closebell.processors.securities.master import SecurityMaster

_STALE_CLOSES = 5
_MOST_NAMED, _MOST_LISTED = 5, 1_000


def announce_stale_prices(
    context: Context,
    master: SecurityMaster,
    holders: Sequence[Holder],
    closes: list[int],
    closing: Closing,
) -> None:
    """`closes` has the ordinals of the last few closes, and this one is added to it."""
    closes[:] = [*closes[-_STALE_CLOSES - 1 :], closing.day.toordinal()]
    baskets = [holder.basket for holder in holders if holder.launched and len(holder.basket)]
    if not baskets:
        return
    days = master.columns.price_day
    if not any((days[basket.slots] == closes[-1]).any() for basket in baskets):
        opened = context.clock.business_date or closing.day
        context.suspect(
            "suspect_close",
            "closes",
            f"No member of any index or portfolio has a price dated {closing.day}, so its close "
            "is at old prices. If it came too early, or has the wrong date, reopen it.",
            [{"type": "reopen", "date": opened.isoformat()}],
        )
    if len(closes) <= _STALE_CLOSES:
        return
    *older, last_priced = closes[:-_STALE_CLOSES]
    is_new = (days <= last_priced) & (days > max(older, default=-1)) & master.columns.priced
    slots = np.flatnonzero(is_new)
    if len(slots):
        slots = slots[np.any([basket.holds(slots) for basket in baskets], axis=0)]
    listings = map(master.listing_at, slots.tolist())
    if stale := sorted(listing.security for listing in listings if not listing.terms.suspended):
        more = f" and {len(stale) - _MOST_NAMED:,} more" if len(stale) > _MOST_NAMED else ""
        context.suspect(
            "suspect_stale",
            stale[0] if len(stale) == 1 else "prices",
            f"There has been no price for {_STALE_CLOSES} closes of "
            f"{', '.join(stale[:_MOST_NAMED])}{more}. The last is used. Publish the prices, or "
            "the event that ended them.",
            [
                {"type": "deletion", "security": stale[0], "date": closing.next_day.isoformat()},
                {"type": "security", "security": stale[0], "suspended": True},
            ],
            securities=stale[:_MOST_LISTED],
        )
