"""Every Python and shell example in the docs does what its page says.

An example that no test here takes is run as it stands, and must succeed and print something.
Those that need the service share one, in the order of this file.
"""

import json
import re
import shlex
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest
import typer

from benchmarks.__main__ import FURTHER, USUAL
from closebell.cli.app import build_app
from closebell.local.ports import free_port
from closebell.sample import SAMPLE
from tests.backtest.market import market
from tests.feeds.sources import Sources
from tests.project.examples import EXAMPLES, ROOT, examples_in, find, text_of
from tests.project.terminal import Terminal
from tests.readers.test_xbrl import JAPAN, US, instance
from tests.support.command import json_lines
from tests.support.deployment import Deployment
from tests.support.desk import message, security
from tests.support.servers import until
from tests.web.test_webhooks import Receiver

MAKE_DEMO = find("README.md", "make demo")
MAKE_BENCH = find("benchmarks.md", "make bench")
SIMULATION = find("testing.md", "tests.faults.simulation")
CANNOT_RUN = {
    MAKE_DEMO: "Both install packages. One takes the default ports, and one runs this test.",
    MAKE_BENCH: "The target installs packages, and takes half an hour.",
    SIMULATION: "Ten thousand schedules take minutes.",
}
WEBHOOKS = find("web.md", "closebell up")
TAKEN = {WEBHOOKS, *CANNOT_RUN}

HOLDINGS = "Ticker,Name,Quantity,Price\nBIG,Big Inc,300,10\n" + "".join(
    f"S{n},Small {n} Inc,20,10\n" for n in range(35)
)


def taking(page, words):
    """Give a test its `example`."""
    TAKEN.add(example := find(page, words))
    return pytest.mark.parametrize("example", [example], ids=str)


def json_in(text):
    """Return the JSON Lines among other lines."""
    return json_lines("\n".join(re.findall(r"^\{.*", text, re.MULTILINE)))


@pytest.fixture
def offline(tmp_path):
    return Terminal(tmp_path)


@pytest.fixture(scope="module")
def receivers():
    """One in place of each of the outside hosts in the example of webhooks."""
    with Receiver(200) as slack, Receiver(200) as one, Receiver(200) as two:
        yield {"hooks.slack.com": slack, "one.example": one, "two.example": two}


@pytest.fixture(scope="module")
def demo(kafka, redis_url, receivers, tmp_path_factory):
    """The service as `make demo` leaves it. The docs' own `closebell up` starts it."""
    example = WEBHOOKS.replacing("https://", "http://")
    for host, receiver in receivers.items():
        example = example.replacing(host, f"127.0.0.1:{receiver.server_port}")
    folder = tmp_path_factory.mktemp("demo")
    with (
        Deployment(kafka, redis_url, folder, port=free_port()) as deployment,
        Terminal(folder, deployment).start(example) as up,
    ):
        up.await_output(lambda text: "Closebell is ready" in text)
        deployment.send(*map(json.loads, SAMPLE.read_text().splitlines()))
        yield deployment


@pytest.fixture
def online(demo, tmp_path):
    return Terminal(tmp_path, demo)


def test_each_webhook_gets_every_alert_in_its_format(demo, receivers):
    count = len(demo.outputs("breach-alerts"))
    slack, one, two = receivers.values()

    until(lambda: all(len(each.taken) >= count for each in (slack, one, two)))

    headline = "Twenty US companies, capped [US-20-10/40] has breached 10/40"
    assert any(headline in each["text"] for each in slack.taken)
    assert ("US-20-10/40", "firing") in one.alerts()
    assert one.alerts() == two.alerts()


@taking("README.md", "closebell explain AMD")
def test_the_tour_explains_a_company_and_rebalances_a_breach_at_the_close(example, online):
    done = online.run(example)

    outputs = json_in(done.stdout)
    assert done.stdout.startswith("AMD, ")
    assert "XLNX" in done.stdout.partition("{")[0]
    breach = outputs.one("breach_alert", date="2022-12-29", status="breached", at_close=False)
    assert list(breach["breaches"][0]["groups"]) == ["AAPL"]
    rebalance = outputs.one("rebalance", date="2022-12-29", reason="breach")
    assert rebalance["weights"]["AAPL"] == pytest.approx(0.09)


@taking("commands.md", "Client(")
def test_the_client_prints_the_acquirers_new_exposure_and_exits(example, demo, online):
    company, share = online.run(example).stdout.split()

    exposure = demo.outputs("exposures").one("exposure", company="KO", event_flag=1)
    assert (company, float(share)) == ("KO", exposure["countries"]["US"])


@taking("messages.md", "KafkaConsumer")
def test_a_plain_client_reads_from_the_start_to_the_result_of_its_deal(example, online):
    with online.start(example) as running:
        running.await_output(lambda text: re.search("'MSFT'.*'cause': 'acquisition'", text))

    assert "'company': 'AAPL'" in running.stdout


@taking("web.md", "/api/v1/messages")
def test_a_deal_posted_with_curl_gets_a_receipt_and_takes_effect(example, demo, online):
    [receipt] = json.loads(online.run(example).stdout)["receipts"]

    demo.client.wait()
    assert receipt["topic"].endswith("corporate-events")
    assert demo.outputs("exposures").last("exposure", company="PEP")["cause"] == "acquisition"


@taking("web.md", "/api/v1/stream")
def test_curl_follows_the_topics_that_it_names(example, demo, online):
    with online.start(example) as running:
        running.await_output(lambda text: "retry:" in text)
        demo.send(security("NEW"), message("portfolio", portfolio="Mine", holdings={"AAPL": 1}))
        running.await_output(lambda text: re.search('"Mine".*\\n', text))

    events = re.findall(r"^event: (.*)\ndata: (.*)\n", running.stdout, re.MULTILINE)
    assert {name for name, _ in events} <= {"breach_alert", "rebalance"}
    alerts = json_lines("\n".join(data for _, data in events))
    assert alerts.one("breach_alert", index="Mine")["status"] == "breached"


@taking("live.md", "closebell.faust")
def test_a_faust_application_prints_the_alerts_from_the_start(example, online):
    (online.folder / "desk.py").write_text(online.script(example))
    command = re.search(r"`(faust -A desk .*?)`", text_of(example.page))[1]

    with online.start(replace(example, language="sh", text=f"{command} 2>&1")) as running:
        running.await_output(lambda text: "US-20-10/40 breached" in text)


@taking("operations.md", "closebell dead-letters")
def test_a_dead_letter_is_listed_and_goes_through_once_its_label_is_taught(example, demo, online):
    segments = [{"name": "Pac Rim Ops", "revenue": 100}]
    demo.send(
        message("segments", company="RIM", period_end="2021-12-31", segments=segments),
        message("alias", label="Pac Rim Ops", countries=["JP"]),
    )

    done = online.run(example)

    assert "Pac Rim Ops" in json_lines(done.stdout).one("dead_letter")["error"]
    assert demo.outputs("exposures").one("exposure", company="RIM")["countries"] == {"JP": 1}


@taking("exposure.md", "closebell export")
def test_the_service_and_a_replay_export_the_same_five_files(example, online):
    shutil.copy(SAMPLE, online.folder / "sample.jsonl")
    exports = []

    for command in example.commands():
        online.run(command)
        exports.append({path.name: path.read_text() for path in online.folder.glob("files/*")})
        shutil.rmtree(online.folder / "files")

    from_service, from_files = exports
    assert from_service == from_files
    assert len(from_files) == 10
    assert "|KO|" in from_files["2022-03-segments.psv"]
    assert "<row " in from_files["2022-03-segments.xml"]


@taking("README.md", "closebell replay")
def test_the_sample_is_replayed_and_a_fund_is_capped_with_no_server(example, offline):
    (offline.folder / "holdings.csv").write_text(HOLDINGS)

    replayed, _, capped = offline.run(example).stdout.rstrip().rpartition("\n{")

    assert len(json_lines(replayed).of("index_close", index="US-20")) == 250
    verdict = json.loads("{" + capped)
    assert (verdict["complied"], verdict["weights"]["BIG"]) == (False, pytest.approx(0.09))


@taking("funds.md", "closebell check")
def test_a_fund_is_checked_as_it_is_and_after_orders(example, offline):
    holdings = HOLDINGS.replace("BIG,Big Inc,300,10", "NVDA,Nvidia,6000,0.01\nAMD,Amd,5000,0.01")
    (offline.folder / "holdings.csv").write_text(holdings)
    (offline.folder / "issuers.csv").write_text("security,group\nNVDA,Chips\nAMD,Chips\n")

    before, after, _ = (offline.run(command).stdout for command in example.commands())

    assert (
        json.loads(after)["room"]["NVDA"]["amount"] > json.loads(before)["room"]["NVDA"]["amount"]
    )
    assert "Chips" in (offline.folder / "verdict.html").read_text()


@taking("exposure.md", "closebell explain KO")
def test_a_filing_is_explained_from_a_file(example, offline):
    done = offline.run(example)

    assert done.stdout.startswith("KO, from its filing")
    assert '"International" (25,645,000,000) is Rest of the World' in done.stdout


@taking("files.md", "closebell convert")
def test_holdings_a_filing_and_tables_are_read_as_they_come(example, offline):
    for name, text in {
        "EWT_holdings.csv": HOLDINGS,
        "aapl-20230930_htm.xml": instance((60, US), (40, JAPAN), symbol="AAPL"),
        "securities.csv": "security,shares,country\nA,100,US\n",
        "index.json": json.dumps(
            message("index", index="I", method="market_cap", securities=["A"])
        ),
        "events.csv": "type,date,security,ratio\nsplit,2024-06-04,A,2-for-1\n",
        "prices.csv": "date,security,price\n2024-06-03,A,10\n2024-06-04,A,5.5\n",
    }.items():
        (offline.folder / name).write_text(text)

    capped, converted, replayed = (offline.run(command).stdout for command in example.commands())

    assert json.loads(capped)["breaches"][0]["groups"] == {"BIG": pytest.approx(0.3)}
    filing = json_lines(converted).one("segments", company="AAPL")
    assert [segment["revenue"] for segment in filing["segments"]] == [60, 40]
    levels = [close["level"] for close in json_lines(replayed).of("index_close")]
    assert levels == pytest.approx([1000, 1100])


@taking("feeds.md", "closebell fetch sec")
def test_a_fetched_filing_is_explained_with_no_server(example, tmp_path):
    with Sources() as sources:
        for ticker in ("AAPL", "MSFT"):
            sources.file(sources.company(ticker), "10-K", "2025-02-10", "2024-12-31")
        variables = {
            f"CLOSEBELL_{k.upper()}": str(v) for k, v in sources.settings(tmp_path).items()
        }
        done = Terminal(tmp_path, SimpleNamespace(variables=lambda: variables)).run(example)

    assert done.stdout.startswith("AAPL, from its filing")
    assert "Japan" in done.stdout


@taking("fundamentals.md", "closebell replay")
def test_the_ratios_are_those_that_the_page_states(example, offline):
    page = text_of(example.page)
    sentence = re.search(r"message in the output has (.*?)\.\s", page, re.DOTALL)[1]
    stated = {name: float(value) for name, value in re.findall(r"`(\w+)` ([\d.]*\d)", sentence)}

    ratios = json_lines(offline.run(example).stdout).last("security_ratios")

    assert len(stated) >= 4
    assert {name: ratios[name] for name in stated} == pytest.approx(stated)


@taking("backtests.md", "prices.csv")
def test_a_back_test_with_its_chart_takes_five_lines(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices, shares = market()
    prices.rename_axis(columns="security").stack().rename("price").to_csv("prices.csv")
    shares.to_csv("shares.csv", index=False)
    *statements, shown = example.text.splitlines()

    exec("\n".join(statements), names := {})
    result = eval(shown, names)

    assert len(statements) < 5
    assert result.notes == ()
    assert result.levels.shape == (len(prices), 2)
    assert result.weights("US-10/40").max().max() <= 0.1 < result.weights("US").max().max()
    assert re.search("<svg .*Rebalances of US-10/40", result._repr_html_())


@taking("backtests.md", "result.statistics")
def test_an_index_is_added_to_the_sample(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "sample.jsonl")

    with pytest.warns(UserWarning, match="outside the universe"):
        exec(example.script(), {})

    assert re.search(r"US-20-15% +-0\.\d+ +0\.\d+", capsys.readouterr().out)


@taking("backtests.md", "--out")
def test_a_replay_writes_its_tables_and_its_report(example, offline):
    paths = offline.run(example).stdout.split()

    assert {"backtest/levels.csv", "backtest/weights.csv", "backtest/report.html"} <= set(paths)
    assert len((offline.folder / "backtest/levels.csv").read_text().splitlines()) == 251


def last_commands(example, terminal):
    """Return what each of an example's make targets ends with, running none of it."""
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, terminal.folder)
    dry = [
        replace(example, text=f"make --dry-run --no-print-directory {line.removeprefix('make ')}")
        for line in example.text.splitlines()
    ]
    return [shlex.split(terminal.run(each).stdout.splitlines()[-1]) for each in dry]


def test_the_first_make_targets_run_the_demo_and_the_tests(offline):
    (program, name, *flags), tests = last_commands(MAKE_DEMO, offline)

    assert (program, name, tests[0]) == (".venv/bin/closebell", "demo", ".venv/bin/pytest")
    command = typer.main.get_command(build_app(name)).commands[name]
    assert command.make_context(name, flags).params["stop"] is False


def test_the_benchmarks_that_are_named_exist(offline):
    every, some = last_commands(MAKE_BENCH, offline)

    assert every == some[:3] == [".venv/bin/python", "-m", "benchmarks"]
    assert set() < set(some[3:]) <= {*USUAL, *FURTHER}


def test_the_simulation_runs_a_shorter_range_of_seeds(offline):
    done = offline.run(SIMULATION.replacing(" 0 9999", " 0 1"))

    assert done.stdout == "2 schedules gave the results of a replay.\n"


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each not in TAKEN], ids=str)
def test_any_other_example_succeeds_and_shows_something(example, online):
    assert example.language in ("python", "sh", "console"), "name the block's language"

    done = online.run(example)

    assert done.stdout or done.stderr or example.stated_values()


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("```python\nx = 1\nx + 1  # 3\n```", "AssertionError: 2"),
        ("```sh\nfalse | cat\necho on\n```", "exited with 1"),
        ("- A list\n  ```console\n  $ echo one\n  two\n  ```", "did not print 'two'"),
        ("```sh\necho https://one.example/hook\n```", "beyond the tests' servers"),
        ("```sh\necho localhost:9092\n```", "beyond the tests' servers"),
    ],
    ids=["value", "status", "output", "outside host", "default port"],
)
def test_a_wrong_example_is_found_and_fails(block, words, offline):
    [example] = examples_in("page.md", f"Words.\n\n{block}\n\n```json\n{{}}\n```\n")

    with pytest.raises(AssertionError, match=words):
        offline.run(example)
