"""Writes the exposures down at a month's end, and computes them again from that record.

The record holds what the exposures follow from, which is a small part of their size.
"""

from collections.abc import Mapping
from datetime import date

from closebell.messages.catalog import Record
from closebell.methodology.exposure.areas import Area, area_of, codes_in
from closebell.methodology.exposure.breakdowns import Row
from closebell.methodology.exposure.splits import Columns
from closebell.processors.companies.company import ExposureInputs
from closebell.processors.companies.exposures import Exposures, line_fields, standing_fields


def month_end_fields(exposures: Exposures, markets: Mapping[str, str]) -> Record:
    """Return the fields of a `month_end`, but for its month and its indexes."""
    keys: dict[Area, str] = {}
    companies = {}
    for name, standing in sorted(exposures.standings.items()):
        companies[name] = fields = standing_fields(standing)
        fields["segments"] = lines = line_fields(standing.rows)
        for line, row in zip(lines, standing.rows, strict=True):
            line["area"] = keys.setdefault(row.area, str(len(keys))) if row.area else None
    return {
        "companies": companies,
        "areas": {key: _as_text(area) for area, key in keys.items()},
        "regions": {name: _as_text(area) for name, area in exposures.columns.region_areas.items()},
        "markets": dict(sorted(markets.items())),
        "gdp": exposures.gdp,
    }


def exposures_at(month_end: Record) -> Exposures:
    """Return the exposures as they were published when a `month_end` was written."""
    areas = {key: area_of(codes) for key, codes in month_end["areas"].items()}
    regions = {name: area_of(codes) for name, codes in month_end["regions"].items()}
    standings = {name: _standing(each, areas) for name, each in month_end["companies"].items()}
    return Exposures(Columns(list(month_end["markets"]), regions), month_end["gdp"], standings)


def _standing(company: Record, areas: Mapping[str, Area]) -> ExposureInputs:
    rows = tuple(
        Row(
            line["name"],
            line["treatment"],
            line["revenue"],
            line["standard"],
            line["share"],
            areas.get(line["area"], 0),
            line["business_line"],
        )
        for line in company["segments"]
    )
    return ExposureInputs(
        company["period_end"] and date.fromisoformat(company["period_end"]),
        company["event_flag"],
        company["basis"],
        company["country"],
        company["revenue"],
        company["currency"],
        rows,
    )


def _as_text(area: Area) -> str:
    return " ".join(codes_in(area))
