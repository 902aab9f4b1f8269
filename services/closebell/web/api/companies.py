"""Companies' exposures, and securities' ratios."""

from collections.abc import Iterator
from typing import Annotated

import orjson
from fastapi import APIRouter, Query
from starlette.responses import Response

from closebell.messages import limits
from closebell.messages.catalog import Record
from closebell.messages.outputs.exposure import Exposure
from closebell.messages.outputs.fundamentals import SecurityRatios
from closebell.streaming.cache.layout import search_entry, unpack
from closebell.web.api.answers import CompanyBrief
from closebell.web.api.describing import answering
from closebell.web.api.replies import Cache, Format, Paged, csv_reply, json_reply
from closebell.web.problems import not_found

router = APIRouter(tags=["Companies"])

_PLACE_COLUMNS = ("company", "kind", "place", "share", "estimation_score", "derived_from")


@router.get("/exposures", responses=answering(list[CompanyBrief]))
async def list_companies(
    view: Cache,
    page: Paged,
    search: Annotated[
        str, Query(max_length=limits.NAME_LENGTH, description="How the name starts, in any case.")
    ] = "",
) -> Response:
    """The companies that have an exposure, in alphabetical order."""
    start, prefix = page.cursor or 0, search_entry(search.strip()).partition(b"\0")[0]
    bounds = (b"[" + prefix, b"(" + prefix + b"\xff")
    [found] = await view.read(
        ("ZRANGEBYLEX", view.keys.company_names, *bounds, "LIMIT", start, page.limit + 1)
    )
    names = [entry.partition(b"\0")[2] for entry in found[: page.limit]]
    [briefs] = await view.read(("HMGET", view.keys.company_briefs, *names)) if names else [[]]
    rows = [orjson.loads(brief) for brief in briefs if brief]
    following = start + page.limit if len(found) > page.limit else None
    return page.reply("companies", list(CompanyBrief.model_fields), rows, following)


@router.get("/exposures/{company:path}", responses=answering(Exposure))
async def read_exposure(view: Cache, company: str, format: Format = "json") -> Response:
    """A company's latest `exposure`."""
    [packed] = await view.read(("HGET", view.keys.exposures, company))
    if packed is None:
        raise not_found("company", company, "Check the name, or publish its filing.")
    exposure = unpack(packed)
    if format == "csv":
        return csv_reply(f"exposure-{company}", _PLACE_COLUMNS, _places(exposure))
    return json_reply(exposure)


@router.get("/ratios/{security:path}", responses=answering(SecurityRatios, csv=False))
async def read_ratios(view: Cache, security: str) -> Response:
    """A security's latest `security_ratios`."""
    [packed] = await view.read(("HGET", view.keys.security_ratios, security))
    if packed is None:
        raise not_found("set of ratios for", security, "They come with the close after a report.")
    return json_reply(unpack(packed))


def _places(exposure: Record) -> Iterator[Record]:
    scores = exposure["estimation_scores"]
    for kind, shares in (("country", exposure["countries"]), ("region", exposure["regions"])):
        for place in sorted(shares, key=shares.get, reverse=True):
            yield {
                "company": exposure["company"],
                "kind": kind,
                "place": place,
                "share": shares[place],
                "estimation_score": None if place == "OTHER" else scores.get(place, 0.0),
                "derived_from": exposure["derived_from"].get(place),
            }
