"""Each tutorial works as written, from a wheel that is installed outside the checkout."""

import pytest

from closebell.local.ports import free_port
from tests.project.examples import ROOT, TUTORIALS, text_of
from tests.project.tutorials import Reader, install_wheel, steps_in
from tests.support.deployment import Deployment

WITH_THE_SERVICE = [page.name for page in TUTORIALS if "closebell up" in page.read_text()]
WITH_NO_SERVER = [page.name for page in TUTORIALS if page.name not in WITH_THE_SERVICE]


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return install_wheel(tmp_path_factory.mktemp("wheel"))


def test_the_reader_runs_the_wheel_and_cannot_see_the_checkout(programs, tmp_path):
    page = f"""
```python
import closebell, shutil, sys
assert closebell.__file__.startswith({str(programs.parent)!r})
assert shutil.which("closebell") == {str(programs / "closebell")!r}
assert not {{{str(ROOT)!r}, {str(ROOT / "services")!r}}} & set(sys.path)
```
"""
    [step] = steps_in("page.md", page)

    Reader(tmp_path, programs).follow([step])


@pytest.mark.parametrize("page", WITH_THE_SERVICE)
def test_a_tutorial_with_the_service(page, programs, kafka, redis_url, tmp_path):
    """Its `closebell up` finds the tests' Kafka and Redis in the environment."""
    with Deployment(kafka, redis_url, tmp_path, port=free_port()) as deployment:
        Reader(tmp_path, programs, deployment).follow(steps_in(page, text_of(page)))


@pytest.mark.parametrize("page", WITH_NO_SERVER)
def test_a_tutorial_with_no_server(page, programs, tmp_path):
    Reader(tmp_path, programs).follow(steps_in(page, text_of(page)))


@pytest.mark.parametrize(
    ("page", "words", "patience"),
    [
        ("```sh\necho one two\n```\n\n```text\ntwo\none\n```", "did not show", 0.2),
        ("Save it as `go.sh`:\n\n```sh\nexit 3\n```\n\n```sh\nsh go.sh\n```", "exited with 3", 60),
        ("Go, and leave it running:\n\n```sh\ntrue\n```\n\n```text\nReady\n```", "stopped", 60),
    ],
    ids=["output", "status", "service"],
)
def test_a_wrong_tutorial_fails(page, words, patience, programs, tmp_path):
    reader = Reader(tmp_path, programs)
    reader.patience = patience

    with pytest.raises(AssertionError, match=words):
        reader.follow(steps_in("page.md", page))
