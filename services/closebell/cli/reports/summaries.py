"""Outputs in a line of text each, for people."""

from collections.abc import Mapping

from closebell.messages.catalog import Record, record_key
from closebell.methodology.capping.rules import percent

FLAGS = {1: "pre-event", 2: "post-event", 3: "newly listed"}


def summarize(record: Record) -> str:
    subject = record_key(record).removeprefix(record["type"]).lstrip(":")
    line = f"{record['date'] or '-':<10}  {record['type']:<16}  {subject:<14}  {gist(record)}"
    return " ".join(line.rstrip().splitlines())


def largest(shares: Mapping[str, float], count: int = 3) -> str:
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:count]
    return ", ".join(f"{name} {share:.1%}" for name, share in ranked)


def gist(record: Record) -> str:
    match record["type"]:
        case "exposure":
            flag = record["event_flag"]
            words = f"; flag {flag}, {FLAGS[flag]}" if flag else ""
            return f"{largest(record['countries'])} (after {record['cause']}{words})"
        case "exposure_deleted":
            return f"after {record['cause']}"
        case "index_exposure":
            return largest(record["countries"])
        case "index_close":
            return f"{record['level']:,.2f}; {largest(record['weights'])}"
        case "index_tick":
            level = f"{record['level']:,.2f} ({record['change']:+.2%}); " if record["level"] else ""
            return f"{level}{largest(record['weights'])}"
        case "rebalance":
            return (
                f"{record['reason']}, {record['status'].replace('_', ' ')} for the close of "
                f"{record['effective']}; turnover {record['turnover']:.2%}"
            )
        case "breach_alert":
            return f"{record['status']}: {limits_in_words(record)}"
        case "fund_status":
            return f"{record['verdict'] or 'held'}: {largest(record['weights'])}"
        case "security_ratios" | "index_ratios":
            shown = (
                ("P/E", "pe", ".1f"),
                ("P/B", "pbv", ".1f"),
                ("yield", "dividend_yield", ".2%"),
            )
            return ", ".join(
                f"{label} {record[name]:{style}}"
                for label, name, style in shown
                if record.get(name)
            )
        case "announcement":
            return str(record["text"])
        case "dead_letter":
            return str(record["error"])
    return ""


def _reading(breach: Record) -> str:
    """Give a breach the digits that it needs not to look like the limit itself."""
    excess = breach["value"] - breach["threshold"]
    digits = next((count for count in range(2, 7) if excess * 10 ** (count + 2) > 0.5), 7)
    return f"{breach['value']:.{digits}%}"


def limits_in_words(alert: Record) -> str:
    """Say which limits are breached, or else how near the nearest is."""
    parts = [
        f"{', '.join(breach['groups'])} at {_reading(breach)}, over {percent(breach['threshold'])}"
        if breach["limit"] == "single"
        else f"the large groups hold {_reading(breach)}, over {percent(breach['threshold'])}"
        for breach in alert["breaches"]
    ]
    if not parts and (headroom := alert["headroom"]):
        parts = [f"breaches if {headroom['group']} rises {headroom['rise']:.1%}"]
    if sales := alert.get("cure"):
        parts.append("sell " + ", ".join(map(_sale, sales)))
    return "; ".join(parts)


def _sale(sale: Record) -> str:
    """Always say which figure is money, since a trader takes a bare one for shares."""
    worth = f"{sale['security']} worth {sale['amount']:,.0f}"
    return worth if sale["quantity"] is None else f"{sale['quantity']:,.10g} {worth}"
