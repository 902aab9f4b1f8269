"""`closebell explain` and `closebell export`."""

import csv
import json
from xml.etree import ElementTree

import pytest

from tests.exposure.filings import filing
from tests.support.command import json_lines, run
from tests.support.desk import Desk, message, security

NAME = 'A|B <"&">\nC'
MESSAGES = [
    security("S", company=NAME),
    filing({"US": 50, "Other": 10, "Total Americas": 60, "EMEA": 40, "\x1b[2J": 1}, company=NAME),
    message("index", index="W", method="market_cap", securities=["S"]),
    message("price", security="S", price=10, date="2024-05-31"),
    message("close", date="2024-05-31"),
    filing({"Japan": 1}, company=NAME, period_end="2024-03-31", date="2024-06-20"),
]
JUNE = message("close", date="2024-06-28")


@pytest.fixture
def stream(tmp_path):
    def write(*messages):
        path = tmp_path / "stream.jsonl"
        path.write_text("".join(f"{json.dumps(each)}\n" for each in messages))
        return path

    return write


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="|"))


def test_export_writes_five_files_twice_and_names_stay_text(stream, tmp_path):
    result = run("export", stream(*MESSAGES, JUNE), "--month", "2024-05", "--out", tmp_path / "out")

    assert result.returncode == 0, result.stderr
    assert len(result.stdout.splitlines()) == len(list((tmp_path / "out").iterdir())) == 10
    for path in (tmp_path / "out").glob("*.psv"):
        elements = ElementTree.parse(path.with_suffix(".xml")).getroot()
        filled = [{name: text for name, text in row.items() if text} for row in rows_of(path)]
        assert filled == [element.attrib for element in elements] != []
    rows = rows_of(tmp_path / "out" / "2024-05-country-exposures.psv")
    published = Desk().send(*MESSAGES).last("exposure")["countries"]
    assert {row["company"] for row in rows} == {NAME}
    assert {row["country"]: float(row["exposure"]) for row in rows} == pytest.approx(
        published, abs=1e-14
    )


@pytest.mark.parametrize(
    ("messages", "options", "complaint"),
    [
        (MESSAGES[:2], [], "No month has ended"),
        (MESSAGES, ["--month", "2023-01"], "the last is 2024-05"),
        (MESSAGES, ["--month", "May"], "YYYY-MM"),
    ],
)
def test_export_says_when_it_has_no_such_month(stream, messages, options, complaint):
    result = run("export", stream(*messages), *options)

    assert result.returncode == 2
    assert complaint in result.stderr


def test_explain_shows_how_each_line_became_countries(stream):
    result = run("explain", NAME, stream(*MESSAGES))

    assert result.returncode == 0, result.stderr
    assert '10.00%  "Other" (10) is Rest of Americas\n            by GDP: CA ' in result.stdout
    assert '"Total Americas" (60) is a sum that other lines hold already' in result.stdout
    assert '"\\x1b[2J" (1) is not a known place' in result.stdout


def test_explain_suggests_the_nearest_company(stream):
    result = run("explain", "acme", stream(filing({"US": 1}, company="ACME")))

    assert (result.returncode, result.stdout) == (2, "")
    assert 'Did you mean "ACME"?' in result.stderr


def test_the_samples_emea_share_comes_out_as_filed():
    [*_, filed] = messages = json_lines(run("sample").stdout).of("segments", company="BAC")
    revenue = next(each["revenue"] for each in filed["segments"] if "Africa" in each["name"])

    exposure = Desk().send(*messages).last("exposure")

    assert exposure["regions"]["EMEA"] == pytest.approx(revenue / filed["total_revenue"], abs=1e-12)


def test_both_commands_read_a_running_service(service, tmp_path):
    service.send(*MESSAGES, JUNE)

    explained = service.command("explain", NAME)
    exported = service.command("export", "--out", tmp_path / "out")

    assert '100.00%  "Japan" (1) is Japan' in explained.stdout, explained.stderr
    assert exported.returncode == 0, exported.stderr
    assert rows_of(tmp_path / "out" / "2024-06-country-exposures.psv")[0]["country"] == "JP"
