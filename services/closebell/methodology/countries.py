"""Countries by ISO 3166 code or by name."""

from functools import cache

from babel import Locale
from babel.core import get_global

_NOT_COUNTRIES = frozenset(
    {"AC", "CP", "CQ", "DG", "EA", "EU", "EZ", "IC", "QO", "TA", "UN", "XA", "XB", "ZZ"}
)


@cache
def _codes() -> dict[str, str]:
    names = {str(code): str(name) for code, name in Locale("en").territories.items()}
    countries = [code for code in names if code.isalpha() and code not in _NOT_COUNTRIES]
    codes = {text.casefold(): code for code in countries for text in (code, names[code])}
    for alias, targets in get_global("territory_aliases").items():
        if len(alias) == 3 and alias.isalpha() and len(targets) == 1 and targets[0] in countries:
            codes[alias.casefold()] = targets[0]
    return codes


def country_code(text: str) -> str | None:
    """Return the alpha-2 code that `text` names exactly, or None. Nothing is guessed."""
    return _codes().get(text.strip().casefold())
