"""What listings and corporate events do to exposures (Exposure Data 3.2)."""

from dataclasses import replace
from datetime import date
from typing import assert_never

from closebell.messages import limits
from closebell.messages.inputs.exposure import Segments
from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change, Effect
from closebell.methodology.events.listings import Listing
from closebell.methodology.exposure.flags import NEW_LISTING, POST_EVENT, PRE_EVENT, FlaggedEvent
from closebell.processors.companies.company import Company, SegmentReport
from closebell.processors.companies.register import Register
from closebell.processors.context import Context
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.securities.rates import whole_currency


class Deals:
    def __init__(self, context: Context, register: Register, master: SecurityMaster) -> None:
        self._context = context
        self._register = register
        self._companies = register.companies
        self._master = master

    def follow(self, change: Change) -> None:
        touched = self._follow_listings(change)
        for effect in change.effects:
            touched += self._follow(effect, change)
        for name in dict.fromkeys(touched):
            if name in self._companies:
                self._register.publish(name, change.cause)
        self._drop_delisted(change)

    def combine(self, name: str) -> None:
        """Weigh a company's parties by revenue, and announce those that cannot be compared."""
        company = self._companies[name]
        first, rates = company.first_report, self._master.rates
        weights: dict[str, float] = {}
        obstacles: list[str] = []
        rows = 0
        for filer, report in company.reports.items():
            if report is None or report.revenue is None:
                obstacles.append(f"{filer} has stated no revenue")
            elif first is None or first.revenue is None:
                continue
            elif (
                revenue := rates.convert(report.revenue, report.currency, first.currency)
            ) is None:
                obstacles.append(
                    f"there is no exchange rate from {report.currency} to {first.currency}"
                )
            elif weights and rows + len(report.rows) > limits.SEGMENTS_PER_FILING:
                obstacles.append(f"with {filer} there would be too many segments")
            else:
                weights[filer] = revenue
                rows += len(report.rows)
        company.weights = weights if len(weights) > 1 else {}
        if obstacles and len(company.reports) > 1:
            left_out = [filer for filer in list(company.reports)[1:] if filer not in weights][:20]
            self._context.announce(
                "not_combined",
                name,
                f"The exposure of {name} stands without that of {', '.join(left_out)}, because "
                f"{' and '.join(list(dict.fromkeys(obstacles))[:3])}. A filing of any of the "
                "parties will try again.",
                left_out=left_out,
            )

    def _follow(self, effect: Effect, change: Change) -> list[str]:
        """Return the companies whose exposure is left to be published."""
        match effect:
            case effects.Acquired():
                self._acquire(effect, change)
            case effects.Merged():
                self._merge(effect, change)
            case effects.SpunOff():
                return self._spin_off(effect, change)
            case effects.Offered():
                return self._list(effect, change)
            case effects.Dissolved(company):
                if company in self._companies:
                    self._register.delete(company, change.cause)
            case effects.Reclassified(party, country):
                if country and (name := self._party(party, change)):
                    self._companies[name].country = country
                    return [name]
            case effects.CompanyRenamed(old, new):
                if old in self._companies:
                    self._register.rename(old, new, change.cause)
            case (
                effects.SharesMultiplied()
                | effects.CashPaid()
                | effects.SharesDistributed()
                | effects.SharesExchanged()
                | effects.SharesCancelled()
                | effects.Defined()
                | effects.SharesCounted()
                | effects.Renamed()
                | effects.Ignored()
                | effects.Regrouped()
                | effects.Converted()
            ):
                pass  # A company comes and goes with its securities, which the change shows.
            case _:
                assert_never(effect)
        return []

    def _follow_listings(self, change: Change) -> list[str]:
        """Give each listed company an exposure, and the country of its security."""
        touched = []
        for security, quote in change.after.items():
            listing = quote.listing
            old = change.before[security].listing if security in change.before else None
            company = self._companies.get(listing.company)
            if old and (old.company, old.country) == (listing.company, listing.country):
                continue
            if company is None:
                self._companies[listing.company] = Company(listing.country)
            elif old and old.company == listing.company:
                company.country = listing.country
            elif not self._was_listed(listing.company, change):
                company.country = listing.country
                self._fill_in(listing)
            touched.append(listing.company)
        return touched

    def _was_listed(self, name: str, change: Change) -> bool:
        return any(quote.listing.company == name for quote in change.before.values()) or any(
            security not in change.after for security in self._master.securities_of(name)
        )

    def _fill_in(self, listing: Listing) -> None:
        """Give a filing that came before the first security the country and currency it lacked."""
        company = self._companies[listing.company]
        report = company.reports.get(listing.company)
        if report is None or report.filing is None or report.is_inherited or company.weights:
            return
        stated = Segments.model_validate_json(report.filing).currency
        is_default = stated is None and report.currency == "USD"
        company.reports[listing.company] = filled = replace(
            report,
            home=report.home or listing.country,
            currency=whole_currency(listing.currency) if is_default else report.currency,
        )
        if report.home is None:
            self._register.read_again(listing.company, lambda each: each is filled)

    def _party(self, party: str, change: Change) -> str | None:
        """Return the company that an event's party is, or None if it is outside the universe."""
        quote = change.before.get(party)
        listing = quote.listing if quote else self._master.listing(party)
        name = listing.company if listing else party
        return name if name in self._companies else None

    def _leaver(self, party: str, change: Change) -> str | None:
        """Return the party's company, unless the event takes only one of its securities."""
        name = self._party(party, change)
        return (
            None if name and party in change.before and self._master.securities_of(name) else name
        )

    def _acquire(self, event: effects.Acquired, change: Change) -> None:
        acquirer, target = self._party(event.acquirer, change), self._leaver(event.target, change)
        if acquirer is not None and acquirer == self._party(event.target, change):
            return
        if acquirer is not None:
            self._companies[acquirer].reports = self._reports_of(acquirer)
            self._absorb(acquirer, [target] if target else [], change.day)
            self._register.publish(acquirer, change.cause)
        if target is not None:
            self._register.delete(target, change.cause)

    def _merge(self, event: effects.Merged, change: Change) -> None:
        name = event.company
        parties = [self._leaver(old, change) for old in self._largest_first(event, change)]
        leavers = [party for party in dict.fromkeys(parties) if party and party != name]
        is_party = any(self._party(old, change) == name for old in event.terms)
        if name not in self._companies:
            homes = [self._companies[party].country for party in leavers]
            self._companies[name] = Company(next(filter(None, homes), None))
        company = self._companies[name]
        company.country = event.country or company.country
        if is_party or self._was_listed(name, change):
            company.reports = self._reports_of(name)
            self._absorb(name, leavers, change.day)
        elif company.reports:
            self._flag(name, change.day, is_new=True)
        else:
            leavers.sort(key=lambda party: self._companies[party].first_report is None)
            self._absorb(name, leavers, change.day)
        self._register.publish(name, change.cause)
        for party in leavers:
            self._register.delete(party, change.cause)

    def _largest_first(self, event: effects.Merged, change: Change) -> list[str]:
        def new_shares(old: str) -> float:
            quote = change.before.get(old)
            return quote.listing.shares * event.terms[old] if quote else 0.0

        return sorted(sorted(event.terms), key=new_shares, reverse=True)

    def _absorb(self, name: str, parties: list[str], day: date | None) -> None:
        """Make the parties business lines of the company, unless its figures have them already."""
        company = self._companies[name]
        own = company.reports.get(name)
        is_buyer = bool(company.reports)
        joining: dict[str, SegmentReport | None] = {}
        if not (day and own and not own.is_inherited and own.period_end >= day):
            for party in parties:
                joining |= self._reports_of(party)
        if is_buyer:
            joining = {
                party: each for party, each in joining.items() if party not in company.reports
            }
        company.reports |= joining
        deal = self._flag(name, day, is_new=False)
        # The founders of a merged company are not bought: any filing of its own stands for them.
        company.deals |= dict.fromkeys(joining if is_buyer else (), deal)
        if joining:
            self.combine(name)

    def _spin_off(self, event: effects.SpunOff, change: Change) -> list[str]:
        parent = self._party(event.parent, change)
        name = event.company
        if parent is None or parent == name:
            return []
        source = self._companies[parent]
        child = self._companies.setdefault(name, Company(source.country))
        child.country = event.country or child.country or source.country
        if not child.reports and (report := source.first_report):
            child.reports[name] = replace(
                report,
                filing=None if source.weights or report.subsidiaries else report.filing,
                rows=source.standing().rows,
                revenue=None,
                is_pro_forma=False,
                subsidiaries=(),
                is_inherited=True,
            )
        self._flag(parent, change.day, is_new=False)
        self._flag(name, change.day, is_new=True)
        return [parent, name]

    def _list(self, event: effects.Offered, change: Change) -> list[str]:
        listing = change.after[event.security].listing
        company = self._companies.setdefault(listing.company, Company(listing.country))
        if len(company.reports) <= 1:
            company.event = FlaggedEvent(NEW_LISTING, change.day)
        return [listing.company]

    def _flag(self, name: str, day: date | None, *, is_new: bool) -> FlaggedEvent:
        """Flag a party. Its filing may show the event already, if it is a prospectus or later."""
        company = self._companies[name]
        own = company.reports.get(name)
        periods = [report.period_end for report in company.reports.values() if report]
        is_reflected = (
            own is not None
            and len(company.reports) == 1
            and not own.is_inherited
            and ((is_new and own.is_pro_forma) or (day is not None and own.period_end >= day))
        )
        on_file = own.period_end if own else max(periods, default=None)
        event, pending = (
            FlaggedEvent(POST_EVENT if is_reflected else PRE_EVENT, day, on_file),
            company.event,
        )
        # An event that comes late does not cut short the flag of a later one.
        if not (
            pending and pending.flag == PRE_EVENT and pending.day and day and pending.day > day
        ):
            company.event = event
        return event

    def _reports_of(self, name: str) -> dict[str, SegmentReport | None]:
        return self._companies[name].reports or {name: None}

    def _drop_delisted(self, change: Change) -> None:
        """Delete each company whose last security is gone. A redefinition spares its filing."""
        for quote in change.before.values():
            name = quote.listing.company
            if name not in self._companies or self._master.securities_of(name):
                continue
            is_redefined = any(isinstance(effect, effects.Defined) for effect in change.effects)
            if not is_redefined or self._companies[name].first_report is None:
                self._register.delete(name, change.cause)
