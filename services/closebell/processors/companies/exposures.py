"""Every company's exposure as arrays, and as the fields of its message."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from closebell.messages.catalog import Record
from closebell.methodology.exposure.areas import Area, codes_in
from closebell.methodology.exposure.breakdowns import Row
from closebell.methodology.exposure.table import Columns, ExposureTable, tidy
from closebell.processors.companies.company import Standing

#: Past this many rows a company's are abridged, which keeps its message small enough to send.
_MOST_ROWS_IN_FULL = 100
_SPARE_TERMS = 10_000


class Exposures:
    """Derived from the standings, the columns and GDP alone, in whatever order they came."""

    def __init__(
        self, columns: Columns, gdp: Mapping[str, float], standings: Mapping[str, Standing]
    ) -> None:
        self.columns = columns
        self.gdp = gdp
        self.standings = dict(standings)
        #: Each company's row of the table. Row 0 is empty, and stands for a company that has none.
        self.positions = {company: at for at, company in enumerate(standings, start=1)}
        self._vacant: list[int] = []
        #: The fields that GDP does not move, by company; and each area's countries by share.
        self._traces: dict[str, tuple[Record, list[Record]]] = {}
        self._splits: dict[Area, dict[str, float]] = {0: {}}
        self._rebuild()

    def put(self, company: str, standing: Standing) -> None:
        if company not in self.positions:
            position = self._vacant.pop() if self._vacant else len(self.positions) + 1
            self.positions[company] = position
        self.standings[company] = standing
        self._traces.pop(company, None)
        if self.table.terms_written > self._most_terms:
            self._rebuild()
        else:
            self.table.put({self.positions[company]: (standing.rows, standing.country)})

    def remove(self, company: str) -> None:
        del self.standings[company]
        self._traces.pop(company, None)
        self._vacant.append(self.positions.pop(company))
        self.table.put({self._vacant[-1]: ((), None)})

    def reweigh(self, gdp: Mapping[str, float]) -> list[str]:
        """Apply new GDP weights, and return the companies whose exposure changed, by name."""
        if gdp.keys() != self.gdp.keys():
            self._traces.clear()
        self.gdp, self._splits = gdp, {0: {}}
        changed = set(self.table.reweigh(gdp))
        return sorted(company for company, at in self.positions.items() if at in changed)

    def fields(self, company: str) -> Record:
        """Return the fields of the company's `exposure`, but for its name and cause."""
        standing, position = self.standings[company], self.positions[company]
        if company not in self._traces:
            self._traces[company] = self._trace(standing, position)
        trace, lines = self._traces[company]
        shares = self.table.shares[position]
        domestic = self.table.domestic.item(position) if standing.country else None
        split = self._split if len(lines) <= _MOST_ROWS_IN_FULL else self._abridged_split
        return {
            **trace,
            "countries": self.columns.countries(shares),
            "regions": self.columns.regions(shares),
            "domestic": domestic,
            "international": None if domestic is None else round(1 - domestic, 14),
            "segments": [
                {**line, "countries": split(row.area)}
                for line, row in zip(lines, standing.rows, strict=True)
            ],
        }

    def _rebuild(self) -> None:
        """Start a new table, which leaves behind the terms and areas of replaced filings."""
        self.table = ExposureTable(self.columns, self.gdp)
        companies: dict[int, tuple[Sequence[Row], str | None]] = {0: ((), None)}
        for company, standing in self.standings.items():
            companies[self.positions[company]] = standing.rows, standing.country
        self.table.put(companies)
        self._most_terms = 2 * self.table.terms_written + _SPARE_TERMS
        self._splits = {0: {}}

    def _trace(self, standing: Standing, position: int) -> tuple[Record, list[Record]]:
        scores, domestic_score = self.table.estimation_scores(position)
        by_target = self.columns.scores(scores)
        if domestic_score:
            by_target["domestic"] = domestic_score
        trace = standing_fields(standing)
        trace |= {"estimation_scores": by_target, "derived_from": self._derived_from(standing)}
        return trace, list(line_fields(standing.rows))

    def _derived_from(self, standing: Standing) -> dict[str, str | None]:
        """Name the first segment that gives each country revenue (Exposure Data, Appendix II)."""
        if standing.has_business_lines:
            return {}
        derived: dict[str, str | None] = {}
        for row in reversed(standing.rows):
            codes = codes_in(row.area)
            weighted = [code for code in codes if code in self.gdp] or codes
            derived |= {code: row.standard for code in weighted if code in self.columns.areas}
        return derived

    def _split(self, area: Area) -> dict[str, float]:
        split = self._splits.get(area)
        if split is None:
            areas = self.table.areas
            [position] = areas.positions([area])
            split = self._splits[area] = self.columns.countries(tidy(areas.by_column[position]))
        return split

    def _abridged_split(self, area: Area) -> dict[str, float]:
        return dict(sorted(self._split(area).items(), key=lambda entry: -entry[1])[:3])


def standing_fields(standing: Standing) -> Record:
    return {
        "period_end": standing.period_end and standing.period_end.isoformat(),
        "event_flag": standing.event_flag,
        "basis": standing.basis,
        "country": standing.country,
        "revenue": standing.revenue,
        "currency": standing.currency,
    }


def line_fields(rows: Sequence[Row]) -> Iterator[dict[str, Any]]:
    length = None if len(rows) <= _MOST_ROWS_IN_FULL else 40
    for row in rows:
        yield {
            "name": row.name[:length],
            "standard": row.standard and row.standard[:length],
            "share": row.share,
            "treatment": row.treatment,
            "revenue": row.revenue,
            "business_line": row.business_line and row.business_line[:length],
        }
