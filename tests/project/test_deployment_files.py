"""What can be checked of the deployment files with no container engine."""

import re
from pathlib import Path
from urllib.request import urlopen

import pytest
import typer
import yaml

from closebell.cli.app import build_app
from closebell.local.toolchain import KAFKA_VERSION
from tests.support.servers import until

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
RUN = typer.main.get_command(build_app()).commands["run"]
CONTAINERS = [
    document["spec"]["template"]["spec"]["containers"][0]
    for path in sorted((ROOT / "deploy" / "kubernetes").iterdir())
    for document in yaml.safe_load_all(path.read_text())
    if document["kind"] == "Deployment"
]


@pytest.mark.parametrize(
    "commands",
    [
        [service["command"] for service in COMPOSE["services"].values() if "build" in service],
        [container["args"] for container in CONTAINERS],
    ],
    ids=["compose", "kubernetes"],
)
def test_every_service_is_deployed_with_a_command_that_parses(commands):
    names = {RUN.make_context("run", command[1:]).params["name"] for command in commands}

    assert names == {"intake", "engine", "cache", "web", "webhooks"}


def test_every_variable_is_a_setting():
    files = [ROOT / "docker-compose.yml", *(ROOT / "deploy" / "kubernetes").iterdir()]
    used = {
        name.lower() for path in files for name in re.findall(r"CLOSEBELL_(\w+)", path.read_text())
    }

    assert {"kafka", "redis"} <= used <= {parameter.name for parameter in RUN.params}


def test_compose_runs_the_kafka_that_the_tests_run():
    assert COMPOSE["services"]["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


def test_every_metric_in_the_alert_rules_is_served(deployment):
    rules = yaml.safe_load((ROOT / "deploy" / "alerts.yaml").read_text())["groups"][0]["rules"]
    wanted = {name for rule in rules for name in re.findall(r"closebell_\w+", rule["expr"])}
    children = deployment.start("intake", "engine", "cache", "web")
    deployment.send({"type": "close", "date": "2024-06-03"})

    def served():
        pages = "".join(urlopen(f"{child.url}/metrics").read().decode() for child in children)
        return set(re.findall(r"^closebell_\w+", pages, re.MULTILINE))

    until(lambda: wanted <= served(), what=wanted)
    assert len(wanted) >= 7
