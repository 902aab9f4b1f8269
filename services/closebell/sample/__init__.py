"""The bundled sample: 20 real companies through 2022. Its README has the sources and caveats."""

from pathlib import Path

SAMPLE = Path(__file__).with_name("2022.jsonl")
