"""Companies' exposures, and securities' ratios."""

import asyncio
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query
from starlette.responses import Response

from closebell.messages import limits
from closebell.messages.catalog import Record
from closebell.messages.outputs.exposure import Exposure
from closebell.messages.outputs.fundamentals import SecurityRatios
from closebell.methodology.countries import country_code
from closebell.streaming.cache.layout import unpack
from closebell.web.api.answers import CompanyBrief, Names, Place
from closebell.web.api.describing import answering
from closebell.web.api.past import Dated
from closebell.web.api.replies import Cache, Format, Known, Paged, csv_reply, json_reply
from closebell.web.directory import Shares, folded
from closebell.web.problems import RequestError, not_found

router = APIRouter(tags=["Companies"])

_PLACE_COLUMNS = ("company", "kind", "place", "share", "estimation_score", "derived_from", "name")
_COLUMNS = (
    *("company", "date", "period_end", "event_flag", "basis", "country", "domestic"),
    *("international", "name", "revenue", "currency"),
)
_OF_A_PLACE = ("exposure", "estimation_score")
_SORTS = (
    "company",
    "name",
    "country",
    "domestic",
    "period_end",
    "basis",
    "event_flag",
    *_OF_A_PLACE,
)


@router.get("/exposures", responses=answering(list[CompanyBrief]))
async def list_companies(
    directory: Known,
    page: Paged,
    search: Annotated[
        str,
        Query(max_length=limits.NAME_LENGTH, description="Any part of a name or an identifier."),
    ] = "",
    place: Annotated[
        str | None,
        Query(max_length=limits.NAME_LENGTH, description="Rank by exposure to one of `places`."),
    ] = None,
    minimum: Annotated[
        float | None, Query(ge=0, le=1, description="The least exposure to `place`, as a fraction.")
    ] = None,
    has_filing: Annotated[
        bool | None, Query(description="A company with none has all its exposure put at home.")
    ] = None,
    sort: Annotated[
        str | None,
        Query(pattern=f"^-?({'|'.join(_SORTS)})$", description="A minus puts the largest first."),
    ] = None,
) -> Response:
    """The companies that have an exposure. As CSV, with a column for each country and region."""
    rows = (await directory.companies()).matching(search)
    rows = [row for row in rows if has_filing in (None, row["basis"] != "home_country")]
    if place is not None:
        rows = _with_exposure(rows, await directory.shares(), place)
        rows = [row for row in rows if (row["exposure"] or 0.0) >= (minimum or 0.0)]
    elif minimum is not None or (sort or "").lstrip("-") in _OF_A_PLACE:
        detail = "place: is missing. Name the country or region to rank by."
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail)
    rows = _in_order(rows, sort or (place and "-exposure"))
    if not page.is_csv:
        return page.reply_from("companies", (), rows)
    columns = (*_COLUMNS, *(_OF_A_PLACE if place else ()))
    return await asyncio.to_thread(_flat_table, columns, rows, await directory.shares())


@router.get("/places", responses=answering(list[Place], csv=False))
async def list_places(directory: Known) -> Response:
    """The countries and regions that any company has revenue from."""
    shares = await directory.shares()
    kinds = {"country": shares.countries, "region": shares.regions}
    return json_reply([{"kind": kind, "place": each} for kind in kinds for each in kinds[kind]])


@router.get("/names", responses=answering(Names, csv=False))
async def read_names(directory: Known) -> Response:
    """The name of every company and security that has one, by identifier."""
    known = await directory.companies()
    names = {"companies": known.names, "securities": known.security_names, "issuers": known.issuers}
    return json_reply(names)


@router.get("/exposures/{company:path}", responses=answering(Exposure))
async def read_exposure(
    view: Cache, past: Dated, company: str, format: Format = "json"
) -> Response:
    """A company's latest `exposure`."""
    if past:
        exposure = await past.exposure(company)
    elif packed := (await view.read(("HGET", view.keys.exposures, company)))[0]:
        exposure = unpack(packed)
    else:
        raise not_found("company", company, "Check the name, or publish its filing.")
    if format == "csv":
        return past.dated(csv_reply(f"exposure-{company}", _PLACE_COLUMNS, _places(exposure)))
    return past.dated(json_reply(exposure))


@router.get("/ratios/{security:path}", responses=answering(SecurityRatios, csv=False))
async def read_ratios(view: Cache, security: str) -> Response:
    """A security's latest `security_ratios`."""
    [packed] = await view.read(("HGET", view.keys.security_ratios, security))
    if packed is None:
        raise not_found("set of ratios for", security, "They come with the close after a report.")
    return json_reply(unpack(packed))


def _with_exposure(rows: list[Record], shares: Shares, wanted: str) -> list[Record]:
    if (place := wanted.lower()) in ("domestic", "international"):
        figures = (row[place] for row in rows)
        place = "domestic"
    else:
        place = _place_named(wanted, shares)
        figures = (shares.share(row["company"], place) for row in rows)
    return [
        row | {"exposure": figure, "estimation_score": shares.score(row["company"], place)}
        for row, figure in zip(rows, figures, strict=True)
    ]


def _place_named(wanted: str, shares: Shares) -> str:
    by_name = {folded(place): place for place in (*shares.countries, *shares.regions)}
    if place := by_name.get(folded(wanted)) or by_name.get(folded(country_code(wanted) or "")):
        return place
    raise RequestError(
        HTTPStatus.UNPROCESSABLE_ENTITY,
        f'place: no exposure lists "{wanted}". Use domestic, international or one from the route '
        "places. Countries with no market classification add up to OTHER.",
    )


def _in_order(rows: list[Record], sort: str | None) -> list[Record]:
    """Rows that lack the field come last, in either direction."""
    if not sort:
        return rows
    field = sort.lstrip("-")

    def key(row: Record) -> Any:
        value = row["name"] or row["company"] if field == "name" else row[field]
        return folded(value) if isinstance(value, str) else value

    ranked = sorted((row for row in rows if key(row) is not None), key=key, reverse=sort[0] == "-")
    return ranked + [row for row in rows if key(row) is None]


def _flat_table(columns: Sequence[str], rows: list[Record], shares: Shares) -> Response:
    places = [*shares.countries, *shares.regions]
    wide = (row | {each: shares.share(row["company"], each) for each in places} for row in rows)
    return csv_reply("companies", [*columns, *places], wide)


def _places(exposure: Record) -> Iterator[Record]:
    scores = exposure["estimation_scores"]
    for kind, shares in (("country", exposure["countries"]), ("region", exposure["regions"])):
        for place in sorted(shares, key=shares.get, reverse=True):
            yield {
                "company": exposure["company"],
                "name": exposure.get("name"),
                "kind": kind,
                "place": place,
                "share": shares[place],
                "estimation_score": None if place == "OTHER" else scores.get(place, 0.0),
                "derived_from": exposure["derived_from"].get(place),
            }
