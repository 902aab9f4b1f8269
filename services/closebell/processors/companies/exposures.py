"""Every company's exposure as arrays, and as the fields of its message."""

from collections.abc import Mapping, Sequence

from closebell.messages.catalog import Record
from closebell.methodology.exposure.areas import Area, area_of, codes_in
from closebell.methodology.exposure.breakdowns import Row
from closebell.methodology.exposure.splits import Columns
from closebell.methodology.exposure.table import DECIMALS, ExposureTable, tidy
from closebell.processors.companies.company import ExposureInputs

#: Past this many rows a company's are abridged, which keeps its message small enough to send.
_MOST_ROWS_IN_FULL = 100
_SPARE_ROWS = 10_000


class Exposures:
    """Derived from the standings, the columns and GDP alone, in whatever order they came."""

    def __init__(
        self, columns: Columns, gdp: Mapping[str, float], standings: Mapping[str, ExposureInputs]
    ) -> None:
        self.columns = columns
        self.gdp = gdp
        self._weighted, self._classified = area_of(gdp), area_of(columns.codes)
        self.standings = dict(standings)
        #: Each company's row of the table. Row 0 is empty, and stands for a company that has none.
        self.positions = {company: at for at, company in enumerate(standings, start=1)}
        self._vacant: list[int] = []
        #: The fields that GDP does not move, by company; and each area's countries by share.
        self._traces: dict[str, tuple[Record, list[Record]]] = {}
        self._splits: dict[Area, dict[str, float]] = {0: {}}
        self._rebuild()

    def put(self, company: str, standing: ExposureInputs) -> None:
        if company not in self.positions:
            position = self._vacant.pop() if self._vacant else len(self.positions) + 1
            self.positions[company] = position
        self.standings[company] = standing
        self._traces.pop(company, None)
        self._rows_put += len(standing.rows)
        if self._rows_put > self._most_rows_put:
            self._rebuild()
        else:
            self.table.put(self.positions[company], standing.rows, standing.country)

    def remove(self, company: str) -> None:
        del self.standings[company]
        self._traces.pop(company, None)
        self._vacant.append(self.positions.pop(company))
        self.table.put(self._vacant[-1], (), None)

    def reweigh(self, gdp: Mapping[str, float]) -> list[str]:
        """Apply new GDP weights, and return the companies whose exposure changed, by name."""
        if gdp.keys() != self.gdp.keys():
            self._traces.clear()
        self.gdp, self._weighted, self._splits = gdp, area_of(gdp), {0: {}}
        changed = set(self.table.reweigh(gdp))
        return sorted(company for company, at in self.positions.items() if at in changed)

    def fields(self, company: str) -> Record:
        """Return the fields of the company's `exposure`, but for its name and cause."""
        standing, position = self.standings[company], self.positions[company]
        if company not in self._traces:
            self._traces[company] = self._trace(standing)
        trace, lines = self._traces[company]
        domestic = self.table.domestic(position) if standing.country else None
        split = self._split if len(lines) <= _MOST_ROWS_IN_FULL else self._abridged_split
        return {
            **trace,
            **self.columns.by_place(self.table.shares(position)),
            "domestic": domestic,
            "international": None if domestic is None else round(1 - domestic, DECIMALS),
            "segments": [
                {**line, "countries": split(row.area)}
                for line, row in zip(lines, standing.rows, strict=True)
            ],
        }

    def _rebuild(self) -> None:
        """Start a new table, which leaves behind the terms and areas of replaced filings."""
        self.table = ExposureTable(self.columns, self.gdp)
        self.table.splits.positions(
            [row.area for each in self.standings.values() for row in each.rows if row.share]
        )
        self.table.put(0, (), None)
        for company, standing in self.standings.items():
            self.table.put(self.positions[company], standing.rows, standing.country)
        self._rows_put = 0
        self._most_rows_put = sum(len(each.rows) for each in self.standings.values()) + _SPARE_ROWS
        self._splits = {0: {}}

    def _trace(self, standing: ExposureInputs) -> tuple[Record, list[Record]]:
        trace = standing_fields(standing) | {
            "estimation_scores": self.table.estimation_scores(standing.rows, standing.country),
            "derived_from": self._derived_from(standing),
        }
        return trace, line_fields(standing.rows)

    def _derived_from(self, standing: ExposureInputs) -> dict[str, str | None]:
        """Name the first segment that gives each country revenue (Exposure Data, Appendix II)."""
        if standing.has_business_lines:
            return {}
        derived: dict[str, str | None] = {}
        for row in reversed(standing.rows):
            earning = (row.area & self._weighted or row.area) & self._classified
            derived |= dict.fromkeys(codes_in(earning), row.standard)
        return derived

    def _split(self, area: Area) -> dict[str, float]:
        split = self._splits.get(area)
        if split is None:
            [row] = self.table.splits.positions([area])
            split = self.columns.countries(tidy(self.table.splits.fractions(row)))
            self._splits[area] = split
        return split

    def _abridged_split(self, area: Area) -> dict[str, float]:
        return dict(sorted(self._split(area).items(), key=lambda entry: -entry[1])[:3])


def standing_fields(standing: ExposureInputs) -> Record:
    return {
        "period_end": standing.period_end and standing.period_end.isoformat(),
        "event_flag": standing.event_flag,
        "basis": standing.basis,
        "country": standing.country,
        "revenue": standing.revenue,
        "currency": standing.currency,
    }


def line_fields(rows: Sequence[Row]) -> list[Record]:
    length = None if len(rows) <= _MOST_ROWS_IN_FULL else 40
    return [
        {
            "name": row.name[:length],
            "standard": row.standard and row.standard[:length],
            "share": row.share,
            "treatment": row.treatment,
            "revenue": row.revenue,
            "business_line": row.business_line and row.business_line[:length],
        }
        for row in rows
    ]
