import gzip
import json
import signal
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest

from closebell.local.ports import free_port
from closebell.sample import SAMPLE
from tests.support.command import COMMAND, environment, json_lines, run
from tests.support.desk import message, security

ROUNDING = 1e-9


def test_the_sample_is_rebalanced_on_a_breach_and_complies_at_every_close():
    done = run("replay", "-", stdin=run("sample").stdout)

    outputs = json_lines(done.stdout)
    assert done.returncode == 0
    # The sample's two targets that are outside its universe.
    assert done.stderr.splitlines()[0].endswith("results: unknown party to a deal (2).")
    assert outputs.of("rebalance", reason="breach")
    assert {each["company"] for each in outputs.of("exposure", event_flag=1)} == {
        "AMD",
        "PFE",
        "JNJ",
    }
    closes = outputs.of("index_close", index="US-20-10/40")
    assert len(closes) == 250
    for weights in (close["weights"].values() for close in closes):
        assert max(weights) <= 0.1 + ROUNDING
        assert sum(weight for weight in weights if weight > 0.05 + ROUNDING) <= 0.4 + ROUNDING


def test_replay_reads_gzip_goes_on_past_a_bad_line_and_exits_with_1(tmp_path):
    lines = [json.dumps(security("A")), '{"type": "splat"}', json.dumps(security("B"))]
    (path := tmp_path / "input.gz").write_bytes(gzip.compress("\n".join(lines).encode()))

    done = run("replay", path)

    assert done.returncode == 1
    assert done.stderr.startswith(f'{path}, line 2: type: "splat" is not an input type')
    assert [output["type"] for output in json_lines(done.stdout)] == [
        "exposure",
        "dead_letter",
        "exposure",
    ]


@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        (["replay", "no-such-file"], {}, "no such file"),
        (["replay", SAMPLE, "--warning-headroom", "3"], {}, "--warning-headroom: "),
        (["replay", SAMPLE], {"CLOSEBELL_CALENDAR": "NOWHERE"}, "not a known exchange"),
        (["status", "--kafka", "nonsense"], {}, "HOST:PORT"),
        (["status"], {"CLOSEBELL_KAFKA": "127.0.0.1:{free}"}, "cannot be reached"),
        (["up", "--data-dir", "{folder}", "--port", "{taken}"], {}, "is in use"),
        (
            ["up", "--data-dir", "{folder}", "--port", "{free}", "--kafka-port", "{taken}"],
            {},
            "--kafka-port",
        ),
        (["up", "--data-dir", "{folder}", "--close-at", "teatime"], {}, "--close-at"),
    ],
)
def test_a_wrong_call_gets_one_line_and_the_status_2(tmp_path, arguments, variables, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        values = {"free": free_port(), "taken": taken.getsockname()[1], "folder": tmp_path}
        done = run(
            *(str(argument).format(**values) for argument in arguments),
            env={name: value.format(**values) for name, value in variables.items()},
        )

    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert words in line


def test_a_failed_download_gets_one_line_and_leaves_nothing_half_done(tmp_path, monkeypatch):
    import jgo

    from closebell.local import toolchain
    from closebell.settings import SetupError

    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setenv("CLOSEBELL_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(jgo, "resolve", offline)

    with pytest.raises(SetupError, match="Kafka could not be downloaded"):
        toolchain.kafka_jars(print)
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


@pytest.mark.parametrize("arguments", [["--help"], ["replay", SAMPLE]])
def test_help_and_replay_import_no_pandas_kafka_faust_or_web_code(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())

    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert "pandas" not in imported
    assert not imported & {"kafka", "aiokafka", "faust", "redis", "fastapi", "uvicorn", "aiohttp"}
    assert not [
        name for name in imported if name.startswith(("closebell.streaming", "closebell.web"))
    ]


def test_version_prints_what_the_project_declares_and_loads_no_command():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]

    done = run("--version", env={"PYTHONVERBOSE": "1"})

    assert (done.returncode, done.stdout) == (0, f"closebell {project['version']}\n")
    assert "import 'closebell.cli.app'" in done.stderr
    assert "import 'closebell.cli.commands." not in done.stderr
    assert "import 'numpy'" not in done.stderr


def test_publish_says_what_was_rejected_or_is_waiting_and_dead_letters_sends_it_again(service):
    published = service.command(
        *("publish", "-", "--wait"),
        stdin=[
            security("A"),
            message("close", date="2024-06-03"),
            message("price", security="A", price=-1),
            message("deletion", security="B"),
            message("split", security="A", ratio=2, date="2024-07-01"),
        ],
    )

    assert published.returncode == 1
    for words in (
        "-, line 3: price: -1 is not above zero",
        '-, line 4: security: no security or company is known as "B"',
        "Published 4 messages; 2 rejected.",
        "split A, dated 2024-07-01, waits for the close before 2024-07-01",
    ):
        assert words in published.stderr
    status = service.command("status").stdout
    assert "Business date: 2024-06-04" in status
    assert "1 message waiting" in status

    letter = json_lines(service.command("dead-letters").stdout).one("dead_letter")
    service.send(security("B"))
    assert service.command("dead-letters", "--republish").returncode == 2
    assert service.command("dead-letters", letter["id"], "--republish").returncode == 0
    exposures = service.command("subscribe", "exposures", "--from-beginning", "--exit")
    assert json_lines(exposures.stdout).one("exposure_deleted")["company"] == "B"


@pytest.mark.servers
def test_the_demo_shows_a_screenful_keeps_serving_and_leaves_nothing_behind(tmp_path):
    port = free_port()
    with subprocess.Popen(
        [*COMMAND, "demo", "--kafka-port", str(port), "--port", str(free_port())],
        stdout=subprocess.PIPE,
        text=True,
        env=environment(),
        cwd=tmp_path,
    ) as demo:
        try:
            screen = ""
            while "closebell subscribe" not in screen:
                screen += (line := demo.stdout.readline())
                assert line, screen
            children = psutil.Process(demo.pid).children(recursive=True)
            status = run("status", "--json", "--kafka", f"127.0.0.1:{port}")
        finally:
            demo.send_signal(signal.SIGTERM)

    assert demo.returncode == 0
    assert len(screen.splitlines()) <= 40
    for words in (
        "Exposure updates",
        "1 pre-event",
        "Breaches rebalanced",
        "Breach alerts",
        "ready",
    ):
        assert words in screen
    assert json.loads(status.stdout)["business_date"] == "2022-12-29"
    assert len(children) >= 5
    assert not any(child.is_running() for child in children)
    assert not list(tmp_path.iterdir())
