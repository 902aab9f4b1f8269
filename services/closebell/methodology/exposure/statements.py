"""Reads a statement that stands in for a breakdown (Exposure Data 2.2)."""

import re

_ALL_FROM = 90.0
_PERCENT = re.compile(r"(?<![\d.,-])(\d{1,3}(?:\.\d+)?) ?(?:%|per ?cent\b)")
_NEARLY_ALL = re.compile(
    r"\b(?:predominant|substantial|primari|principal|main|most|entire|whol|exclusive|sole|on|large|"
    r"virtual|essential|near)ly\b|\b(?:almost|all)\b",
    re.IGNORECASE,
)
_FRAME = re.compile(
    r"\b(?:more than|greater than|in excess of|at least|over|above|about|approximately|around|"
    r"our|its|their|we|(?:company|group)(?:['\u2019]s)?|firm['\u2019]s|total|consolidated|is|are|"
    r"was|were|coming|comes?|came|arises?|arose|made|derives?|generates?|earns?|operates?|sells?|"
    r"accounts?|accounted|represents?|represented|income)\b|>=?",
    re.IGNORECASE,
)


def read_statement(statement: str) -> tuple[str, float] | None:
    """Return the label of the place that a statement names, and its share of revenue.

    "Predominantly" means all of it, and so does any share from 90% up. Words that are not known
    here stay in the label, which then fails to resolve: "less than 10% from Japan" is not read.
    """
    percents = [float(percent) for percent in _PERCENT.findall(statement)]
    if len(percents) > 1 or not all(0 < percent <= 100 for percent in percents):
        return None
    label = _FRAME.sub(" ", _NEARLY_ALL.sub(" ", _PERCENT.sub(" ", statement)))
    if re.search(r"\d|\bless\b", label, re.IGNORECASE):
        return None
    share = percents[0] / 100 if percents and percents[0] < _ALL_FROM else 1.0
    return " ".join(label.split()), share
