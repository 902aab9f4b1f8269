"""All that is remembered of each index and portfolio."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from closebell.messages.inputs.indexes import DEFAULT_RULE, Index, RuleName
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.levels import Levels

Alert = Literal["warning", "breached"]


@dataclass
class ProForma:
    """The announced result of a review. It follows corporate events until it takes effect."""

    basket: Basket
    effective: date


@dataclass
class Fund:
    """What a portfolio has besides its basket."""

    name: str | None
    rule: RuleName
    benchmark: str | None
    #: By currency.
    cash: dict[str, float]
    #: The shares held of securities that cannot be valued yet.
    unvalued: dict[str, float]


@dataclass
class Shortage:
    """A capped index's parent has too few group entities for its rule (10/40 3.4)."""

    #: The review month in which the index is discontinued.
    last_review: date
    #: The slots of the securities added to make up the number.
    additions: list[int] = field(default_factory=list)


@dataclass
class IndexState:
    """An index, which has `terms`, or a portfolio, which has a `fund`."""

    index: str
    terms: Index | None = None
    fund: Fund | None = None
    basket: Basket = field(default_factory=Basket)
    #: The day of its first close.
    launched: date | None = None
    levels: Levels = field(default_factory=Levels)
    alert: Alert | None = None
    #: The first day of the month of its next review.
    next_review: date | None = None
    pro_forma: ProForma | None = None
    #: Its terms were replaced since the last close.
    amended: bool = False
    #: It was announced that it cannot launch yet.
    delayed: bool = False
    #: Of a `market_cap` index: the securities that belong by name, whatever their class.
    listed: list[str] = field(default_factory=list)
    #: Of an exposure index: its fixed number of companies.
    companies: int | None = None
    #: Of a capped index: the buffer last announced, in percent, if it is not the full one.
    buffer: int | None = None
    shortage: Shortage | None = None

    @property
    def definition(self) -> Index:
        assert self.terms is not None, f"{self.index} is a portfolio"
        return self.terms

    @property
    def method(self) -> str:
        return self.terms.method if self.terms else "portfolio"

    @property
    def parent(self) -> str | None:
        return self.terms.parent if self.terms else None

    @property
    def benchmark(self) -> str | None:
        return self.fund.benchmark if self.fund else None

    @property
    def rule(self) -> RuleName | None:
        if self.fund:
            return self.fund.rule
        return (self.definition.rule or DEFAULT_RULE) if self.method == "capped" else None


@dataclass
class IndexesState:
    #: In the order defined, so parents come before their children.
    books: dict[str, IndexState] = field(default_factory=dict)
    #: By slot: what a share has paid since levels were last calculated, in its own currency.
    dividends: dict[int, float] = field(default_factory=dict)
    #: By slot: the parent of each spin-off that is held at zero until it trades.
    untraded: dict[int, int] = field(default_factory=dict)
    #: The members that have been announced as having no price.
    missing: list[str] = field(default_factory=list)

    def lineage(self, book: IndexState) -> Iterator[IndexState]:
        """Yield the index, its parent, its parent's parent and so on."""
        yield book
        while book.parent:
            book = self.books[book.parent]
            yield book
