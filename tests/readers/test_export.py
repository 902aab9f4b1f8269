import csv
import json

import pytest

from closebell.reports.cells import not_a_formula
from tests.readers.running import invoke
from tests.support.desk import message


def test_no_text_in_the_exported_csv_can_run_as_a_formula(tmp_path):
    segments = [{"name": "Japan", "revenue": 10}, {"name": "Eliminations", "revenue": -1}]
    messages = [
        message("segments", company="=1+1;@A", period_end="2023-12-31", segments=segments),
        message("close", date="2024-05-31"),
    ]
    (path := tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, messages)))
    paths = invoke("export", path, "--csv", "--out", tmp_path).stdout.splitlines()
    rows = list(csv.DictReader((tmp_path / "2024-05-segments.csv").read_text().splitlines()))

    assert len(paths) == 5
    assert {(row["company"], row["revenue"]) for row in rows} == {
        ("'=1+1;'@A", "10"),
        ("'=1+1;'@A", "-1"),
    }
    invoke("export", path, "--out", tmp_path)
    assert "|=1+1;@A|" in (tmp_path / "2024-05-segments.psv").read_text()


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        (" =1", "' =1"),
        ('"=1', "'\"=1"),
        ("\uff1d1", "'\uff1d1"),
        ("a\t@b\n+c;-d", "a\t'@b\n'+c;'-d"),
        ("BRK-B; a=b", "BRK-B; a=b"),
    ],
)
def test_a_formula_is_disarmed_wherever_a_cell_could_start(text, safe):
    assert not_a_formula(text) == safe
