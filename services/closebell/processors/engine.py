"""The engine: messages in, messages out, and the same outputs for the same inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import cast

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.catalog import AnyInput, Record
from closebell.messages.checking import Checked, Refusal
from closebell.messages.inputs.events import CorporateEvent
from closebell.messages.inputs.exposure import Segments
from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.messages.inputs.indexes import Index, Portfolio
from closebell.messages.inputs.prices import Close, Fx, Price, Prices
from closebell.messages.inputs.securities import Security
from closebell.messages.source import Source
from closebell.methodology.events.effects import Change
from closebell.methodology.rejection import RejectionError
from closebell.processors.admission.admission import Admission
from closebell.processors.admission.identities import identify
from closebell.processors.admission.schedule import Delivery, Lane, Schedule
from closebell.processors.closing import is_closed_already, plan_close
from closebell.processors.companies.companies import Companies
from closebell.processors.companies.index_exposures import IndexExposures
from closebell.processors.context import Context, Rules
from closebell.processors.fundamentals.fundamentals import Fundamentals
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.isolation import Isolation
from closebell.processors.processor import Processor
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.securities.notices import SecurityNotices
from closebell.processors.securities.planning import Planned, plan
from closebell.processors.securities.preliminaries import preliminaries
from closebell.processors.securities.price_messages import (
    PriceMoves,
    quotes_in,
    split_off_overflow,
    under_present_names,
    without,
)
from closebell.processors.securities.resolving import with_present_names
from closebell.processors.securities.situation import SituationOn
from closebell.processors.state import EngineState
from closebell.processors.status import Status, list_waiting
from closebell.processors.universe.universe import Universe


class DueMessageError(Exception):
    """A message that had been waiting raised when a close applied it."""

    def __init__(self, position: int) -> None:
        #: Its place among those that the close applied.
        self.position = position


@dataclass
class Faults:
    """What raised in earlier attempts at one input, and is left out of the next."""

    #: Errors by `DueMessageError.position`, for messages to reject untried.
    messages: dict[int, str] = field(default_factory=dict)
    indexes: Isolation = field(default_factory=Isolation)


class Engine:
    """Applies checked messages to `state`, in the order given. It has no clock and does no I/O."""

    def __init__(self, state: EngineState) -> None:
        self.state = state
        self._clock = state.clock
        self._faults: Mapping[int, str] = {}
        self._due_count = 0
        self._context = context = Context(state.rules, state.clock, state.serials)
        self.master = master = SecurityMaster(context, state.market)
        self._schedule = Schedule(state.schedule, master.slots.__contains__)
        self._admission = Admission(context, state.admission, self._schedule)
        self.companies = companies = Companies(context, state.companies, master)
        self.universe = universe = Universe(context, state.universe, master, companies)
        self.indexes = indexes = Indexes(context, state.indexes, master, companies, universe)
        self._processors: tuple[Processor, ...] = (
            SecurityNotices(context),
            companies,
            universe,
            indexes,
            IndexExposures(context, state.index_exposures, master, companies, indexes),
            Fundamentals(context, state.fundamentals, master, indexes, universe.size_segment),
        )

    def configure(self, rules: Rules) -> None:
        self.state.rules = self._context.rules = rules

    def process(
        self, checked: Checked, source: Source, faults: Faults | None = None
    ) -> list[Record]:
        """Take one input, and return every output that follows from it.

        If this raises, the state is unsound and must be restored. `faults` then shows which
        index was being worked on, and says what the next attempt must leave out.
        """
        faults = faults or Faults()
        self._faults, self._due_count, self._context.isolation = faults.messages, 0, faults.indexes
        message = cast("AnyInput | None", checked.message)
        delivery = message and Delivery(message, source, identify(message, self._clock.today))
        if delivery and self._is_repeat(delivery):
            return []
        for refusal in checked.refusals:
            self._dead_letter(refusal, source)
        if delivery:
            if checked.overtaken and isinstance(message, Price | Prices):
                delivery.message = without(message, checked.overtaken)
            try:
                self._admission.admit(delivery, self._apply)
            except RejectionError as error:
                self._reject(delivery, str(error))
            for processor in self._processors:
                processor.after_input()
        for index, cause in faults.indexes.failed.items():
            self._announce_failure(index, cause)
        return self._context.drain()

    def announce(self, kind: str, subject: str, text: str) -> list[Record]:
        """Publish something that the service around the engine has to say."""
        self._context.announce(kind, subject, text)
        return self._context.drain()

    def status(self) -> Status:
        count, waiting = list_waiting(self._schedule, self._clock)
        return Status(
            business_date=self._clock.business_date,
            last_close=self._clock.last_close,
            waiting_count=count,
            waiting=waiting,
            unknown_securities=len(self.master.prices.state.undefined),
            open_alerts=self.indexes.open_alerts(),
        )

    def _is_repeat(self, delivery: Delivery) -> bool:
        if isinstance(delivery.message, Close):
            return is_closed_already(self._context, delivery.message)
        return self._admission.is_repeat(delivery)

    def _apply(self, delivery: Delivery) -> None:
        match message := delivery.message:
            case Price() | Prices():
                self._apply_prices(message, delivery.source)
            case Close():
                self._close(message)
            case _:
                self._apply_message(message)

    def _apply_prices(self, message: Price | Prices, source: Source) -> None:
        master, day = self.master, message.date or self._clock.today
        message, overflow = split_off_overflow(message, master)
        prices, volumes = (under_present_names(each, master, day) for each in quotes_in(message))
        slots = master.prices.take(prices, _ordinal(day), message.currency)
        if overflow is not None:
            self._dead_letter(overflow, source)
        self._prices_moved(PriceMoves(day, slots, volumes))

    def _prices_moved(self, moves: PriceMoves) -> None:
        for processor in self._processors:
            processor.prices_moved(moves)

    def _apply_message(self, message: Input) -> None:
        message, outdated = with_present_names(self.master, message)
        if isinstance(message, Security | CorporateEvent):
            self._apply_change(cast("Planned", message))
        else:
            self._apply_data(message)
        if isinstance(message, Segments | Financials | Estimates):
            self._announce_if_former_company(message.company)
        for name, present in outdated.items():
            self._context.announce_former_name(name, present)

    def _apply_change(self, message: Planned) -> None:
        now = SituationOn(self.master, self._clock, message.date)
        if isinstance(message, CorporateEvent):
            self._require_a_party(message, now)
        change = plan(now, message)
        for processor in self._processors:
            processor.check_change(change)
        if first := preliminaries(self.master, message, change):
            for each in first:
                self._commit(each)
            try:
                change = plan(now, message)
            except RejectionError as error:
                # The state has changed, so this must be rolled back and not just refused.
                raise RuntimeError(str(error)) from error
        if isinstance(message, CorporateEvent):
            self._announce_if_late(message)
        self._commit(change)

    def _commit(self, change: Change) -> None:
        self.master.commit(change)
        for processor in self._processors:
            processor.follow(change)

    def _apply_data(self, message: Input) -> None:
        clock = self._clock
        for processor in self._processors:
            processor.check(message)
        for change in preliminaries(self.master, message, Change()):
            self._commit(change)
        if isinstance(message, Fx):
            provisional = message.date is not None and not clock.has_calendar
            day = message.date or clock.today
            self.master.rates.update(message.rates, _ordinal(day), provisional=provisional)
            if len(slots := self.master.prices.convert_again()):
                self._prices_moved(PriceMoves(clock.today, slots, {}))
        clock.has_calendar |= isinstance(message, Index | Portfolio)
        for processor in self._processors:
            processor.apply(message)

    def _close(self, close: Close) -> None:
        closing = plan_close(self._context, close)
        clock = self._clock
        clock.closing, clock.has_calendar = closing, True
        self.master.rates.provisional.clear()

        # 1. All that is dated up to the day applies, and levels are calculated.
        self._apply_due(self._schedule.release(closing.day, *Lane))
        self.master.calculate_close(closing)
        for processor in self._processors:
            processor.calculate_close(closing)
        # 2. Events take effect as of the close before their ex-date.
        self._apply_due(self._schedule.release(closing.next_day, Lane.EVENTS))
        # 3 and 4. Launches, reviews and rebalances.
        for processor in self._processors:
            processor.review(closing)
        # 5. The results go out, and the next day opens.
        for processor in self._processors:
            processor.publish(closing)
        self.state.admission.identities.expire(closing.day)
        clock.closing, clock.last_close, clock.business_date = None, closing.day, closing.next_day
        self._apply_due(self._schedule.release(closing.next_day, *Lane))

    def _apply_due(self, deliveries: Iterable[Delivery]) -> None:
        for delivery in deliveries:
            self._due_count += 1
            if self._due_count in self._faults:
                self._reject(delivery, self._faults[self._due_count])
                continue
            try:
                self._apply(delivery)
            except RejectionError as error:
                self._reject(delivery, str(error))
            except Exception as error:
                raise DueMessageError(self._due_count) from error
            else:
                self._admission.mark_applied(delivery)

    def _require_a_party(self, event: CorporateEvent, now: SituationOn) -> None:
        parties = event.parties()
        if parties and not any(
            self.master.knows(party) or self.companies.knows(party) for party in parties.values()
        ):
            names = " or ".join(f'"{party}"' for party in parties.values())
            if any(now.has_left(party) for party in parties.values()):
                raise RejectionError(
                    next(iter(parties)),
                    f"{names} has left since {event.date}",
                    'To have the event count from that day, add "correction": true',
                )
            raise RejectionError(
                next(iter(parties)),
                f"no security or company is known as {names}",
                "Check the name, or publish its security message or a filing first",
            )

    def _announce_if_former_company(self, name: str) -> None:
        present = self.master.names.company_now(name)
        if present != name and not self.master.knows(name):
            self._context.announce(
                "former_name",
                name,
                f"A filing names {name}, which was renamed {present}. It is taken to be a new "
                f"company's. If it is not, publish it again under {present}.",
                company=present,
            )

    def _announce_if_late(self, event: CorporateEvent) -> None:
        today = self._clock.business_date
        if self._clock.closing is None and today and event.date and event.date <= today:
            subject = next(iter(event.parties().values()), getattr(event, "security", ""))
            self._context.announce(
                "late_event",
                subject,
                f"The {event.type} of {subject}, dated {event.date}, came after the close before "
                "that day. It applies from now on; published closes stand.",
                event_type=event.type,
                ex_date=event.date.isoformat(),
            )

    def _announce_failure(self, index: str, error: str) -> None:
        self._context.announce(
            "index_failed",
            index,
            f"Closebell failed on {index} ({error}), so its limits were not measured and, if this "
            "was a close, it was neither reviewed nor published. The other indexes went on, and "
            "this one is tried again with the next input. Please report this.",
        )

    def _reject(self, delivery: Delivery, error: str) -> None:
        self._dead_letter(Refusal(error, delivery.message.encode().decode()), delivery.source)

    def _dead_letter(self, refusal: Refusal, source: Source) -> None:
        self._context.emit(
            "dead_letter",
            error=refusal.error,
            source=asdict(source),
            payload=refusal.payload[: limits.DEAD_LETTER_PAYLOAD],
            truncated=len(refusal.payload) > limits.DEAD_LETTER_PAYLOAD,
        )


def _ordinal(day: date | None) -> int:
    return 0 if day is None else day.toordinal()
