"""Says in words how each line of a company's filing became countries."""

from collections.abc import Mapping

from closebell.messages.catalog import Record
from closebell.methodology.countries import country_name

_FLAGS = {
    1: "the figures are from before a corporate event",
    2: "the figures reflect a recent corporate event",
    3: "the company is newly listed",
}
_MAIN_REGIONS = ("Americas", "EMEA", "Europe", "Asia", "Developed markets", "Emerging markets")
_MOST_COUNTRIES = 6


def explain_company(exposure: Record, *, in_full: bool = False) -> list[str]:
    """Return the lines to print for an `exposure` or an `exposure_deleted`."""
    if exposure["type"] == "exposure_deleted":
        when = f" on {exposure['date']}" if exposure["date"] else ""
        return [f"{exposure['company']} left the universe{when} ({exposure['cause']})."]
    most = None if in_full else _MOST_COUNTRIES
    lines = _heading(exposure)
    business_line = None
    for segment in exposure["segments"]:
        if segment["business_line"] != business_line:
            business_line = segment["business_line"]
            lines += ["", f"{business_line}:"]
        lines += _segment(segment, most)
    return [*lines, "", *_totals(exposure, most)]


def _heading(exposure: Record) -> list[str]:
    name = exposure["company"]
    if exposure["period_end"] is None:
        lines = [f"{name} has no filing, so all of its revenue counts in its home country."]
    else:
        basis = exposure["basis"].replace("_", " ")
        lines = [f"{name}, from its filing for the period to {exposure['period_end']}, by {basis}."]
    if exposure["revenue"]:
        lines.append(f"Revenue: {_amount(exposure['revenue'])} {exposure['currency']}.")
    if flag := exposure["event_flag"]:
        lines.append(f"Event flag {flag}: {_FLAGS[flag]}.")
    return lines if any(each["business_line"] for each in exposure["segments"]) else [*lines, ""]


def _segment(segment: Record, most: int | None) -> list[str]:
    filed = "" if segment["revenue"] is None else f" ({_amount(segment['revenue'])})"
    lines = [f'{segment["share"]:8.2%}  "{segment["name"]}"{filed} {_reading(segment)}']
    shares = {code: segment["share"] * part for code, part in segment["countries"].items()}
    if len(shares) > 1 or "OTHER" in shares:
        lines.append(f"{'':10}  by GDP: {_largest(shares, most)}")
    return lines


def _reading(segment: Record) -> str:
    standard = segment["standard"]
    match segment["treatment"]:
        case "used":
            return f"is {standard}"
        case "implied":
            return f"is taken to be {standard}"
        case "subtotal" if segment["share"]:
            return f"is {standard}, less the lines that are part of it"
        case "subtotal":
            return "is a sum that other lines hold already"
        case "non_geographic":
            return "names no place, and takes the mix of the others"
        case _:
            return f"is {'negative' if standard else 'not a known place'}, and is left out"


def _totals(exposure: Record, most: int | None) -> list[str]:
    regions, scores = exposure["regions"], exposure["estimation_scores"]
    rows = [(name, regions[name], name) for name in regions if not most or name in _MAIN_REGIONS]
    if exposure["country"]:
        home = f"Domestic ({country_name(exposure['country'])})"
        rows += [(home, exposure["domestic"], "domestic")]
        rows += [("International", exposure["international"], "domestic")]
    return [
        f"Countries: {_largest(exposure['countries'], most)}",
        "",
        f"{'':34}{'Exposure':>9}{'Estimation score':>18}",
        *(f"{name:<34}{share:9.2%}{scores.get(key, 0.0):18.2%}" for name, share, key in rows),
    ]


def _largest(shares: Mapping[str, float], most: int | None) -> str:
    ranked = sorted(shares.items(), key=lambda entry: -entry[1])
    shown = [f"{code} {share:.2%}" for code, share in ranked[:most]]
    if rest := ranked[len(shown) :]:
        shown.append(f"{len(rest)} more {sum(share for _, share in rest):.2%}")
    return ", ".join(shown)


def _amount(figure: float) -> str:
    return f"{figure:,.0f}" if abs(figure) >= 1e6 else f"{figure:,.10g}"
