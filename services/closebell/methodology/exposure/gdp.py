"""Which GDP figure gives each country its weight (Exposure Data 3.3)."""

from collections import Counter
from collections.abc import Mapping

from closebell.methodology.exposure.bundled_gdp import BUNDLED_GDP

#: A year, and that year's nominal GDP in US dollars.
Figure = tuple[int, float]

_LONGEST_LAG = 3


def gdp_weights(published: Mapping[str, Figure]) -> dict[str, float]:
    """Return the GDP of each country that has a weight. Published figures replace bundled ones."""
    bundled = {code: gdp for code, gdp in _recent(BUNDLED_GDP).items() if code not in published}
    return dict(sorted((bundled | _recent(published)).items()))


def _recent(figures: Mapping[str, Figure]) -> dict[str, float]:
    """Drop the figures that lag the commonest year by too much. A tie goes to the later year."""
    counts = Counter(year for year, _ in figures.values())
    commonest = max(counts, key=lambda year: (counts[year], year), default=0)
    return {
        code: float(gdp)
        for code, (year, gdp) in figures.items()
        if commonest - year <= _LONGEST_LAG
    }
