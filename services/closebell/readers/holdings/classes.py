"""Tells what kind of asset a line is, from the class that its file gives and from its name."""

import re
from dataclasses import dataclass
from typing import get_args

from closebell.methodology.countries import country_code, country_name
from closebell.methodology.funds.lines import AssetClass
from closebell.methodology.funds.names import issuer_stem
from closebell.readers.vocabulary.names import CAPTIONS, PATTERNS, STATES

_OWN_NAMES: dict[str, AssetClass] = {name: name for name in get_args(AssetClass)}
_MOST_WORDS_IN_A_COUNTRY = 4

#: A class for the paper of the US government's agencies and enterprises, as N-PORT marks it.
US_AGENCY = "us agency"


@dataclass(frozen=True)
class Classed:
    asset_class: AssetClass
    #: Of a deposit or of state paper, whose name does not lead to it as a company's does.
    issuer: str | None = None
    is_us_government: bool = False
    is_over_the_counter: bool = False
    is_option: bool = False


def classify(stated: str | None, name: str, *, is_cash: bool, is_derivative: bool) -> Classed:
    """`stated` is the file's own word. The flags say what the line was taken for so far."""
    kind = stated or ""
    own = _OWN_NAMES.get(kind.lower().replace(" ", "_"))
    if own == "derivative" or (own is None and _is_derivative(kind, name, is_derivative)):
        return _derivative(kind, name)
    found = own if own not in (None, "bond", "share") else _class_of(kind, name, is_cash)
    assert found is not None
    if found == "deposit":
        bank = _has("bank", name)
        is_named = (
            not bank
            and own == "deposit"
            and not re.search(r"cash|dollar|euro", name, re.IGNORECASE)
        )
        return Classed(found, bank[1].strip() if bank else name if is_named else None)
    if found == "state_paper":
        state = _state_of(name)
        return Classed(found, state, is_us_government=state == country_name("US"))
    is_agency = found == "bond" and (kind.lower() == US_AGENCY or bool(_has("us_agency", name)))
    return Classed(found, is_us_government=is_agency)


def _has(pattern: str, text: str) -> re.Match[str] | None:
    return PATTERNS[pattern].search(text)


def class_in_caption(caption: str) -> str | None:
    """Return the class that a caption gives to the rows under it. A sector's gives none."""
    text = re.sub(r"^\(?\w{1,3}\) ?", "", caption.lower())
    found = (kind for kind, words in CAPTIONS.items() if words.fullmatch(text))
    return next(found, None)


def has_coupon(name: str) -> bool:
    return _has("coupon", name) is not None


def _is_derivative(kind: str, name: str, is_derivative: bool) -> bool:
    if kind and not _has("debt", kind):
        return bool(_has("derivative", kind)) and not _has("cash", kind.partition(" ")[0])
    words = _has("contract_name", name)
    is_named_so = bool(words and not _has("legal_form", words[1]) and not _has("listed_fund", name))
    return not kind and (is_derivative or is_named_so)


def _derivative(kind: str, name: str) -> Classed:
    both = f"{kind} {name}"
    is_currency = bool(re.fullmatch("fx|forwards|currency forwards?", kind, re.IGNORECASE))
    return Classed(
        "index_derivative" if is_currency or _has("not_one_issuer", name) else "derivative",
        is_over_the_counter=bool(_has("over_the_counter", both)),
        is_option=bool(_has("option", both)),
    )


def _class_of(kind: str, name: str, is_cash: bool) -> AssetClass:
    is_equity = bool(_has("equity", kind))
    is_debt = bool(_has("debt", kind) or kind.lower() == US_AGENCY)
    if _has("fund_class", kind) or _has("listed_fund", name):
        return "fund"
    if _has("covered", kind) or ((is_debt or _has("coupon", name)) and _has("covered", name)):
        return "covered_bond"
    if not (is_equity or is_debt) and _has("fund_name", name) and not _has("legal_form", name):
        return "fund"
    if not (is_equity or is_debt) and _has("accrual", name) and not _has("legal_form", name):
        return "accrual"
    if is_debt or (not is_equity and (_has("coupon", name) or _state_of(name))):
        is_public = _has("state", kind) or _state_of(name)
        return "state_paper" if is_public else "bond"
    if "money market" in kind.lower():
        return "unknown"  # A fund, a deposit and commercial paper each have a limit of their own.
    if not is_equity and (is_cash or _has("cash", kind) or _has("deposit_name", name)):
        return "deposit"
    if _has("receipt", f"{kind} {name}"):
        return "receipt"
    return "share" if is_equity or not kind else "unknown"


def _state_of(name: str) -> str | None:
    """Return the state or the public international body that a name shows to be the issuer."""
    for code, pattern in STATES.items():
        if pattern.search(name) and not _has("legal_form", name):
            return country_name(code)
    if body := _has("public_body", name):
        return body[0].title()
    if not _has("state", name) or _has("legal_form", name):
        return None
    words = re.findall(r"[^\W\d_]+", issuer_stem(name))
    for length in range(_MOST_WORDS_IN_A_COUNTRY, 0, -1):
        for start in range(len(words) - length + 1):
            text, rest = (
                " ".join(words[start : start + length]),
                words[:start] + words[start + length :],
            )
            # The Commonwealth Bank of Australia is no state.
            is_only_a_state = all(
                PATTERNS["state"].fullmatch(w) or PATTERNS["of_a_state"].fullmatch(w) for w in rest
            )
            if len(text) > 3 and is_only_a_state and (found := country_code(text)):
                return country_name(found)
    return None
