"""Says why an index's level and weights moved on one day."""

from collections.abc import Iterable, Sequence

import orjson
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from closebell.history.audit import DayAudit
from closebell.messages.catalog import Record
from closebell.messages.source import source_from
from closebell.processors.admission.schedule import Delivery

_MOST_ROWS = 10
_NOTHING = 5e-9


def explain_index(audit: DayAudit, published: Sequence[Record], *, in_full: bool) -> list[str]:
    """`published` has the index's closes of that day, and all its restatements."""
    close, most = audit.close, None if in_full else _MOST_ROWS
    assert close is not None
    lines = [f"{close['index']} on {close['date']}", *_levels(close, audit.previous)]
    lines += _section("Prices", _prices(audit, most))
    rates = audit.rate_sources.items()
    lines += _section(
        "Exchange rates", [f"{code} {rate:g} ({source})" for code, (rate, source) in rates]
    )
    lines += _section("Events and definitions of the day", _messages(audit.events, most))
    lines += _section("As of the close, for the next day", _messages(audit.events_at_close, most))
    lines += _section(
        "Rebalances", [line for each in audit.rebalances for line in _rebalance(each, most)]
    )
    return lines + _section("As published", _restatements(close["date"], published))


def _section(title: str, lines: Sequence[str]) -> list[str]:
    return ["", title, *(f"  {line}" for line in lines)] if lines else []


def _levels(close: Record, previous: Record | None) -> Iterable[str]:
    titles = {"level": "Level", "total_return_level": "Total return"}
    if close["net_return_level"] != close["total_return_level"]:
        titles["net_return_level"] = "Net return"
    is_in_dollars = close["method"] == "portfolio" or close["currency"] == "USD"
    unit = "" if is_in_dollars else f" in {close['currency']}"
    for name, title in titles.items():
        move = (
            f", {close[name] / previous[name] - 1:+.3%} from {previous[name]:,.2f}"
            if previous
            else ""
        )
        yield f"{title}{unit}: {close[name]:,.2f}{move}"


def _prices(audit: DayAudit, most: int | None) -> list[str]:
    if not (audit.close and audit.previous):
        return []
    moves = sorted(audit.moves, key=lambda move: -abs(move.contribution))
    moved = [move for move in moves if abs(move.contribution) > _NOTHING]
    rows = [
        [
            move.security,
            f"{move.weight:.2%}",
            f"{move.previous:,.6g}",
            f"{move.price:,.6g}",
            f"{move.contribution:+.3%}",
            f"{audit.close['weights'].get(move.security, 0.0):.2%}",
            str(audit.price_sources.get(move.security, "no price that day")),
        ]
        for move in moved[:most]
    ]
    if others := moved[len(rows) :]:
        rows.append(
            [
                f"{len(others):,} others",
                "",
                "",
                "",
                f"{sum(each.contribution for each in others):+.3%}",
            ]
        )
    growth = audit.close["level"] / audit.previous["level"]
    in_dollars = growth / (1 + audit.dollar_move)
    rest = in_dollars - 1 - sum(move.contribution for move in moves)
    for title, part in (
        ("Deals, trades and cash", rest),
        (f"USD against {audit.close['currency']}", growth - in_dollars),
    ):
        if abs(part) > _NOTHING:
            rows.append([title, "", "", "", f"{part:+.3%}"])
    return _table(rows) if rows else ["None moved."]


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    figures = ("Opening weight", "From", "To", "Contribution", "Closing weight")
    columns = [Column(name, justify="right") for name in figures]
    table, console = (
        Table("Security", *columns, "Source", box=None, pad_edge=False),
        Console(width=1000, color_system=None, force_terminal=False),
    )
    for row in rows:
        table.add_row(*map(Text, row))
    with console.capture() as captured:
        console.print(table)
    return [line.rstrip() for line in captured.get().splitlines()]


def _messages(deliveries: Sequence[Delivery], most: int | None) -> list[str]:
    lines = []
    for delivery in deliveries[:most]:
        terms = delivery.message.model_dump(mode="json", exclude_defaults=True, exclude={"meta"})
        lines.append(f"{_brief({'type': delivery.message.type, **terms})} ({delivery.source})")
    more = len(deliveries) - len(lines)
    return [*lines, f"and {more:,} more"] if more else lines


def _brief(message: Record) -> str:
    terms = orjson.dumps(
        {name: value for name, value in message.items() if name != "type"}
    ).decode()
    return f"{message['type']} {terms if len(terms) <= 160 else terms[:157] + '...'}"


def _rebalance(rebalance: Record, most: int | None) -> list[str]:
    before, after = rebalance["previous_weights"], rebalance["weights"]
    trades = {name: abs(after.get(name, 0.0) - before.get(name, 0.0)) for name in before | after}
    largest = sorted(
        (name for name in trades if trades[name] > _NOTHING), key=lambda name: -trades[name]
    )
    what = f"{rebalance['reason'].capitalize()}, {rebalance['status'].replace('_', ' ')}"
    suspect = rebalance.get("suspect")
    doubt = f", on the suspect figures of {', '.join(suspect)}" if suspect else ""
    return [
        f"{what}: turnover {rebalance['turnover']:.2%}{doubt}",
        *(
            f"  {name}: {before.get(name, 0.0):.2%} to {after.get(name, 0.0):.2%}"
            for name in largest[:most]
        ),
    ]


def _in_words(levels: Record) -> str:
    gross, net = levels["total_return_level"], levels.get("net_return_level")
    words = f"level {levels['level']:,.2f}, total return {gross:,.2f}"
    return words if net in (None, gross) else f"{words}, net return {net:,.2f}"


def _restatements(day: str, published: Sequence[Record]) -> list[str]:
    lines = [
        f"{'Again' if each.get('revision') else 'First'}: {_in_words(each)}"
        for each in published
        if each["type"] == "index_close"
    ]
    for each in (each for each in published if each["type"] == "restatement"):
        changes = [
            "the close withdrawn" if level["level"] is None else _in_words(level)
            for level in each["levels"]
            if level["date"] == day
        ]
        for verb in ("withdrawn", "added"):
            changes += [
                f"the {one['reason']} rebalance {verb}"
                for one in each[f"{verb}_rebalances"]
                if one["date"] == day
            ]
        if changes:
            lines.append(f"Restated on {each['date']}: {'; '.join(changes)}. Because of:")
            causes = each["causes"][:_MOST_ROWS]
            lines += [
                f"  {_brief(one['message'])} ({source_from(one['source'])})" for one in causes
            ]
            lines += [f"  and {more:,} more"] if (more := each["cause_count"] - len(causes)) else []
    return lines
