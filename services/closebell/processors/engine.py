"""The engine: messages in, messages out, and the same outputs for the same inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import date
from typing import cast

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.catalog import AnyInput, Record
from closebell.messages.checking import Checked, Refusal
from closebell.messages.inputs.events import CorporateEvent
from closebell.messages.inputs.indexes import Index, Portfolio
from closebell.messages.inputs.prices import Close, Fx, Price, Prices
from closebell.messages.source import Source
from closebell.processors.admission.admission import Admission
from closebell.processors.admission.identities import identify
from closebell.processors.admission.schedule import Delivery, Lane, Schedule
from closebell.processors.closing import is_closed_already, plan_close
from closebell.processors.companies.companies import Companies
from closebell.processors.companies.index_exposures import IndexExposures
from closebell.processors.context import Context, Rules
from closebell.processors.fundamentals.fundamentals import Fundamentals
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.processor import Processor
from closebell.processors.rejection import RejectionError
from closebell.processors.securities.changes import PriceMoves
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.securities.notices import SecurityNotices
from closebell.processors.securities.planning import plan
from closebell.processors.securities.price_messages import quotes_in, split_off_overflow, without
from closebell.processors.state import EngineState
from closebell.processors.status import Status, list_waiting
from closebell.processors.universe.universe import Universe


class DueMessageError(Exception):
    """A message that had been waiting raised when a close applied it."""

    def __init__(self, position: int) -> None:
        #: Its place among those that the close applied.
        self.position = position


class Engine:
    """Applies checked messages to `state`, in the order given. It has no clock and does no I/O."""

    def __init__(self, state: EngineState) -> None:
        self.state = state
        self._clock = state.clock
        self._faults: Mapping[int, str] = {}
        self._due_count = 0
        self._context = context = Context(state.rules, state.clock, state.serials)
        self._schedule = Schedule(state.schedule)
        self._admission = Admission(context, state.admission, self._schedule)
        self.master = master = SecurityMaster(context, state.market)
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
        self, checked: Checked, source: Source, faults: Mapping[int, str] | None = None
    ) -> list[Record]:
        """Take one input, and return every output that follows from it.

        If this raises, the state is unsound and must be restored. `faults` is for the attempt
        after that: errors by `DueMessageError.position`, for messages to reject untried.
        """
        self._faults, self._due_count = faults or {}, 0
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
            unknown_securities=self.master.unknown_securities,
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
                self._apply_change(message)

    def _apply_prices(self, message: Price | Prices, source: Source) -> None:
        message, overflow = split_off_overflow(message, self.master, self.state.market)
        day = message.date or self._clock.today
        prices, volumes = quotes_in(message)
        slots = self.master.set_prices(prices, _ordinal(day), message.currency)
        if overflow is not None:
            self._dead_letter(overflow, source)
        moves = PriceMoves(day, slots, volumes)
        for processor in self._processors:
            processor.prices_moved(moves)

    def _apply_change(self, message: Input) -> None:
        clock = self._clock
        if isinstance(message, CorporateEvent):
            self._require_a_party(message)
        change = plan(self.master, message)
        for processor in self._processors:
            processor.check(message, change)

        if isinstance(message, Fx):
            provisional = message.date is not None and not clock.has_calendar
            day = _ordinal(message.date or clock.today)
            self.master.rates.update(message.rates, day, provisional=provisional)
        self.master.commit(change, message.date)
        clock.has_calendar |= isinstance(message, Index | Portfolio)
        if isinstance(message, CorporateEvent):
            self._announce_if_late(message)
        for processor in self._processors:
            processor.apply(message, change)

    def _close(self, close: Close) -> None:
        closing = plan_close(self._context, close)
        clock = self._clock
        clock.closing, clock.has_calendar = closing, True
        self.master.rates.provisional.clear()

        # 1. All that is dated up to the day applies, and levels are calculated.
        self._apply_due(self._schedule.release(closing.day, *Lane))
        self.master.calculate_close()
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

    def _require_a_party(self, event: CorporateEvent) -> None:
        parties = event.parties()
        if parties and not any(
            self.master.knows(party) or self.companies.knows(party) for party in parties.values()
        ):
            names = " or ".join(f'"{party}"' for party in parties.values())
            raise RejectionError(
                next(iter(parties)),
                f"no security or company is known as {names}",
                "Check the name, or publish its security message or a filing first",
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
