"""A holdings file over HTTP: judged as `closebell check` does, and published as `publish` does."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field, ValidationError
from starlette.responses import Response

from closebell.messages.base import Input
from closebell.messages.catalog import Record
from closebell.messages.inputs.indexes import Portfolio
from closebell.messages.inputs.prices import Prices
from closebell.messages.inputs.securities import Security
from closebell.methodology.funds.regimes import RegimeName
from closebell.readers.files import read_file
from closebell.readers.holdings.checking import check
from closebell.readers.settings import CheckSettings, ReadSettings
from closebell.web.api.answers import FileCheck, FileReceipt
from closebell.web.api.bodies import read_bytes
from closebell.web.api.describing import answering
from closebell.web.api.replies import json_reply
from closebell.web.problems import RequestError

router = APIRouter(tags=["Funds"])

_FILE_BYTES = 20_000_000
_MOST_REFUSALS = 100
_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}
_ONE_FUND = "file: it must hold one fund's holdings and nothing else. Name a sheet with --fund."


class FileOptions(BaseModel):
    """The flags of the commands. Those that name another file are left out on purpose."""

    file: str = Field(
        "holdings",
        pattern=r"^[^/\\\x00-\x1f]*[^/\\\x00-\x1f.][^/\\\x00-\x1f]*$",
        max_length=120,
        description="The file's name, with no folder. It may name the fund and its date.",
    )
    regime: RegimeName = "ucits"
    fund: str | None = None
    join: str | None = None
    column: str | None = Field(None, description="ROLE=HEADING, with semicolons between several.")
    encoding: str | None = None
    decimal_mark: str | None = None
    default_country: str | None = None
    default_currency: str | None = None
    group_limit: float | None = None
    fund_limit: float | None = None
    state_paper_authorised: bool | None = None
    holdings_only: bool | None = None


_Options = Annotated[FileOptions, Query()]


@dataclass
class _Reading:
    verdict: Record | None = None
    messages: list[Input] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


@router.post("/check", responses=answering(FileCheck, csv=False), openapi_extra=_BODY)
async def check_holdings(request: Request, options: _Options) -> Response:
    """Judge the fund in the body at the file's own prices. Publishes nothing."""
    reading = await _read(request, options)
    funds = (each for each in reading.messages if isinstance(each, Portfolio))
    fund = next(funds, None)
    answer = {
        "verdict": reading.verdict,
        "fund": fund and fund.portfolio,
        "as_of": fund and fund.as_of,
        "holdings": len(fund.holdings) if fund else 0,
        "notes": reading.notes,
        "refusals": reading.refusals[:_MOST_REFUSALS],
        "refusal_count": len(reading.refusals),
    }
    return json_reply(answer)


@router.post(
    "/holdings",
    status_code=HTTPStatus.ACCEPTED,
    responses=answering(FileReceipt, csv=False, status=202),
    openapi_extra=_BODY,
)
async def publish_holdings(request: Request, options: _Options) -> Response:
    """Publish the fund in the body, with its securities and prices, unless any line is refused."""
    reading = await _read(request, options)
    if reading.refusals:
        detail = f"Nothing was published. {reading.refusals[0]}"
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail)
    receipts = await request.app.state.outbox.publish(reading.messages)
    [fund] = (each.portfolio for each in reading.messages if isinstance(each, Portfolio))
    answer = {"fund": fund, "published": len(receipts), "receipts": receipts, "errors": []}
    return json_reply(answer, HTTPStatus.ACCEPTED)


async def _read(request: Request, options: FileOptions) -> _Reading:
    body = await read_bytes(request, _FILE_BYTES, "Use `closebell check` and `closebell publish`.")
    # A large file keeps a core busy, so they take turns.
    async with request.app.state.file_turn:
        return await asyncio.to_thread(_read_file, body, options)


def _read_file(body: bytes, options: FileOptions) -> _Reading:
    flags = options.model_dump(exclude={"file"}, exclude_none=True)
    settings, reading = _settings(flags), _Reading()
    with _stored(body, options.file) as (path, tidy):
        notes: list[str] = []
        for checked, source in read_file(path, settings, on_note=notes.append):
            reading.refusals += (tidy(f"{source}: {each.error}") for each in checked.refusals)
            reading.messages += [checked.message] if checked.message else []
        given = {name: flags[name] for name in flags if name in CheckSettings.model_fields}
        try:
            reading.verdict = asdict(check(path, options.regime, on_note=notes.append, **given))
        except ValueError as error:
            reading.refusals = reading.refusals or [tidy(str(error))]
        reading.notes = list(dict.fromkeys(map(tidy, notes)))
    others = [each for each in reading.messages if not isinstance(each, Security | Prices)]
    if not reading.refusals and [type(each) for each in others] != [Portfolio]:
        reading.refusals.append(_ONE_FUND)
    return reading


def _settings(flags: dict[str, Any]) -> ReadSettings:
    try:
        return ReadSettings(**flags, read_as="holdings", as_index=False)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
        detail = f"{next(iter(problem['loc']), 'options')}: {cause}."
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail) from None


@contextmanager
def _stored(body: bytes, name: str) -> Iterator[tuple[str, Callable[[str], str]]]:
    """Yield the path of a copy, and what takes its folder out of a message."""
    with TemporaryDirectory(prefix="closebell-") as folder:
        path = Path(folder, name)
        try:
            path.write_bytes(body)
        except OSError as error:
            detail = f"file: it cannot be stored ({error.strerror}). Give it a plainer name."
            raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail) from None
        yield str(path), lambda text: text.replace(str(path), name)
