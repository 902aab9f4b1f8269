"""Trying messages out, without publishing them."""

import asyncio
from datetime import date
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from closebell.messages.base import Output
from closebell.messages.catalog import OUTPUTS
from closebell.streaming.live.questions import WhatIf
from closebell.web.api.describing import answering
from closebell.web.api.routes.messages import BODY, check_all, payloads_in, read_body
from closebell.web.problems import RequestError

router = APIRouter(tags=["Publishing"])

_MOST_NUMBERS = 500


@router.post(
    "/what-if",
    responses=answering(list[Output], csv=False),
    openapi_extra={"requestBody": BODY | {"required": False}},
)
async def try_messages(
    request: Request,
    until: Annotated[
        date | None, Query(description="Close each business day up to this, at unchanged prices.")
    ] = None,
    types: Annotated[
        list[str] | None, Query(alias="type", description="Only these, and dead letters.")
    ] = None,
    indexes: Annotated[
        list[str] | None, Query(alias="index", description="Leave out those of other indexes.")
    ] = None,
) -> Response:
    """The outputs that would follow if these messages came now, and the day then closed.

    It changes nothing, and needs only the read token. A message that would be rejected gives a
    `dead_letter`, whose `source.line` is its number, from 1. The header `Closebell-Closed` has the
    last day closed, `Closebell-Waiting` the numbers of messages that are dated later, and
    `Closebell-Repeated` those of messages that the service has had already.
    """
    if unknown := [name for name in types or () if name not in OUTPUTS]:
        detail = f'type: "{unknown[0][:60]}" is no output. Use any of {", ".join(OUTPUTS)}.'
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail)
    messages = await asyncio.to_thread(_messages_in, await read_body(request))
    question = WhatIf(messages, until, types or [], indexes or [])
    answer = await request.app.state.inquiries.ask(question)
    headers = {
        "Closebell-Closed": answer.head["closed"],
        "Closebell-Waiting": ", ".join(map(str, answer.head["waiting"][:_MOST_NUMBERS])),
        "Closebell-Repeated": ", ".join(map(str, answer.head["repeated"][:_MOST_NUMBERS])),
    }
    given = {name: value for name, value in headers.items() if value}
    return Response(answer.body, headers=given, media_type="application/json")


def _messages_in(body: bytes) -> list[str]:
    """Return each as it came, so that a bad entry of one becomes a dead letter."""
    if b"".join(body.split(maxsplit=2)) in (b"", b"[]"):
        return []
    check_all(body, "Nothing was tried.")
    return [payload.decode() for payload in payloads_in(body)]
