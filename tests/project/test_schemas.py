import json
from pathlib import Path

from jsonschema import Draft202012Validator

from closebell.sample import SAMPLE
from schemas import generate
from tests.support.streams import replayed

FOLDER = Path(generate.__file__).parent


def validators(kind):
    schemas = {path.stem: json.loads(path.read_text()) for path in (FOLDER / kind).iterdir()}
    for schema in schemas.values():
        Draft202012Validator.check_schema(schema)
    return {name: Draft202012Validator(schema) for name, schema in schemas.items()}


def test_the_schemas_are_not_stale():
    stored = {
        path.relative_to(FOLDER).as_posix(): path.read_text(encoding="utf-8")
        for path in FOLDER.rglob("*.json")
    }

    assert stored == generate.documents(), "run `make schemas`"


def test_the_sample_and_its_outputs_match_the_schemas():
    inputs = [json.loads(line) for line in SAMPLE.read_text().splitlines()]
    latest = {
        (each["type"], each.get("status"), each.get("cause")): each for each in replayed(inputs)
    }

    for kind, messages in (("inputs", inputs), ("outputs", latest.values())):
        by_type = validators(kind)
        for message in messages:
            by_type[message["type"]].validate(message)
    assert len({kind for kind, _, _ in latest}) >= 8


def test_the_schema_of_an_input_refuses_what_the_service_refuses():
    price = validators("inputs")["price"]
    good = {"type": "price", "security": "A", "price": 1}

    assert price.is_valid(good)
    assert not price.is_valid(good | {"price": 0})
    assert not price.is_valid(good | {"colour": "red"})
    assert not price.is_valid({"security": "A", "price": 1})
