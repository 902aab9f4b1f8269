"""The securities and the indexes as they will be once the changes that are waiting have applied.

A review that is announced ahead is worked out on this. Prices, rates and filings stay as they are
today, so nothing dated later reaches a close but what was published in advance.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from operator import is_

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.indexes import Index
from closebell.messages.inputs.securities import Security
from closebell.methodology.events.listings import Listing
from closebell.methodology.rejection import RejectionError
from closebell.processors.admission.day_order import in_order
from closebell.processors.admission.schedule import Delivery, Schedule
from closebell.processors.applying import Applier
from closebell.processors.arrays import Floats
from closebell.processors.companies.companies import Companies
from closebell.processors.context import Context, Serials
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.indexes.reviews.reviewer import IndexReviewer
from closebell.processors.processor import Processor
from closebell.processors.securities.master import SecurityMaster, SecurityMasterState
from closebell.processors.state import EngineState
from closebell.processors.universe.universe import Universe

_Waiting = dict[date, dict[int, Delivery]]


@dataclass(frozen=True)
class _Counted:
    """The listings that some counts of shares lead to. `basis` has those before, and the counts."""

    basis: Sequence[object]
    listings: list[Listing | None]
    float_shares: Floats


class Outlook:
    def __init__(
        self, state: EngineState, schedule: Schedule, companies: Companies, universe: Universe
    ) -> None:
        self._state = state
        self._schedule = schedule
        self._companies = companies
        self._universe = universe
        self._counted: _Counted | None = None

    def reviewer_on(self, day: date, with_exposures: bool) -> IndexReviewer | None:
        """Return the reviewer of a copy that is at the opening of `day`. None if no weight differs.

        Exposures follow the events only `with_exposures`, since they are slow to copy.
        """
        waiting = self._schedule.waiting_through(day, _bears_on_securities)
        messages = [each.message for deliveries in waiting.values() for each in deliveries.values()]
        indexes = self._state.indexes.indexes()
        if not (
            self._state.market.groups.deferred
            or any(map(_moves_weights, messages))
            or (messages and any(index.pro_forma and index.pro_forma.awaited for index in indexes))
        ):
            return None
        state, companies = self._state, self._companies
        # A count of shares changes no factor, but for those of an exposure index.
        has_exposure_index = any(index.method == "exposure" for index in indexes)
        is_recount = not has_exposure_index and all(map(_is_plain_count, messages))
        while True:
            context = Context(state.rules, replace(state.clock), Serials())
            master = SecurityMaster(context, market := state.market.copy())
            followers: list[Processor] = []
            if with_exposures:
                followers.append(companies := Companies(context, deepcopy(state.companies), master))
            copy = Indexes(context, state.indexes.copy(), master, companies, self._universe)
            copy.adjuster.keeps_levels = False
            followers = [] if is_recount else [*followers, copy]
            applier = Applier(context, master, companies, copy.membership, followers)
            apply = partial(_apply, waiting, applier, master)
            if self._recount(market, messages, apply) if is_recount else apply():
                break
        master.adopt_deferred_groups(day)
        context.drain()
        return copy.reviewer

    def _recount(
        self, market: SecurityMasterState, counts: Sequence[Input], apply: Callable[[], bool]
    ) -> bool:
        """A whole market's counts may wait for a review, so their result is kept for reuse."""
        basis, known = [*market.listings, *counts], self._counted
        if known and len(known.basis) == len(basis) and all(map(is_, known.basis, basis)):
            market.listings[:], market.columns.float_shares = known.listings, known.float_shares
            return True
        if is_whole := apply():
            self._counted = _Counted(basis, market.listings, market.columns.float_shares)
        return is_whole


def _apply(waiting: _Waiting, applier: Applier, master: SecurityMaster) -> bool:
    """If a message raises, take it out of `waiting` and return False. Its day will report it."""
    for deliveries in waiting.values():
        messages = {serial: each.message for serial, each in deliveries.items()}
        for serial in in_order(messages, master.slots.__contains__):
            identity = deliveries[serial].identity
            try:
                with suppress(RejectionError):
                    applier.message(messages[serial], identity.key if identity else None)
            except MemoryError:
                raise
            except Exception:
                del deliveries[serial]
                return False
    return True


def _is_plain_count(message: Input) -> bool:
    return isinstance(message, events.ShareChange) and message.price is None


def _bears_on_securities(message: Input) -> bool:
    if isinstance(message, events.Dividend):
        return bool(message.special)
    return isinstance(message, events.CorporateEvent | Security | Index)


def _moves_weights(message: Input) -> bool:
    return not isinstance(message, events.Split | events.Rename)
