import gc
import os
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from closebell.cli.app import tune_process
from tests.support.class_archive import QUICK_COMPILER
from tests.support.shared_servers import SharedServers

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

FILES_WITH_SERVERS = pytest.StashKey()


@pytest.fixture(scope="module", autouse=True)
def no_earlier_garbage():
    """A socket that another file left open must not warn inside a test that counts warnings."""
    gc.collect()
    gc.freeze()  # What is left is mostly caches, which the next collection need not go through.


@pytest.fixture
def desk():
    from tests.support.desk import Desk

    return Desk()


@pytest.fixture(scope="session")
def shared_servers(tmp_path_factory):
    with closing(SharedServers(tmp_path_factory.mktemp)) as servers:
        yield servers


@pytest.fixture(scope="module", autouse=True)
def no_idle_servers(request, shared_servers):
    """The files that need servers come first. An idle broker would slow down all the others."""
    if request.path not in request.config.stash[FILES_WITH_SERVERS]:
        shared_servers.close()


@pytest.fixture(scope="module")
def kafka(shared_servers):
    """HOST:PORT of a real broker, shared by the tests."""
    from tests.support.servers import kafka_server

    return shared_servers.address_of(kafka_server)


@pytest.fixture(scope="module")
def redis_url(shared_servers):
    from tests.support.servers import redis_server

    return shared_servers.address_of(redis_server)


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


def pytest_collection_modifyitems(config, items):
    for item in items:
        if {"kafka", "redis_url"} & set(item.fixturenames):
            item.add_marker("servers")
    # The slow files go first, so that the quick ones fill the gaps at the end.
    slow = {item.path for item in items if item.get_closest_marker("servers")}
    config.stash[FILES_WITH_SERVERS] = slow
    items.sort(key=lambda item: (item.path not in slow, item.path.parent.name != "faults"))


def pytest_collection_finish():
    # All that is imported stays to the end, so the collector need not go through it again.
    gc.freeze()
