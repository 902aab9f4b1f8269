"""Publishing over HTTP."""

import asyncio
import re
from collections.abc import Iterator
from functools import cache
from http import HTTPStatus
from itertools import islice

from fastapi import APIRouter, Request
from pydantic_core import from_json, to_json
from starlette.responses import Response

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.catalog import INPUTS, Record
from closebell.messages.checking import Checked, check
from closebell.messages.topics import InputTopic
from closebell.web.api.answers import EventForm, Receipt
from closebell.web.api.bodies import read_bytes, too_large
from closebell.web.api.describing import answering
from closebell.web.api.replies import json_reply
from closebell.web.problems import RequestError

router = APIRouter(tags=["Publishing"])

BODY_BYTES = limits.MESSAGE_BYTES
MOST_MESSAGES = 10_000
_MOST_ERRORS = 100
_SPLIT_IT = "Send it in several requests."
_FIELD = re.compile(r"(.+?): (.*)")
_ONE = {"$ref": "#/components/schemas/Input"}
BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": {"oneOf": [_ONE, {"type": "array", "items": _ONE}]}},
        "application/jsonl": {"schema": {"type": "string"}},
    },
}


@router.post(
    "/messages",
    status_code=HTTPStatus.ACCEPTED,
    responses=answering(Receipt, csv=False, status=202),
    openapi_extra={"requestBody": BODY},
)
async def publish_messages(request: Request) -> Response:
    """Publish one message, an array or JSON Lines, in order. Answers once Kafka has them.

    If any message is malformed, none is published. One that is well formed can still be rejected
    by the service, as a dead letter.
    """
    messages, errors = await asyncio.to_thread(check_all, await read_body(request))
    receipts = await request.app.state.outbox.publish(messages)
    answer = {"published": len(receipts), "receipts": receipts, "errors": errors}
    return json_reply(answer, HTTPStatus.ACCEPTED)


@router.get("/event-forms", responses=answering(list[EventForm], csv=False))
async def list_event_forms() -> Response:
    """The fields of each corporate event."""
    return json_reply(_event_forms())


@cache
def _event_forms() -> list[Record]:
    return [
        {"type": name, "json_schema": model.model_json_schema()}
        for name, model in INPUTS.items()
        if model.topic is InputTopic.CORPORATE_EVENTS
    ]


async def read_body(request: Request) -> bytes:
    body = await read_bytes(request, BODY_BYTES, _SPLIT_IT)
    return body.removeprefix(b"\xef\xbb\xbf")


def check_all(
    body: bytes, outcome: str = "Nothing was published."
) -> tuple[list[Input], list[Record]]:
    """Return the messages, and the errors of entries that were left out of them."""
    checked = [check(payload) for payload in payloads_in(body)]
    errors = list(islice(_errors(checked), _MOST_ERRORS))
    messages = [each.message for each in checked if each.message is not None]
    if len(messages) < len(checked):
        first = next(each for each in checked if each.message is None).refusals[0].error
        detail = f"{outcome} {first.splitlines()[0]}"
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail, errors=errors)
    return messages, errors


def payloads_in(body: bytes) -> list[bytes]:
    try:
        whole = from_json(body)
    except ValueError:
        lines = [line for line in body.splitlines() if line.strip()]
        is_json_lines = len(lines) > 1 and lines[0].rstrip().endswith(b"}")
        return _bounded(lines) if is_json_lines else [body]
    if not (whole and isinstance(whole, list)):
        return [body]
    # NaN is written back as it came, for the check to refuse.
    return [to_json(each, inf_nan_mode="constants") for each in _bounded(whole)]


def _bounded(payloads: list[bytes]) -> list[bytes]:
    if len(payloads) > MOST_MESSAGES:
        raise too_large(f"{MOST_MESSAGES:,} messages", _SPLIT_IT)
    return payloads


def _errors(checked: list[Checked]) -> Iterator[Record]:
    for number, each in enumerate(checked):
        for refusal in each.refusals:
            for line in refusal.error.split("\n"):
                field, error = (
                    found.groups() if (found := _FIELD.match(line)) else ("message", line)
                )
                yield {"message": number, "field": field, "error": error}
