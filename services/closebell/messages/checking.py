"""Turns a payload into a typed message, or says what is wrong with it."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, from_json

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.catalog import INPUTS, AnyInput
from closebell.messages.explaining import explain
from closebell.messages.topics import InputTopic


@dataclass(frozen=True, slots=True)
class Refusal:
    """A payload, or one entry of it, that cannot be used."""

    error: str
    payload: str

    def shortened(self) -> "Refusal":
        """Keep one character more than a dead letter shows, by which it knows of the cut."""
        return Refusal(self.error, self.payload[: limits.DEAD_LETTER_PAYLOAD + 1])


@dataclass(frozen=True, slots=True)
class Checked:
    """What a payload holds. It has both parts when only some entries of a map were bad."""

    message: Input | None
    refusals: tuple[Refusal, ...] = ()
    #: Securities whose prices in it were overtaken by later ones on their way to the engine.
    overtaken: frozenset[str] = frozenset()


def check(payload: bytes, topic: InputTopic | None = None) -> Checked:
    """Check one payload, and that it belongs on `topic` if it came from one. Never raises."""
    if len(payload) > limits.MESSAGE_BYTES:
        return refuse(
            f"message: {len(payload):,} bytes is past the limit of {limits.MESSAGE_BYTES:,}. "
            "Send it as several messages.",
            payload,
        )
    try:
        message = _adapter().validate_json(payload)
    except ValidationError as error:
        return _salvage(payload, error.errors(include_url=False), topic)
    if topic is not None and message.topic is not topic:
        return refuse(_wrong_topic(message.type, topic), payload)
    return Checked(message)


def refuse(error: str, payload: bytes) -> Checked:
    """Refuse a whole payload."""
    return Checked(None, (Refusal(error, payload.decode(errors="backslashreplace")),))


@cache
def _adapter() -> TypeAdapter[Input]:
    return TypeAdapter(AnyInput)


def _wrong_topic(type_name: str, topic: InputTopic) -> str:
    return (
        f'type: "{type_name}" does not belong on the topic {topic}. '
        f"Publish it to {INPUTS[type_name].topic}."
    )


def _is_in_entry(problem: ErrorDetails) -> bool:
    place = problem["loc"]
    return len(place) > 2 and place[1] in INPUTS[str(place[0])].entry_maps


def _salvage(payload: bytes, problems: list[ErrorDetails], topic: InputTopic | None) -> Checked:
    """Keep the good entries of a message whose only faults are in single entries."""
    if not all(map(_is_in_entry, problems)):
        return refuse(explain(problems), payload)
    fields: dict[str, Any] = from_json(payload)
    model = INPUTS[fields["type"]]
    if topic is not None and model.topic is not topic:
        return refuse(_wrong_topic(fields["type"], topic), payload)

    refusals = _remove_entries(fields, problems, model.entry_maps)
    if not any(fields.get(name) for name in model.entry_maps):
        return Checked(None, tuple(refusals))
    try:
        return Checked(model.model_validate(fields), tuple(refusals))
    except ValidationError as error:
        return refuse(explain(error.errors(include_url=False), model), payload)


def _remove_entries(
    fields: dict[str, Any], problems: list[ErrorDetails], maps: tuple[str, ...]
) -> list[Refusal]:
    """Take the bad entries out of `fields`. Past a limit, the rest share one refusal."""
    # An entry's payload has no id, so that it can be mended and published beside the rest.
    shared = {name: value for name, value in fields.items() if name not in (*maps, "id", "meta")}

    def refusal(error: str, entries: dict[str, Any]) -> Refusal:
        return Refusal(error, json.dumps({**shared, maps[0]: {}, **entries}, ensure_ascii=False))

    refusals: list[Refusal] = []
    rest: dict[str, dict[str, Any]] = {}
    for problem in problems:
        name, key = map(str, problem["loc"][1:3])
        if key not in fields[name]:
            continue
        if len(refusals) < limits.ENTRIES_REFUSED_ALONE:
            refusals.append(refusal(explain([problem]), {name: {key: fields[name].pop(key)}}))
        else:
            rest.setdefault(name, {})[key] = fields[name].pop(key)
    if count := sum(map(len, rest.values())):
        error = f"{maps[0]}: {count:,} more entries are bad too. Mend them like those before."
        refusals.append(refusal(error, rest))
    return refusals
