"""The equity universe: eligible securities, by company, each in one country (Table 1)."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from closebell.methodology.universe import parameters
from closebell.methodology.universe.inputs import Candidate
from closebell.methodology.universe.rules import ReviewRule


@dataclass(slots=True, eq=False)
class RankedCompany:
    name: str
    #: Of all its eligible classes, listed or not, in US dollars.
    full_value: float
    #: Those that could be members.
    securities: list[Candidate]
    #: Its place among the companies of all markets: largest first, and by name where equal.
    place: int = 0


by_size = attrgetter("place")


@dataclass
class EquityMarket:
    #: Largest first.
    companies: list[RankedCompany] = field(default_factory=list)
    #: By the security behind them, largest first.
    receipts: dict[str, list[Candidate]] = field(default_factory=dict)
    #: The securities that are not screened, and why.
    set_aside: list[tuple[Candidate, ReviewRule]] = field(default_factory=list)
    #: Whether any security to screen has a foreign room, and whether each one's venue has volumes.
    rooms_sent: bool = False
    volumes_sent: bool = True

    def among(self, securities: Collection[str]) -> list[Candidate]:
        held = [candidate for company in self.companies for candidate in company.securities]
        held += [candidate for candidate, _ in self.set_aside]
        return [candidate for candidate in held if candidate.security in securities]


def equity_markets(candidates: Iterable[Candidate]) -> dict[str, EquityMarket]:
    """Sort securities into markets. A company's is the country of its largest listed class."""
    everything = {candidate.security: candidate for candidate in candidates}
    classes: dict[str, list[Candidate]] = defaultdict(list)
    for candidate in everything.values():
        behind = everything.get(candidate.receipt.underlying or "") if candidate.receipt else None
        classes[(behind or candidate).company].append(candidate)
    markets: dict[str, EquityMarket] = defaultdict(EquityMarket)
    for name, securities in classes.items():
        securities.sort(key=_main_class_first)
        _add_company(markets[securities[0].country], name, securities)
    companies = [company for market in markets.values() for company in market.companies]
    companies.sort(key=lambda company: (-company.full_value, company.name))
    for place, company in enumerate(companies):
        company.place = place
    for market in markets.values():
        market.companies.sort(key=by_size)
    return dict(sorted(markets.items()))


def _main_class_first(candidate: Candidate) -> tuple[bool, bool, bool, float, str]:
    return (
        not _is_eligible(candidate),
        not candidate.listed,
        candidate.receipt is not None,
        -candidate.full_value,
        candidate.security,
    )


def _is_eligible(candidate: Candidate) -> bool:
    if candidate.security_type == "income_trust":
        return candidate.country in parameters.INCOME_TRUST_MARKETS
    return candidate.security_type in parameters.ELIGIBLE_TYPES


def _add_company(market: EquityMarket, name: str, securities: list[Candidate]) -> None:
    company = RankedCompany(name, 0.0, [])
    for candidate in securities:
        if rule := _reason_to_set_aside(candidate, company):
            market.set_aside.append((candidate, rule))
        else:
            company.securities.append(candidate)
            company.full_value += candidate.full_value
            market.rooms_sent |= candidate.foreign_room is not None
            market.volumes_sent &= candidate.volumes_sent
        if rule is ReviewRule.RECEIPT_NOT_NEEDED:
            market.receipts.setdefault(_behind(candidate, company), []).append(candidate)
        elif (
            rule is ReviewRule.UNLISTED
            and company.securities
            and not _has_ordinary(company, candidate)
        ):
            price = candidate.price or company.securities[0].price
            company.full_value += price * candidate.shares
    if company.securities:
        market.companies.append(company)


def _reason_to_set_aside(candidate: Candidate, company: RankedCompany) -> ReviewRule | None:
    if not _is_eligible(candidate):
        return ReviewRule.SECURITY_TYPE
    if not candidate.listed:
        return ReviewRule.UNLISTED
    if not candidate.price:
        return ReviewRule.NO_EXCHANGE_RATE if candidate.lacks_rate else ReviewRule.NO_PRICE
    return ReviewRule.RECEIPT_NOT_NEEDED if _has_ordinary(company, candidate) else None


def _has_ordinary(company: RankedCompany, candidate: Candidate) -> bool:
    """Tell whether `candidate` is a receipt for shares that the company's value holds already."""
    return candidate.receipt is not None and bool(company.securities)


def _behind(receipt: Candidate, company: RankedCompany) -> str:
    named = receipt.receipt and receipt.receipt.underlying
    names = [candidate.security for candidate in company.securities]
    return named if named in names else names[0]
