"""Words pydantic's findings as the field, the cause and the remedy."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from closebell.messages import limits
from closebell.messages.catalog import INPUTS

_MOST_PROBLEMS = 5
_NAMES_ITS_FIELD = re.compile(r"[\w.\[\]]+: ")

_WORDING = {
    "missing": "is missing. Add it.",
    "finite_number": "{value} is not a finite number. Send a real figure, or leave it out.",
    "float_type": "{value} is not a number. Send a JSON number, with no quotes or separators.",
    "int_type": "{value} is not a whole number. Send one, with no quotes or decimal point.",
    "bool_type": "{value} is not true or false. Send one of them, with no quotes.",
    "string_type": "{value} is not text. Put it in double quotes.",
    "dict_type": "{value} is not a JSON object. Send names and values in braces.",
    "model_type": "{value} is not a JSON object. Send names and values in braces.",
    "list_type": "{value} is not a list. Put the values in square brackets.",
    "literal_error": "{value} is not allowed. Use {expected}.",
    "string_too_short": "is empty. Give it some text.",
    "string_too_long": "is longer than {max_length} characters. Shorten it.",
    "too_short": "has too few entries. Give at least {min_length}.",
    "too_long": "has too many entries. The limit is {max_length:,}.",
    "greater_than": "{value} is too small. Send a figure above {gt:g}.",
    "greater_than_equal": "{value} is too small. Send a figure of at least {ge:g}.",
    "less_than_equal": "{value} is too large. Send a figure of at most {le:g}.",
}


def explain(problems: Sequence[ErrorDetails], model: type[BaseModel] | None = None) -> str:
    """Word the problems of one message: a `model`, or else any input, found by its `type`."""
    lines = [_line(problem, model) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"It has {len(problems) - _MOST_PROBLEMS} more faults.")
    return "\n".join(lines)


def _line(problem: ErrorDetails, model: type[BaseModel] | None) -> str:
    place = problem["loc"]
    if model is None:
        if not place:
            return _unreadable(problem)
        model, place = INPUTS[str(place[0])], place[1:]
    cause = _cause(problem, model, place)
    if not place:
        # A check of several fields together names the one at fault itself.
        return cause if _NAMES_ITS_FIELD.match(cause) else f"message: {cause}"
    path = "".join(
        f"[{step}]" if isinstance(step, int) else f".{step[:60]}"
        for step in place
        if step != "[key]"
    )
    return f"{path[1:]}: {cause}"


def _unreadable(problem: ErrorDetails) -> str:
    context = problem.get("ctx", {})
    match problem["type"]:
        case "json_invalid" if "recursion limit" in context["error"]:
            return f"message: it is nested past {limits.NESTING} levels. Flatten it."
        case "json_invalid":
            return f"message: it is not JSON ({context['error']}). Send one JSON object in UTF-8."
        case "union_tag_invalid":
            tag = str(context["tag"])[:60]
            return f'type: "{tag}" is not an input type. {_suggestion(tag, INPUTS)}'
        case "union_tag_not_found":
            return 'type: is missing. Name the kind of message, as in "type": "price".'
        case _:
            return "message: it is not a JSON object. Send one object a record."


def _cause(problem: ErrorDetails, model: type[BaseModel], place: Sequence[str | int]) -> str:
    kind, context, value = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        known = _fields_at(model, place[:-1])
        nearest = get_close_matches(str(place[-1])[:60].lower(), known, n=1, cutoff=0)[0]
        return f'is not a known field. The nearest is "{nearest}"; your own data goes in "meta".'
    if context.get("ge") == limits.SMALLEST_POSITIVE and value <= 0:
        return f"{_shown(value)} is not above zero. Send a positive figure."
    if kind == "less_than_equal" and context["le"] == 1:
        return f"{_shown(value)} is above 1. Send a fraction, such as 0.09 for 9%."
    if kind in _WORDING:
        return _WORDING[kind].format(value=_shown(value), **context)
    return f"{problem['msg']}. Correct it and publish the message again."


def _suggestion(word: str, known: Iterable[str]) -> str:
    nearest = get_close_matches(word.lower(), list(known), n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of {', '.join(known)}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _fields_at(model: type[BaseModel], place: Sequence[str | int]) -> list[str]:
    for step in place:
        if step in model.model_fields:
            model = next(_models_in(model.model_fields[str(step)].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
