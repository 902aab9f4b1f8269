"""The companies, and the exposures that are published whenever one of them changes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from closebell.messages.catalog import Record
from closebell.messages.inputs.exposure import Segments
from closebell.methodology.events.effects import Change
from closebell.methodology.exposure.areas import Area, union
from closebell.methodology.exposure.gdp import Figure, gdp_weights
from closebell.methodology.exposure.markets import MarketClass, classification, regions
from closebell.methodology.exposure.meanings import Setting
from closebell.methodology.exposure.splits import Columns
from closebell.methodology.rejection import RejectionError
from closebell.processors.arrays import Flags, Floats, Integers, no_floats, no_integers, with_room
from closebell.processors.companies.company import Company, ExposureInputs, SegmentReport
from closebell.processors.companies.exposures import Exposures
from closebell.processors.companies.filings import FilingReader
from closebell.processors.companies.full_names import companies_named_anew, name_fields
from closebell.processors.context import Context
from closebell.processors.securities.master import SecurityMaster


@dataclass
class CompaniesState:
    companies: dict[str, Company] = field(default_factory=dict)
    #: The latest figure that was published for each country.
    gdp: dict[str, Figure] = field(default_factory=dict)
    #: By `alias_key`. An empty area marks a label that is not geographic.
    aliases: dict[str, Area] = field(default_factory=dict)
    #: The classes that `country` messages gave, and the whole classification now in use.
    overrides: dict[str, MarketClass] = field(default_factory=dict)
    markets: dict[str, MarketClass] = field(default_factory=lambda: dict(classification(None)))


class Register:
    """Whoever changes a company calls `publish` for it afterwards."""

    def __init__(self, context: Context, state: CompaniesState, master: SecurityMaster) -> None:
        self._context = context
        self._state = state
        self._master = master
        self.companies = state.companies
        #: The companies whose exposure may draw on each filer or subsidiary.
        self._dependents: dict[str, dict[str, None]] = {}
        self._sources: dict[str, list[str]] = {}
        self._currencies: dict[str, int] = {}
        #: The companies that have been published since `following` last began.
        self._published: set[str] = set()
        self._positions, self._revenue, self._currency = no_integers(), no_floats(), no_integers()
        self._rebuild({name: company.standing() for name, company in self.companies.items()})

    def reader(self, home: str | None, currency: str) -> FilingReader:
        developed = self.exposures.columns.areas["Developed markets"]
        setting = Setting(home, developed, self._state.aliases)
        return FilingReader(setting, currency, self._master.rates, self.exposures.standings.get)

    def owner_of(self, filer: str) -> str | None:
        """Return the company that has `filer` as one of its business lines after a deal."""
        dependents = sorted(self._dependents.get(filer, ()))
        return next((name for name in dependents if filer in self.companies[name].reports), None)

    def holders_of(self, name: str) -> list[str]:
        """Return the holding companies above a company, each after all of its own subsidiaries."""
        order: list[str] = []
        seen = {name}
        path = [(name, iter(sorted(self._dependents.get(name, ()))))]
        while path:
            holder = next(path[-1][1], None)
            if holder is None:
                order.append(path.pop()[0])
            elif holder not in seen:
                seen.add(holder)
                path.append((holder, iter(sorted(self._dependents.get(holder, ())))))
        return order[-2::-1]

    def publish(self, name: str, cause: str) -> None:
        """Send a company's exposure if it changed, and then those of its holding companies."""
        if self._update(name, cause):
            self._update_holders(name, cause)

    @contextmanager
    def following(self, change: Change) -> Iterator[None]:
        """Afterwards, publish each company of which `change` altered nothing but the names."""
        self._published.clear()
        yield
        for name in companies_named_anew(self._master, change):
            if name in self.exposures.standings and name not in self._published:
                self._emit(name, change.cause)

    def delete(self, name: str, cause: str) -> None:
        del self.companies[name]
        self.exposures.remove(name)
        self._link(name)
        self._context.emit("exposure_deleted", company=name, cause=cause)
        self._update_holders(name, cause)

    def rename(self, old: str, new: str, cause: str) -> None:
        """Publish a company under a new name. A filing that came early under it is its own."""
        company, early = self.companies[old], self.companies.get(new)
        holders = sorted(self._dependents.get(old, ()))
        company.rename(old, new)
        if early and (filed := early.reports.get(new)):
            own = company.reports.get(new)
            if own is None or own.is_inherited or own.period_end <= filed.period_end:
                company.take_own(new, filed)
                company.weights = {}
        for holder in holders:
            reports = self.companies[holder].reports
            for filer, report in reports.items():
                reports[filer] = report and report.with_subsidiary_renamed(old, new)
            self._link(holder)
        self.companies[new] = company
        self.delete(old, cause)
        self._update(new, cause)
        self._update_holders(new, cause)

    def succeed(self, old: "Register") -> None:
        """Publish each exposure that differs from the one that `old` last published."""
        now, then = self.exposures, old.exposures
        has_same_basis = (now.gdp, self._state.markets) == (then.gdp, old._state.markets)
        for name in sorted(then.standings.keys() - now.standings.keys()):
            self._context.emit("exposure_deleted", company=name, cause="restatement")
        for name, standing in sorted(now.standings.items()):
            has_same_names = name_fields(self._master, name) == name_fields(old._master, name)
            if has_same_basis and has_same_names and standing == then.standings.get(name):
                continue
            fields = now.fields(name)
            if name not in then.standings or not has_same_names or fields != then.fields(name):
                self._emit(name, "restatement", fields)

    def read_again(self, name: str, is_affected: Callable[[SegmentReport], bool]) -> bool:
        """Read some of a company's filings anew, and tell if there were any.

        One that can no longer be used keeps its last reading.
        """
        reports = self.companies[name].reports
        affected = {
            filer: (old, old.filing)
            for filer, old in reports.items()
            if old and old.filing and is_affected(old)
        }
        for filer, (old, filing) in affected.items():
            with suppress(RejectionError):
                new = self.reader(old.home, old.currency).read(Segments.model_validate_json(filing))
                revenue = None if old.is_inherited else new.revenue
                reports[filer] = replace(old, rows=new.rows, revenue=revenue, doubts=new.doubts)
        return bool(affected)

    def reweigh(self) -> None:
        for name in self.exposures.reweigh(gdp_weights(self._state.gdp)):
            self._emit(name, "gdp")

    def reclassify(self, cause: str) -> None:
        """Move to the classification that the state now holds."""
        before = self.exposures
        self._rebuild(before.standings)
        developed = [each.columns.areas["Developed markets"] for each in (before, self.exposures)]
        if developed[0] != developed[1]:
            for name in self._subsidiaries_first():
                if self.read_again(name, lambda _report: True):
                    self.exposures.put(name, self.companies[name].standing())
                    self._link(name)
        old, new = before.columns.areas, self.exposures.columns.areas
        moved = union(area ^ old.get(column, 0) for column, area in new.items())
        for name, standing in sorted(self.exposures.standings.items()):
            is_touched = any(row.area & moved for row in standing.rows)
            if not is_touched and standing.rows == before.standings[name].rows:
                continue
            if (fields := self.exposures.fields(name)) != before.fields(name):
                self._emit(name, cause, fields)

    def positions(self, slots: Integers) -> Integers:
        """Return the row of the table for each security's company; 0 if it has no exposure."""
        self._positions = with_room(self._positions, len(self._master.columns.price))
        return self._positions[slots]

    def rests_on_home_country(self, slots: Integers) -> Flags:
        """Tell which securities' companies have no filing, and so all their exposure at home."""
        return self._is_at_home[self.positions(slots)]

    def dollar_revenues(self) -> Floats:
        """Return each row's revenue in US dollars; 0 with no revenue or no exchange rate."""
        rates: Floats = np.array(
            [self._master.rates.dollars(code) or 0.0 for code in self._currencies]
        )
        return self._revenue * rates[self._currency]

    def _emit(self, name: str, cause: str, fields: Record | None = None) -> None:
        self._published.add(name)
        if self._context.leaves_out("exposure", company=name):
            return
        fields = fields or self.exposures.fields(name)
        names = name_fields(self._master, name)
        self._context.emit("exposure", company=name, **names, cause=cause, **fields)

    def _rebuild(self, standings: Mapping[str, ExposureInputs]) -> None:
        state = self._state
        columns = Columns(list(state.markets), regions(state.markets))
        self.exposures = Exposures(columns, gdp_weights(state.gdp), standings)
        self._currencies = {"USD": 0}
        self._revenue, self._currency = np.zeros(1), np.zeros(1, np.int64)
        self._is_at_home = np.zeros(1, np.bool_)
        for name in self.companies:
            self._link(name)

    def _update(self, name: str, cause: str) -> bool:
        exposures, standing = self.exposures, self.companies[name].standing()
        is_new = name not in exposures.standings
        has_changed = is_new or standing != exposures.standings[name]
        if has_changed:
            before = None if is_new else exposures.fields(name)
            exposures.put(name, standing)
            if (fields := exposures.fields(name)) != before:
                self._emit(name, cause, fields)
        self._link(name)
        return has_changed

    def _update_holders(self, name: str, cause: str) -> None:
        for holder in self.holders_of(name):
            if self.read_again(holder, lambda report: bool(report.subsidiaries)):
                self._update(holder, cause)

    def _subsidiaries_first(self) -> Iterator[str]:
        yield from self.companies
        for name in self.companies:
            yield from self.holders_of(name)

    def _link(self, name: str) -> None:
        """Bring the look-ups up to date with a company, which may have been deleted."""
        position = self.exposures.positions.get(name, 0)
        self._positions = with_room(self._positions, len(self._master.columns.price))
        for security in self._master.securities_of(name):
            self._positions[self._master.slots[security]] = position
        for source in self._sources.pop(name, ()):
            del self._dependents[source][name]
            if not self._dependents[source]:
                del self._dependents[source]
        if position:
            self._link_sources(name)
            standing = self.exposures.standings[name]
            self._revenue = with_room(self._revenue, position + 1)
            self._currency = with_room(self._currency, position + 1)
            self._is_at_home = with_room(self._is_at_home, position + 1)
            self._is_at_home[position] = standing.basis == "home_country"
            self._revenue[position] = standing.revenue or 0.0
            known = self._currencies
            self._currency[position] = known.setdefault(standing.currency or "USD", len(known))

    def _link_sources(self, name: str) -> None:
        reports = self.companies[name].reports
        owned = [each for report in reports.values() if report for each in report.subsidiaries]
        if sources := [source for source in dict.fromkeys([*reports, *owned]) if source != name]:
            self._sources[name] = sources
            for source in sources:
                self._dependents.setdefault(source, {})[name] = None
