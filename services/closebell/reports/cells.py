"""Text that is safe in a cell of a CSV file."""

import re

# A formula may start behind spaces or quotes, and with a sign at full width. A spreadsheet that
# expects other separators starts a new cell after each semicolon, tab or line.
_FORMULA = re.compile(
    r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
)


def not_a_formula(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet would start to run text from someone else's file."""
    return _FORMULA.sub("'", text)
