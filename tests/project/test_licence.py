"""The licence and the credits go wherever the package goes."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "services" / "closebell"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_notice_names_every_bundled_file_and_none_that_is_gone():
    named = set(
        re.findall(r"\b(?:sample|methodology|web)/[\w./]*\w", (ROOT / "NOTICE").read_text())
    )
    bundled = {
        path.relative_to(PACKAGE).as_posix()
        for folder in ("sample", "web/static/vendor")
        for path in (PACKAGE / folder).iterdir()
        if path.is_file() and path.suffix != ".py"
    }

    assert "sample/2022.jsonl" in bundled
    assert bundled <= named
    assert [name for name in named if not (PACKAGE / name).is_file()] == []


def test_the_image_is_built_with_every_file_that_the_package_declares():
    recipe = (ROOT / "deploy" / "Dockerfile").read_text()
    copied = set(" ".join(re.findall(r"^COPY (?!--)(.+) \S+$", recipe, re.MULTILINE)).split())
    let_in = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))

    assert PROJECT["license-files"] == ["LICENSE", "NOTICE"]
    assert {PROJECT["readme"], *PROJECT["license-files"]} <= copied <= let_in
    assert all((ROOT / name).exists() for name in copied)
