"""Applies a message that is due: to the security master first, and then to each processor."""

from collections.abc import Sequence
from datetime import date
from difflib import get_close_matches
from typing import cast

from closebell.messages.base import Input
from closebell.messages.checking import Refusal
from closebell.messages.inputs.events import CorporateEvent
from closebell.messages.inputs.exposure import Segments
from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.messages.inputs.indexes import Index, Portfolio
from closebell.messages.inputs.prices import Fx, Price, Prices
from closebell.messages.inputs.securities import Security
from closebell.methodology.events.effects import Change
from closebell.methodology.rejection import RejectionError
from closebell.processors.admission.identities import event_id
from closebell.processors.companies.companies import Companies
from closebell.processors.context import Context, some_of
from closebell.processors.indexes.membership import Membership
from closebell.processors.processor import Processor
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.securities.namesakes import Namesakes
from closebell.processors.securities.planning import Planned, plan
from closebell.processors.securities.preliminaries import preliminaries
from closebell.processors.securities.price_messages import (
    PriceMoves,
    is_from_a_file,
    quotes_in,
    split_off_overflow,
    under_present_names,
)
from closebell.processors.securities.resolving import with_present_names
from closebell.processors.securities.situation import SituationOn


class Applier:
    def __init__(
        self,
        context: Context,
        master: SecurityMaster,
        companies: Companies,
        membership: Membership,
        processors: Sequence[Processor],
    ) -> None:
        self._context = context
        self._clock = context.clock
        self._master = master
        self._companies = companies
        self._membership = membership
        self._processors = processors
        self._namesakes = Namesakes(context, master)

    def prices(self, message: Price | Prices) -> Refusal | None:
        """Return the refusal of any prices that there is no room for."""
        master, day = self._master, message.date or self._clock.today
        message, overflow = split_off_overflow(self._namesakes.resolve(message), master)
        prices, volumes = quotes_in(message)
        if isinstance(message, Prices) and is_from_a_file(message):
            as_of = message.as_of or message.date
            prices = under_present_names(prices, master, as_of)
            if message.origin:
                prices = self._without_index_prices(prices, message.origin)
            slots = master.prices.take_from_file(prices, as_of, message.currency)
        else:
            prices = under_present_names(prices, master, day)
            is_past = _ordinal(day) <= _ordinal(self._clock.last_close)
            take = master.prices.correct if message.correction and is_past else master.prices.take
            slots = take(prices, _ordinal(day), message.currency)
        self._prices_moved(PriceMoves(day, slots, under_present_names(volumes, master, day)))
        return overflow

    def message(self, sent: Input, key: str | None) -> None:
        """Apply anything but prices and closes, or raise `RejectionError`."""
        message, outdated = with_present_names(
            self._master, resolved := self._namesakes.resolve(sent)
        )
        if isinstance(message, Security | CorporateEvent):
            self._change(cast("Planned", message), key)
        else:
            self._data(message)
        self._namesakes.remember(sent, resolved)
        if isinstance(message, Segments | Financials | Estimates):
            self._announce_if_former_company(message.company)
        for name, present in outdated.items():
            self._context.announce_former_name(name, present)

    def has_known(self, party: str) -> bool:
        return self._knows(party) or self._master.names.was_used(party)

    def _knows(self, party: str) -> bool:
        return self._master.knows(party) or self._companies.knows(party)

    def _without_index_prices(self, prices: dict[str, float], fund: str) -> dict[str, float]:
        """A fund's prices may be rounded, converted or nominal, so they must move no index."""
        master, used = self._master, self._membership.used_by_indexes()
        slots = {name: master.slots[name] for name in prices if master.slots.get(name) in used}
        kept = sorted(name for name in slots if master.prices.is_from_market(slots[name]))
        if kept:
            self._context.announce(
                "index_prices_kept",
                fund,
                f"{fund} is valued at the prices that the indexes have for {some_of(kept)}, and "
                "not at those in its file. To change those, publish them as prices.",
                portfolio=fund,
            )
        unused = set(kept)
        return {name: price for name, price in prices.items() if name not in unused}

    def _prices_moved(self, moves: PriceMoves) -> None:
        for processor in self._processors:
            processor.prices_moved(moves)

    def _change(self, message: Planned, key: str | None) -> None:
        now = SituationOn(self._master, self._clock, message.date)
        unknown = self._unknown_parties(message, now) if isinstance(message, CorporateEvent) else {}
        change = plan(now, message)
        for processor in self._processors:
            processor.check_change(change)
        for field, party in unknown.items():
            self._announce_unknown_party(message, key, field, party)
        if first := preliminaries(self._master, message, change):
            for each in first:
                self._commit(each)
            try:
                change = plan(now, message)
            except RejectionError as error:
                # The state has changed, so this must be rolled back and not just refused.
                raise RuntimeError(str(error)) from error
        self._commit(change)

    def _commit(self, change: Change) -> None:
        self._master.commit(change)
        for processor in self._processors:
            processor.follow(change)

    def _data(self, message: Input) -> None:
        for processor in self._processors:
            processor.check(message)
        for change in preliminaries(self._master, message, Change()):
            self._commit(change)
        if isinstance(message, Fx):
            self._rates(message)
        self._clock.has_calendar |= isinstance(message, Index | Portfolio)
        for processor in self._processors:
            processor.apply(message)

    def _rates(self, message: Fx) -> None:
        clock, master = self._clock, self._master
        day = message.date or clock.today
        master.rates.check(message.rates)
        master.suspects.note_rates(message.rates, day)
        provisional = message.date is not None and not clock.has_calendar
        master.rates.update(message.rates, _ordinal(day), provisional=provisional)
        if len(slots := master.prices.convert_again()):
            self._prices_moved(PriceMoves(clock.today, slots, {}))

    def _unknown_parties(self, event: CorporateEvent, now: SituationOn) -> dict[str, str]:
        """Return them by field, or raise `RejectionError` if no party is known."""
        parties = event.parties()
        unknown = {field: party for field, party in parties.items() if not self._knows(party)}
        if not unknown or len(unknown) < len(parties):
            return unknown
        field, names = next(iter(parties)), " or ".join(f'"{party}"' for party in parties.values())
        if any(map(now.has_left, parties.values())):
            remedy = 'To have the event count from that day, add "correction": true'
            raise RejectionError(field, f"{names} has left since {event.date}", remedy)
        raise RejectionError(
            field,
            f"no security or company is known as {names}",
            "Check the name, or publish its security message or a filing first",
        )

    def _announce_unknown_party(self, deal: Input, key: str | None, field: str, party: str) -> None:
        assert isinstance(deal, CorporateEvent)
        assert key is not None
        others = [name for name in self._master.slots if name not in deal.parties().values()]
        nearest = get_close_matches(party, others, n=1, cutoff=0.75)
        remedies = [{"type": "cancel", "event": event_id(key), "event_type": deal.type}]
        if nearest:
            mended = deal.with_parties(lambda _, name: nearest[0] if name == party else name)
            terms = deal.model_dump(mode="json", exclude_defaults=True)
            remedies.insert(0, {"type": deal.type, **terms, **mended, "id": event_id(key)})
        hint = f' The nearest name is "{nearest[0]}".' if nearest else ""
        self._context.suspect(
            "suspect_party",
            party,
            f'The {deal.type} names "{party}" in {field}, and no such security or company is '
            f"known. It is taken to be outside the universe.{hint}",
            [{**remedy, "correction": True} for remedy in remedies],
        )

    def _announce_if_former_company(self, name: str) -> None:
        present = self._master.names.company_now(name)
        if present != name and not self._master.knows(name):
            self._context.announce(
                "former_name",
                name,
                f"A filing names {name}, which was renamed {present}. It is taken to be a new "
                f"company's. If it is not, publish it again under {present}.",
                company=present,
            )


def _ordinal(day: date | None) -> int:
    return 0 if day is None else day.toordinal()
