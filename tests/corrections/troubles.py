"""Takes a clean market, and sends it late, wrong and then corrected."""

import itertools
import random
from typing import get_args

from closebell.messages.inputs.events import AppliedEvent, HolderEvent
from tests.support.desk import message
from tests.support.streams import trading_days

EVENTS, HOLDER_EVENTS = (
    {model.model_fields["type"].default for model in get_args(union)}
    for union in (AppliedEvent, HolderEvent)
)
STAYING = [f"S{rank}" for rank in range(20)]
_DEFINITIONS = [
    *(
        message("financials", company=name, period_end="2023-12-31", shares=1000, earnings=5e3)
        for name in STAYING
    ),
    message("index", index="LIST", method="market_cap", securities=STAYING[:8]),
    message("index", index="HOME", method="exposure", parent="ALL", target="US", companies=6),
    message(
        "index", index="BIG", method="size_segment", countries=["US", "JP"], segment="investable"
    ),
    message("portfolio", portfolio="FUND", holdings=dict.fromkeys(STAYING, 10), cash=900),
]


def clean_days(seed, count):
    """Return each day's messages, with its close last. All are dated, and all come on time.

    Each day has one event at most for any security, so that their order does not matter.
    """
    source = list(itertools.islice(trading_days(seed, ticks=8), count + 1))
    dates = [next(sent["date"] for sent in day if sent["type"] == "close") for day in source]
    days = []
    for day, today, tomorrow in zip(source, dates, dates[1:], strict=False):
        kept, busy = [], set()
        for sent in day[: day.index(message("close", date=today))]:
            if sent["type"] in EVENTS:
                parties = _parties(sent)
                if not parties & busy and "UNKNOWN" not in parties:
                    busy |= parties
                    kept.append(sent | {"id": f"{today}-{len(kept)}", "date": tomorrow})
            elif sent["type"] in ("security", "index") or (not days and not kept):
                kept.append(sent)
            elif (
                sent["type"] != "cancel"
                and "id" not in sent
                and min(_figures(sent).values(), default=1) > 0
            ):
                kept.append(sent | {"date": today})
        if not days:
            start = next(at for at, sent in enumerate(kept) if sent["type"] == "prices")
            kept[start:start] = _DEFINITIONS
        days.append([*kept, message("close", date=today)])
    return days


def troubled(days, seed, most_delay=30):
    """Return a stream in which every mistake is put right before the last close."""
    rng, last = random.Random(seed), len(days) - 1
    sent_on = [[] for _ in days]
    later = [[] for _ in days]
    for at, day in enumerate(days):
        today = day[-1]["date"]
        for sent in day[:-1]:
            now, remedies = _mistake(rng, sent, day) if 0 < at < last else ([sent], [])
            sent_on[at] += now
            later[min(last, at + rng.randint(1, most_delay))] += remedies
        if 0 < at < last and rng.random() < 0.15:
            wrong = message("split", security=rng.choice(STAYING), ratio=3, id=f"wrong-{today}")
            sent_on[at].append(wrong | {"date": days[at + 1][-1]["date"]})
            undo = message("cancel", event=wrong["id"], correction=True)
            later[min(last, at + rng.randint(1, most_delay))].append(undo)
    stream = []
    for at, day in enumerate(days):
        stream += [*sent_on[at], *later[at]]
        if rng.random() < 0.1:
            stream.append(message("restate"))
        stream.append(day[-1])
        if 3 < at < last and rng.random() < 0.1:
            closes = [each[-1] for each in days[at - rng.randrange(4) : at + 1]]
            stream += [message("reopen", date=closes[0]["date"]), *closes]
    return stream


def _mistake(rng, sent, day):
    """Return what is sent in place of a message, and what puts that right afterwards."""
    chance, corrected = rng.random(), sent | {"correction": True}
    if sent["type"] in EVENTS and chance < 0.4:
        return [], [sent if sent["type"] in HOLDER_EVENTS else corrected]
    field = next((name for name in ("ratio", "amount", "shares") if name in sent), None)
    if sent["type"] in EVENTS and field and chance < 0.6:
        return [sent | {field: sent[field] * 1.7}], [corrected]
    figures = _figures(sent)
    if figures and chance < 0.1:
        name = rng.choice(sorted(figures))
        # Only a day's last figure can be corrected: that is all that the history keeps.
        if next(each for each in reversed(day) if name in _figures(each)) is sent:
            return [_with_figures(sent, figures | {name: figures[name] * 10})], [
                _with_figures(corrected, {name: figures[name]})
            ]
    return [sent], []


def _figures(sent):
    if sent["type"] == "price":
        return {sent["security"]: sent["price"]}
    return sent.get("prices") or sent.get("rates") or {}


def _with_figures(sent, figures):
    if sent["type"] == "price":
        return sent | {"price": figures[sent["security"]]}
    return sent | {"rates" if sent["type"] == "fx" else "prices": figures}


def _parties(event):
    fields = ("security", "parent", "acquirer", "target", "into", "to", "company")
    return {event[name] for name in fields if name in event} | set(event.get("terms", ()))


def standing_levels(outputs):
    """Return what a subscriber knows in the end: both levels, by index and date."""
    levels = {}
    for output in outputs:
        if output["type"] == "index_close":
            levels[output["index"], output["date"]] = output["level"], output["total_return_level"]
        elif output["type"] == "restatement":
            for day in output["levels"]:
                key = output["index"], day["date"]
                published = day["published_level"], day["published_total_return_level"]
                assert levels.pop(key, (None, None)) == published, key
                if day["level"] is not None:
                    levels[key] = day["level"], day["total_return_level"]
    return levels
