"""What can be checked of the deployment files with no container engine."""

import re
import tomllib
from pathlib import Path
from urllib.request import urlopen

import pytest
import typer
import yaml

from closebell.cli.app import build_app
from closebell.local.ports import free_port
from closebell.local.toolchain import KAFKA_VERSION
from closebell.settings import ServiceSettings
from closebell.streaming.hosting import host, supervisor
from tests.support.deployment import answers
from tests.support.desk import security
from tests.support.servers import until

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
RUN = typer.main.get_command(build_app()).commands["run"]
KUBERNETES = ROOT / "deploy" / "kubernetes"
KUSTOMIZATION = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())
MANIFESTS = sorted((KUBERNETES / "resources").iterdir())
SECRETS = KUBERNETES / "secrets.env.example"


def resources(kind, paths=MANIFESTS):
    """Return the `spec` of each resource of a kind, by its service."""
    return {
        document["metadata"]["name"].removeprefix("closebell-"): document.get("spec")
        for path in paths
        for document in yaml.safe_load_all(path.read_text())
        if document["kind"] == kind
    }


def settings_in(lines):
    pairs = (line.split("=", 1) for line in lines if line.startswith("CLOSEBELL_"))
    return {name.removeprefix("CLOSEBELL_").lower(): value for name, value in pairs}


APPLIED = [KUBERNETES / name for name in KUSTOMIZATION["resources"]]
SETTINGS = settings_in(KUSTOMIZATION["configMapGenerator"][0]["literals"])
DEPLOYMENTS = resources("Deployment")
PODS = {name: deployment["template"]["spec"] for name, deployment in DEPLOYMENTS.items()}
CONTAINERS = {name: pod["containers"][0] for name, pod in PODS.items()}


@pytest.mark.parametrize(
    "commands",
    [
        [service["command"] for service in COMPOSE["services"].values() if "build" in service],
        [container["args"] for container in CONTAINERS.values()],
    ],
    ids=["compose", "kubernetes"],
)
def test_every_service_is_deployed_with_a_command_that_parses(commands):
    names = {RUN.make_context("run", command[1:]).params["name"] for command in commands}

    assert names == {"intake", "engine", "cache", "follower", "web", "webhooks", "feeds"}


def test_every_variable_is_a_setting():
    files = [ROOT / "docker-compose.yml", KUBERNETES / "kustomization.yaml", SECRETS, *MANIFESTS]
    used = {
        name.lower() for path in files for name in re.findall(r"CLOSEBELL_(\w+)", path.read_text())
    }

    assert {"kafka", "redis"} <= used <= {parameter.name for parameter in RUN.params}


def test_compose_runs_the_kafka_that_the_tests_run():
    assert COMPOSE["services"]["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


def test_no_manifest_lies_where_it_could_be_applied_without_its_settings():
    read_by_kubectl = {".json", ".yaml", ".yml"}

    found = [path.name for path in KUBERNETES.iterdir() if path.suffix in read_by_kubectl]

    assert found == ["kustomization.yaml"]


def test_all_is_applied_but_webhooks_and_feeds_which_would_have_nothing_to_do():
    assert sorted(APPLIED) == [path for path in MANIFESTS if path.stem not in ("webhooks", "feeds")]
    assert set(resources("Deployment", APPLIED)) == set(DEPLOYMENTS) - {"webhooks", "feeds"}


def test_the_namespace_is_made_with_the_rest():
    assert list(resources("Namespace", APPLIED)) == [KUSTOMIZATION["namespace"]]


def test_the_image_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [image] = KUSTOMIZATION["images"]

    assert image["newTag"] == project["version"]
    assert {container["image"] for container in CONTAINERS.values()} == {image["name"]}


def test_the_secret_is_made_with_the_rest_from_a_file_that_git_ignores():
    [generator] = KUSTOMIZATION["secretGenerator"]
    secrets = settings_in(SECRETS.read_text().splitlines())

    assert generator["envs"] == [SECRETS.stem]
    assert f"deploy/kubernetes/{SECRETS.stem}" in (ROOT / ".gitignore").read_text().split()
    assert {"redis", "kafka_password", "read_token"} <= set(secrets) - set(SETTINGS)
    assert set(secrets.values()) == {""}, "an example's password would come into use"


@pytest.mark.parametrize("service", DEPLOYMENTS)
def test_a_changed_setting_or_secret_restarts_the_service(service):
    [settings], [secret] = KUSTOMIZATION["configMapGenerator"], KUSTOMIZATION["secretGenerator"]

    assert "disableNameSuffixHash" not in str(KUSTOMIZATION)
    assert CONTAINERS[service]["envFrom"] == [
        {"configMapRef": {"name": settings["name"]}},
        {"secretRef": {"name": secret["name"]}},
    ]


@pytest.mark.parametrize("service", sorted(set(DEPLOYMENTS) - {"web"}))
def test_every_old_worker_stops_before_a_new_one_starts(service):
    assert DEPLOYMENTS[service]["strategy"] == {"type": "Recreate"}


@pytest.mark.parametrize("service", ["intake", "engine", "web"])
def test_draining_a_node_leaves_a_replica_at_work_and_can_finish(service):
    deployment = DEPLOYMENTS[service]
    budget = resources("PodDisruptionBudget", APPLIED)[service]
    [spread] = PODS[service]["topologySpreadConstraints"]

    assert budget["selector"] == spread["labelSelector"] == deployment["selector"]
    assert 0 < budget["maxUnavailable"] < deployment["replicas"]
    assert budget["unhealthyPodEvictionPolicy"] == "AlwaysAllow"
    assert spread["whenUnsatisfiable"] == "ScheduleAnyway"


@pytest.mark.parametrize("service", DEPLOYMENTS)
def test_no_probe_kills_a_service_that_is_slow_to_start_or_busy(service):
    startup, liveness = (CONTAINERS[service][f"{kind}Probe"] for kind in ("startup", "liveness"))
    patience = ServiceSettings.model_fields["patience_seconds"].default

    assert startup["periodSeconds"] * startup["failureThreshold"] >= patience
    for probe in (startup, liveness):
        # Not /readyz, which fails for as long as a snapshot is loading.
        assert probe["httpGet"]["path"] == "/healthz"
        assert probe["timeoutSeconds"] >= 10


@pytest.mark.parametrize("service", DEPLOYMENTS)
def test_the_grace_outlasts_the_wait_for_a_last_snapshot_and_for_leaving_the_group(service):
    longest = supervisor._STOP_SECONDS + host._STOP_SECONDS

    assert PODS[service]["terminationGracePeriodSeconds"] >= longest + 10


@pytest.mark.parametrize("service", DEPLOYMENTS)
def test_the_root_is_read_only_and_temporary_files_have_a_place(service):
    [mount], [volume] = CONTAINERS[service]["volumeMounts"], PODS[service]["volumes"]

    assert CONTAINERS[service]["securityContext"]["readOnlyRootFilesystem"]
    assert mount == {"name": volume["name"], "mountPath": "/tmp"}
    assert "emptyDir" in volume


def test_a_first_start_in_which_every_replica_creates_the_topics_loses_none(deployment):
    deployment.settings |= {name: SETTINGS[name] for name in ("price_partitions", "shards")}

    children = [
        deployment.spawn(service)
        for service in ("intake", "engine", "cache")
        for _ in range(DEPLOYMENTS[service]["replicas"])
    ]

    for child in children:
        child.wait_until(lambda child=child: answers(f"{child.url}/readyz"))
    deployment.send(security("A"))
    assert deployment.outputs("exposures").one("exposure")["company"] == "A"
    assert all(child.is_running for child in children)


def test_every_metric_in_the_alert_rules_is_served(deployment):
    rules = yaml.safe_load((ROOT / "deploy" / "alerts.yaml").read_text())["groups"][0]["rules"]
    wanted = {name for rule in rules for name in re.findall(r"closebell_\w+", rule["expr"])}
    children = deployment.start(
        "intake",
        "engine",
        "cache",
        "web",
        "webhooks",
        "feeds",
        feeds="gdp",
        downloads_dir=deployment.folder / "downloads",
        slack_webhooks=f"http://127.0.0.1:{free_port()}",
    )
    deployment.send({"type": "close", "date": "2024-06-03"})

    def served():
        pages = "".join(urlopen(f"{child.url}/metrics").read().decode() for child in children)
        return set(re.findall(r"^closebell_\w+", pages, re.MULTILINE))

    until(lambda: wanted <= served(), what=wanted)
    assert len(wanted) >= 7
