import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from closebell.cli.app import tune_process
from tests.support.class_archive import QUICK_COMPILER

# Before NumPy is imported, which is when it starts its threads.
tune_process()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("JAVA_TOOL_OPTIONS", QUICK_COMPILER)


@pytest.fixture(scope="module", autouse=True)
def no_earlier_garbage():
    """A socket that another file left open must not warn inside a test that counts warnings."""
    gc.collect()


@pytest.fixture
def desk():
    from tests.support.desk import Desk

    return Desk()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """HOST:PORT of a real broker, shared by the tests."""
    from tests.support.servers import kafka_server

    with kafka_server(tmp_path_factory.mktemp("kafka")) as address:
        yield address


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    from tests.support.servers import redis_server

    with redis_server(tmp_path_factory.mktemp("redis")) as url:
        yield url


@pytest.fixture
def deployment(kafka, redis_url, tmp_path):
    """Topics of the test's own, with no service started yet."""
    from tests.support.deployment import Deployment

    with Deployment(kafka, redis_url, tmp_path) as deployment:
        yield deployment


@pytest.fixture
def service(deployment):
    """A deployment with intake and the engine running."""
    deployment.start("intake", "engine")
    return deployment


def pytest_collection_modifyitems(items):
    for item in items:
        if {"kafka", "redis_url"} & set(item.fixturenames):
            item.add_marker("servers")
    # The slow files go first, so that the quick ones fill the gaps at the end.
    slow = {item.path for item in items if item.get_closest_marker("servers")}
    items.sort(key=lambda item: (item.path not in slow, item.path.parent.name != "faults"))


def pytest_collection_finish():
    # All that is imported stays to the end, so the collector need not go through it again.
    gc.freeze()
