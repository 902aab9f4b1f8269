"""Exposures by a plain loop over companies, which the array arithmetic must equal."""

from collections import defaultdict

from closebell.methodology.exposure.areas import codes_in


def plain_exposures(standings, gdp, columns):
    """Return each company's share in each of `columns`, which are areas by name, and at home."""
    columns_of = defaultdict(list)
    for name, area in columns.items():
        for code in codes_in(area):
            columns_of[code].append(name)
    exposures = {}
    for company, standing in standings.items():
        countries = _by_country(standing.rows, gdp)
        shares = dict.fromkeys(columns, 0.0)
        for code, share in countries.items():
            for name in columns_of[code]:
                shares[name] += share
        shares["domestic"] = countries.get(standing.country, 0.0)
        exposures[company] = shares
    return exposures


def _by_country(rows, gdp):
    countries = defaultdict(float)
    for row in rows:
        codes = codes_in(row.area)
        weights = {code: gdp[code] for code in codes if code in gdp} or dict.fromkeys(codes, 1.0)
        whole = sum(weights.values())
        for code, weight in weights.items():
            countries[code] += row.share * weight / whole
    return countries


def largest_difference(exposure, plain):
    """Return how far the fields of an `exposure` are from a company's plain shares."""
    shares = exposure["countries"] | exposure["regions"] | {"domestic": exposure["domestic"] or 0.0}
    return max(abs(shares.get(name, 0.0) - plain.get(name, 0.0)) for name in shares | plain)
