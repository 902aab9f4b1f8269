"""Builds filings for the tests."""

from tests.support.desk import message


def lines(revenues):
    """Return segments from a mapping, or from pairs where a label comes twice."""
    pairs = revenues.items() if isinstance(revenues, dict) else revenues
    return [{"name": name, "revenue": revenue} for name, revenue in pairs]


def filing(revenues=None, company="A", period_end="2023-12-31", **fields):
    segments = {} if revenues is None else {"segments": lines(revenues)}
    return message("segments", company=company, period_end=period_end, **segments, **fields)


def exposure_of(desk, revenues=None, **fields):
    return desk.send(filing(revenues, **fields)).one("exposure")


def treatments(exposure):
    return {segment["name"]: segment["treatment"] for segment in exposure["segments"]}


def figures(exposure):
    """Return an exposure without the fields that say when and why it was sent."""
    return {name: value for name, value in exposure.items() if name not in ("id", "date", "cause")}
