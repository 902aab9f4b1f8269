import pytest
from hypothesis import HealthCheck, settings

from tests.support.desk import Desk

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def desk():
    return Desk()
