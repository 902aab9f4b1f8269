"""Third-party files, which are kept beside the checkout and never in it."""

import os
from pathlib import Path

import pytest

_FOLDER = Path(os.environ.get("CLOSEBELL_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))


def real_data(name):
    """Return the path of a real file, or skip the test if the folder is absent."""
    if not _FOLDER.is_dir():
        pytest.skip("the third-party data is absent; name its folder in CLOSEBELL_TEST_DATA")
    return _FOLDER / name
