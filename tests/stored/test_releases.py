"""The code of the last release, taken from git, against today's: its results, data and client."""

import compileall
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import psutil
import pytest

from closebell.local.ports import free_port
from closebell.sample import SAMPLE
from tests.faults.all_of_up import is_alive
from tests.stored.specimen import EXTRAS
from tests.support.class_archive import java_options
from tests.support.command import COMMAND, ForkedChild, environment, json_lines, run
from tests.support.deployment import Deployment
from tests.support.desk import message
from tests.support.servers import until
from tests.support.streams import as_far_as, assert_same_across_releases, replayed

RELEASE = "93c110f"
READY = "Closebell is ready"

PROGRAM = """
import json
import closebell
from closebell.messages import Close, Index, IndexClose, Prices, Security, Split

with closebell.Client() as client:
    closes = client.subscribe("indexes")
    client.publish(
        *(Security(security=name, shares=100, country="US") for name in "AB"),
        Index(index="I", method="market_cap", countries=["US"]),
        Prices(prices={"A": 10, "B": 30}),
        Close(date="2024-06-03"),
        {"type": "split", "security": "A", "ratio": 2},
        Prices(prices={"A": 7}),
        Close(date="2024-06-04"),
        Split(security="NOBODY", ratio=2),
        Split(security="B", ratio=2, date="2024-07-01"),
    )
    client.wait()
    last = next(each for each in closes if str(each.date) == "2024-06-04")
    assert isinstance(last, IndexClose)
    closes.close()  # The released client does not do this itself.
    status = client.status()
    found = last.level, str(status.business_date), status.waiting_count, status.dead_letters
    print(json.dumps([closebell.__file__, *found]))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Variables with which a process runs the released code."""
    command = ["git", "archive", "--format=zip", RELEASE, "services"]
    archive = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[2])
    if archive.returncode:
        pytest.skip(f"this copy's git history lacks {RELEASE}")
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": str(folder / "services")}


def test_the_released_results_on_the_sample_are_reproduced(released):
    then, now = (json_lines(run("replay", SAMPLE, env=code).stdout) for code in (released, {}))

    assert len(then) > 2500
    # A later release may add outputs, and fields to an output.
    by_id = {output["id"]: output for output in now}
    for output in then:
        assert as_far_as(output, by_id[output["id"]]) == output


def test_the_released_client_works_against_this_service(released, service):
    variables = environment(**service.variables(), **released)
    command = [sys.executable, "-c", PROGRAM]

    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)

    assert done.returncode == 0, done.stderr
    source, *found = json.loads(done.stdout)
    assert source.startswith(released["PYTHONPATH"])
    assert found == [pytest.approx(1100), "2024-06-05", 1, 1]


def three_parts():
    """Return a stream whose last part needs what the first left in a snapshot."""
    sample = [json.loads(line) for line in SAMPLE.read_text().splitlines()]
    after = {sent["date"]: at + 1 for at, sent in enumerate(sample) if sent["type"] == "close"}
    start, stop, kill, end = (
        after[day] for day in ("2021-12-31", "2022-02-23", "2022-02-25", "2022-03-02")
    )
    splits = [message("split", security=name, ratio=4, date="2022-02-24") for name in ("KO", "LSE")]
    late = [
        message("portfolio", portfolio="FUND", date="2022-02-23", holdings={"KO": 7, "LSE": 90}),
        message("price", security="LSE", price=505, date="2022-02-23"),
        message("security", security="UNDEFINED", shares=1e9, country="US"),
    ]
    return (
        [*sample[:start], *EXTRAS, *splits, *sample[start:stop]],
        sample[stop:kill],
        [*late, *sample[kill:end]],
    )


@pytest.mark.servers
def test_a_folder_that_the_release_wrote_and_was_killed_on_opens_whole(released, tmp_path):
    first, second, third = three_parts()
    port, web_port = free_port(), free_port()
    with Deployment(f"127.0.0.1:{port}", "", tmp_path) as deployment:
        variables = deployment.variables(
            kafka="", data_dir=tmp_path, kafka_port=port, redis_port=free_port(), port=web_port
        )

        def up(messages, code):
            log = tmp_path / f"up-{len(deployment.children)}.log"
            child = ForkedChild("up", [*COMMAND, "up"], log, environment(**variables, **code))
            deployment.children.append(child)
            child.wait_until(lambda: READY in log.read_text())
            lines = "".join(f"{json.dumps(sent)}\n" for sent in messages)
            done = run("publish", "-", "--wait", stdin=lines, env=deployment.variables() | code)
            assert "rejected" in done.stderr, done.stderr
            return child

        released = released | {"JAVA_TOOL_OPTIONS": java_options(tmp_path)}
        planned = up(first, released)
        planned.process.terminate()  # A planned stop leaves a snapshot.
        assert planned.process.wait(120) == 0
        killed = up(second, released)
        family = psutil.Process(killed.process.pid).children(recursive=True)
        killed.kill()
        until(lambda: not any(map(is_alive, family)), what="the children to die with their parent")
        up(third, {})

        # The release sent no names, and Chevron has had no exposure since.
        names = f"http://127.0.0.1:{web_port}/api/v1/names"
        until(lambda: "Chevron" in httpx.get(names, trust_env=False).text, what="the names")

        assert_same_across_releases(deployment.outputs(), replayed([*first, *second, *third]))
