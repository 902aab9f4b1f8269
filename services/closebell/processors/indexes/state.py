"""All that is remembered of each index and portfolio."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Literal

from pydantic import Discriminator

from closebell.messages.inputs.indexes import (
    DEFAULT_RULE,
    LAUNCH_TERMS,
    Index,
    PortfolioLine,
    RuleName,
)
from closebell.methodology.capping.rules import RULES, Rule
from closebell.methodology.funds.regimes import NationalOptions, RegimeName
from closebell.processors.arrays import Floats, Integers
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.levels import Levels
from closebell.processors.securities.master import SecurityMaster

Alert = Literal["warning", "breached"]

#: The fields of `index` that decide its members.
_SUBSTANCE = ("securities", "countries", "sectors", "target", "companies")


@dataclass(frozen=True)
class Awaited:
    """A security as a review expects to find it, and its factor then. Either may be 0."""

    float_shares: float
    factor: float


@dataclass
class ProForma:
    """The announced result of a review. It follows corporate events until it takes effect."""

    basket: Basket
    effective: date
    #: By the name that it will have: each security that a waiting change makes, ends or resizes.
    awaited: dict[str, Awaited] = field(default_factory=dict)
    #: The slots of the members that were suspended when it was made.
    suspended: list[int] = field(default_factory=list)


@dataclass
class Shortage:
    """A capped index's parent has too few group entities for its rule (10/40 3.4)."""

    #: The review month in which the index is discontinued.
    last_review: date
    #: The slots of the securities added to make up the number.
    additions: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Episode:
    """One subject's breach of one limit, which is still going on."""

    limit: str
    subject: str | None
    threshold: float
    value: float
    worst: float = 0.0
    cause: Literal["active", "passive"] = "passive"


@dataclass(kw_only=True)
class _Common:
    name: str
    basket: Basket = field(default_factory=Basket)
    #: The day of its first close.
    launched: date | None = None
    levels: Levels = field(default_factory=Levels)
    alert: Alert | None = None
    #: It was announced that it cannot launch yet.
    delayed: bool = False


@dataclass(kw_only=True)
class IndexState(_Common):
    """An index. Its basket's factors multiply its members' free-float market values."""

    kind: Literal["index"] = "index"
    terms: Index
    #: The first day of the month of its next review.
    next_review: date | None = None
    pro_forma: ProForma | None = None
    #: Its terms were replaced since the last close.
    amended: bool = False
    #: Of a `market_cap` index: the securities that belong by name, whatever their class.
    listed: list[str] = field(default_factory=list)
    #: Of an exposure index: its fixed number of companies.
    companies: int | None = None
    #: Of a capped index: the buffer last announced, in percent, if it is not the full one.
    buffer: int | None = None
    shortage: Shortage | None = None

    @property
    def title(self) -> str | None:
        return self.terms.name

    @property
    def method(self) -> str:
        return self.terms.method

    @property
    def parent(self) -> str | None:
        return self.terms.parent

    @property
    def benchmark(self) -> None:
        return None

    @property
    def currency(self) -> str:
        return self.terms.currency or "USD"

    @property
    def limits(self) -> Rule | None:
        terms = self.terms
        if terms.method != "capped":
            return None
        return terms.limits.as_rule() if terms.limits else RULES[terms.rule or DEFAULT_RULE]

    @property
    def regime(self) -> None:
        return None

    @property
    def is_watched(self) -> bool:
        return self.launched is not None and self.terms.method == "capped"

    def redefine(self, terms: Index) -> None:
        """Take new terms. A list is the list, whatever events have added to it or taken from it."""
        before, named = self._substance(), list(dict.fromkeys(terms.securities or ()))
        if self.launched:
            terms = terms.model_copy(update={n: getattr(self.terms, n) for n in LAUNCH_TERMS})
        self.terms = terms
        if self._substance() != before or (named and set(named) != set(self.listed)):
            self.amended, self.listed = self.launched is not None, named

    def _substance(self) -> list[object]:
        """Return what decides its weights, whatever the order of its lists."""
        values = [self.limits, *(getattr(self.terms, name) for name in _SUBSTANCE)]
        return [set(value) if isinstance(value, list) else value for value in values]

    def units(self, master: SecurityMaster) -> Floats:
        return self.basket.factors * master.columns.float_shares[self.basket.slots]

    def values(self, master: SecurityMaster) -> Floats:
        return self.basket.factors * master.values(self.basket.slots)

    def cash_value(self, master: SecurityMaster) -> float:
        return 0.0


@dataclass(kw_only=True)
class PortfolioState(_Common):
    """A user's own fund. Its basket's factors are the shares that it holds."""

    kind: Literal["portfolio"] = "portfolio"
    title: str | None = None
    rule: RuleName = DEFAULT_RULE
    benchmark: str | None = None
    #: By currency.
    cash: dict[str, float] = field(default_factory=dict)
    #: By name: the shares held of securities that cannot be valued yet.
    unvalued: dict[str, float] = field(default_factory=dict)
    #: The date of the holdings last stated or, if they had none, the day that they came.
    holdings_day: date | None = None
    are_holdings_dated: bool = False
    #: Of its value, and of the amounts in `lines`.
    currency: str = "USD"
    regime: RegimeName | None = None
    options: NationalOptions = field(default_factory=NationalOptions)
    lines: list[PortfolioLine] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    #: Its holdings have been replaced since it was last measured.
    is_traded: bool = False
    #: Under a regime: the verdict of its last alert.
    verdict: str | None = None

    @property
    def method(self) -> str:
        return "portfolio"

    @property
    def parent(self) -> None:
        return None

    @property
    def limits(self) -> Rule:
        return RULES[self.rule]

    @property
    def is_watched(self) -> bool:
        """It is watched before its first close too, once all that it holds has a price."""
        return bool(self.launched or len(self.basket) or (self.regime and not self.unvalued))

    def includes_events_of(self, day: date | None) -> bool:
        return bool(
            self.are_holdings_dated and day and self.holdings_day and day <= self.holdings_day
        )

    def units(self, master: SecurityMaster) -> Floats:
        return self.basket.factors

    def values(self, master: SecurityMaster) -> Floats:
        return self.basket.factors * master.dollar_prices(self.basket.slots)

    def cash_value(self, master: SecurityMaster) -> float:
        return sum((master.rates.dollars(code) or 0.0) * held for code, held in self.cash.items())


#: Either has `units`, the shares held of each member, and `values` and `cash_value` in US dollars.
Holder = IndexState | PortfolioState


@dataclass
class IndexesState:
    #: In the order defined, so parents come before their children.
    holders: dict[str, Annotated[Holder, Discriminator("kind")]] = field(default_factory=dict)
    #: By slot: what a share has paid since levels were last calculated, in its own currency.
    dividends: dict[int, float] = field(default_factory=dict)
    #: By the slot of each spin-off that is held at zero until it trades: the free-float shares of
    #: it that each parent handed out.
    untraded: dict[int, dict[int, float]] = field(default_factory=dict)
    #: The members that have been announced as having no price.
    missing: list[str] = field(default_factory=list)
    #: The ordinals of the last few closes.
    closes: list[int] = field(default_factory=list)
    #: By country: the tax on its companies' dividends.
    withholding: dict[str, float] = field(default_factory=dict)
    #: By every index and portfolio that there has been: its family, which decides its shard. It
    #: never changes, or two shards could publish one key's outputs out of order.
    families: dict[str, str] = field(default_factory=dict)

    def share_slots(self) -> None:
        """Give baskets with the same members one array, by which caches know them."""
        arrays: dict[bytes, Integers] = {}
        for holder in self.holders.values():
            slots = arrays.setdefault(holder.basket.slots.tobytes(), holder.basket.slots)
            if slots is not holder.basket.slots:
                holder.basket = Basket(slots, holder.basket.factors)

    def note_family(self, holder: Holder) -> None:
        """A family is named after an index with no parent. A portfolio joins its benchmark's."""
        source = holder.parent or holder.benchmark or holder.name
        self.families.setdefault(holder.name, self.families.get(source, source))

    def copy(self) -> "IndexesState":
        """Return the indexes alone, in a state that events can change without changing this one."""
        holders: dict[str, Holder] = {
            index.name: replace(
                index,
                levels=replace(index.levels),
                pro_forma=index.pro_forma and replace(index.pro_forma),
            )
            for index in self.indexes()
        }
        untraded = {slot: dict(parents) for slot, parents in self.untraded.items()}
        return IndexesState(holders, untraded=untraded)

    def index(self, name: str) -> IndexState:
        index = self.holders[name]
        assert isinstance(index, IndexState), f"{name} is a portfolio"
        return index

    def indexes(self) -> list[IndexState]:
        return [each for each in self.holders.values() if isinstance(each, IndexState)]

    def portfolios(self) -> list[PortfolioState]:
        return [each for each in self.holders.values() if isinstance(each, PortfolioState)]

    def lineage(self, index: IndexState) -> Iterator[IndexState]:
        """Yield the index, its parent, its parent's parent and so on."""
        yield index
        while index.parent:
            index = self.index(index.parent)
            yield index

    def with_spin_offs(self, basket: Basket, only: Iterable[int] | None = None) -> Basket:
        """Hold each untraded spin-off as its parents are held, whose prices include it."""
        for spin_off in self.untraded if only is None else only:
            parents = self.untraded[spin_off]
            total = sum(parents.values()) or 1.0
            factor = sum(
                (basket.factor_of(slot) or 0.0) * (parents[slot] / total) for slot in parents
            )
            if factor != (basket.factor_of(spin_off) or 0.0):
                basket = (
                    basket.updated({spin_off: factor}) if factor else basket.without([spin_off])
                )
        return basket
