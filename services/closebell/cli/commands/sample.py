"""`closebell sample`."""

import sys

from closebell.sample import SAMPLE


def command() -> None:
    """Print the bundled sample, a year of 20 real companies, as JSON Lines."""
    sys.stdout.buffer.write(SAMPLE.read_bytes())
