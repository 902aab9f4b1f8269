"""Follows each breach of one limit by one subject, from its start to its end."""

from collections.abc import Iterator
from dataclasses import asdict, replace

from closebell.messages.catalog import Record
from closebell.methodology.capping.rules import TOLERANCE
from closebell.methodology.capping.standing import LimitStatus
from closebell.processors.indexes.limits.regimes import RegimeStatus
from closebell.processors.indexes.state import Episode, PortfolioState


def follow_episodes(holder: PortfolioState, standing: LimitStatus) -> tuple[list[Record], bool]:
    """Return the open ones and those that have just ended, and whether that is news."""
    is_traded, holder.is_traded = holder.is_traded, False
    old = {(each.limit, each.subject): each for each in holder.episodes}
    episodes, is_news = [], False
    for now in _breaches(standing):
        was = old.pop((now.limit, now.subject), None)
        is_active = is_traded and (was is None or now.value > was.value + TOLERANCE)
        cause = "active" if is_active else was.cause if was else "passive"
        episodes.append(replace(now, worst=max(now.value, was.worst if was else 0.0), cause=cause))
        is_news |= was is None or was.cause != cause
    holder.episodes = episodes
    rows = [asdict(each) | {"is_open": True} for each in episodes]
    return rows + [asdict(each) | {"is_open": False} for each in old.values()], is_news or bool(old)


def _breaches(standing: LimitStatus) -> Iterator[Episode]:
    if isinstance(standing, RegimeStatus):
        for check in (check for check in standing.verdict.checks if not check.passes):
            yield Episode(f"{check.rule}, {check.article}", check.subject, check.limit, check.value)
        return
    for reading in standing.breaches:
        if reading.limit == "combined":
            yield Episode(reading.limit, None, reading.threshold, reading.value)
        else:
            for group, weight in reading.groups.items():
                yield Episode(reading.limit, group, reading.threshold, weight)
