import httpx
import pytest

from closebell.local.ports import free_port
from closebell.local.servers import start_redis
from tests.live.market import OPENING
from tests.support.deployment import Deployment
from tests.support.servers import until

READ_TOKEN = "r" * 16


class Running(Deployment):
    """Every service, on a Redis of its own that a test may empty."""

    def __init__(self, kafka, folder):
        port = free_port()
        super().__init__(kafka, f"redis://127.0.0.1:{port}", folder, failover_seconds=3)
        self.settings |= {"read_token": READ_TOKEN, "publish_token": "p" * 16}
        self.children.append(start_redis(folder, port))

    def open(self):
        started = self.start("intake", "engine", "cache", "follower", "web")
        self.intake, _, _, self.follower, web = started
        self.http = httpx.Client(base_url=f"{web.url}/api/v1/", timeout=90, trust_env=False)
        self.http.headers["Authorization"] = f"Bearer {READ_TOKEN}"
        self._resources.enter_context(self.http)
        self.send(*OPENING)

    def index(self, name, condition):
        """Wait until the API's answer for an index meets a condition, and return it."""

        def met():
            answer = self.http.get(f"indexes/{name}")
            return answer.is_success and condition(answer.json()) and answer.json()

        return until(met)


@pytest.fixture(scope="module")
def running(kafka, tmp_path_factory):
    with Running(kafka, tmp_path_factory.mktemp("live")) as running:
        running.open()
        yield running
