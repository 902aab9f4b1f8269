"""Sums up the data that was announced as doubtful."""

from collections import Counter
from collections.abc import Sequence

import orjson

from closebell.cli.reports.waiting import counted
from closebell.messages.catalog import Record

_MOST_SHOWN = 5
_NOUNS = {
    "suspect_price": "large price move",
    "suspect_rate": "large move of a rate",
    "suspect_stale": "stop in prices",
    "suspect_close": "close without prices",
    "suspect_event": "pair of like events",
    "suspect_party": "unknown party to a deal",
    "beyond_history": "message too old to restate",
}


def is_suspect(output: Record) -> bool:
    return output["type"] == "announcement" and output["kind"] in _NOUNS


def describe_suspects(announcements: Sequence[Record]) -> list[str]:
    """Says nothing if there are none. Those that a split or a unit would explain come first."""
    if not announcements:
        return []
    counts = Counter(_NOUNS[each["kind"]] for each in announcements)
    kinds = ", ".join(f"{noun} ({count:,})" for noun, count in counts.most_common())
    lines = [f"Suspect data was used, so check the results: {kinds}."]
    by_doubt = sorted(announcements, key=lambda each: -len(each.get("remedies", ())))
    for each in by_doubt[:_MOST_SHOWN]:
        lines.append(f"  {each['date'] or 'undated'}: {each['text']}")
        lines += [f"    {orjson.dumps(remedy).decode()}" for remedy in each.get("remedies", ())[:1]]
    if (more := len(announcements) - _MOST_SHOWN) > 0:
        lines.append(f"  See {counted(more, 'further announcement')} for the rest.")
    return lines
