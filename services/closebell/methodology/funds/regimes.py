"""Each regime's limits, as data. Directive 2009/65/EC; IRC 851(b)(3); the 1940 Act, 5(b)(1)."""

from dataclasses import dataclass, replace
from typing import Literal

from closebell.methodology.funds.lines import AssetClass, FundLine

RegimeName = Literal["ucits", "ucits-index", "ric", "1940"]

_SECURITIES = frozenset[AssetClass]({"share", "receipt", "bond", "derivative", "short"})
_DEPOSITS = frozenset[AssetClass]({"deposit"})
_COVERED = frozenset[AssetClass]({"covered_bond"})
_US_ISSUERS = frozenset[AssetClass](
    {"share", "receipt", "bond", "derivative", "covered_bond", "state_paper"}
)


@dataclass(frozen=True)
class Limit:
    """At most `most` in any one subject or, with a `threshold`, in all that are above that."""

    rule: str
    article: str
    most: float
    classes: frozenset[AssetClass]
    #: Its subjects are groups, and not issuers.
    by_group: bool = False
    threshold: float | None = None
    #: What the largest subject may have in place of `most`.
    most_for_one: float | None = None
    #: It applies only to a subject that has a line of one of these classes.
    only_with: frozenset[AssetClass] | None = None
    #: What counterparties owe on derivatives counts too.
    has_counterparties: bool = False
    #: Article 54: it does not apply to a subject with six issues, of which none is above 30%.
    has_spread_exemption: bool = False

    def subject_of(self, line: FundLine) -> str | None:
        return line.body if self.by_group else line.issuer

    def less(self, buffer: float) -> "Limit":
        threshold, one = (
            each and each * (1 - buffer) for each in (self.threshold, self.most_for_one)
        )
        return replace(self, most=self.most * (1 - buffer), threshold=threshold, most_for_one=one)


@dataclass(frozen=True)
class Regime:
    name: RegimeName
    limits: tuple[Limit, ...]
    unchecked: tuple[str, ...]
    #: The United States measure market values against total assets, and exempt their own paper.
    is_american: bool = False

    def amount(self, line: FundLine) -> float:
        """Return what a line counts for against a limit that covers its class."""
        if self.is_american:
            return 0.0 if line.is_us_government else max(0.0, line.value)
        return (line.exposure or 0.0) if line.asset_class == "derivative" else line.value


@dataclass(frozen=True)
class NationalOptions:
    """What the directive leaves to a fund's home state."""

    #: Article 52(5). At 10%, a group is one issuer, for the 40% too.
    group_limit: float = 0.2
    #: Article 55(1).
    fund_limit: float = 0.2
    #: Article 54.
    is_state_paper_authorised: bool = False


_UCITS_UNCHECKED = (
    "Article 50: whether each asset is eligible at all",
    "Article 51(3): global exposure, and what index, currency, rate and commodity derivatives hold",
    "Article 52(5): groups that neither the file nor your table of issuers names",
    "Article 55(2): 30% in all in funds that are not UCITS",
    "Article 56: how much of an issuer the fund owns",
    "Article 57: the waiver in a fund's first six months",
    "Article 83: borrowing; Article 89: uncovered short sales",
)
_US_UNCHECKED = (
    "At most 10% of an issuer's votes",
    "Derivatives beyond their market value, and short positions",
    "That the funds it holds are of the kind that the rule exempts",
)


def regime_named(name: RegimeName, options: NationalOptions) -> Regime:
    match name:
        case "ric":
            limits = (
                Limit("One issuer", "IRC 851(b)(3)(B)", 0.25, _US_ISSUERS),
                Limit("Issuers above 5%", "IRC 851(b)(3)(A)", 0.5, _US_ISSUERS, threshold=0.05),
            )
            timing = "IRC 851(d): it is tested at a quarter's end, and prices alone do not fail it"
            controlled = "IRC 851(b)(3)(B): controlled issuers, and publicly traded partnerships"
            return Regime(name, limits, (*_US_UNCHECKED, controlled, timing), is_american=True)
        case "1940":
            large = Limit("Issuers above 5%", "Section 5(b)(1)", 0.25, _US_ISSUERS, threshold=0.05)
            timing = "Section 5(c): only a purchase can lose the status of a diversified fund"
            return Regime(name, (large,), (*_US_UNCHECKED, timing), is_american=True)
    return Regime(name, (*_securities(name, options), *_others(options)), _UCITS_UNCHECKED)


def _securities(name: RegimeName, options: NationalOptions) -> tuple[Limit, ...]:
    if name == "ucits-index":
        return (
            Limit("One body", "Article 53", 0.2, _SECURITIES, by_group=True, most_for_one=0.35),
        )
    by_group = options.group_limit <= 0.1
    one, many = ("group", "Groups") if by_group else ("issuer", "Issuers")
    limits = (
        Limit(f"One {one}", "Article 52(1) and (2)", 0.1, _SECURITIES, by_group),
        Limit(f"{many} above 5%", "Article 52(2)", 0.4, _SECURITIES, by_group, threshold=0.05),
    )
    group = Limit("One group", "Article 52(5)", options.group_limit, _SECURITIES, by_group=True)
    return limits if by_group else (*limits, group)


def _others(options: NationalOptions) -> tuple[Limit, ...]:
    is_authorised = options.is_state_paper_authorised
    return (
        Limit("Deposits with one body", "Article 52(1)", 0.2, _DEPOSITS, by_group=True),
        Limit("One counterparty", "Article 52(1)", 0.05, frozenset(), has_counterparties=True),
        Limit(
            "Securities and deposits of one body",
            "Article 52(2)",
            0.2,
            _SECURITIES | _DEPOSITS,
            by_group=True,
            only_with=_DEPOSITS,
            has_counterparties=True,
        ),
        Limit(
            "One state's paper",
            "Articles 52(3) and 54" if is_authorised else "Article 52(3)",
            0.35,
            frozenset({"state_paper"}),
            by_group=True,
            has_spread_exemption=is_authorised,
        ),
        Limit("One issuer's covered bonds", "Article 52(4)", 0.25, _COVERED),
        Limit("Covered bonds above 5%", "Article 52(4)", 0.8, _COVERED, threshold=0.05),
        Limit(
            "All kinds with one body",
            "Article 52(5)",
            0.35,
            _SECURITIES | _DEPOSITS | _COVERED,
            by_group=True,
            only_with=_COVERED,
        ),
        Limit("One fund", "Article 55(1)", options.fund_limit, frozenset({"fund"})),
    )
