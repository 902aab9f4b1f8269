import httpx
import orjson
import pytest

from closebell.local.ports import free_port
from closebell.local.servers import start_redis
from closebell.sample import SAMPLE
from tests.support.deployment import Deployment
from tests.support.servers import until

#: A fund of 100,000 dollars, with 12% in one issuer.
HOLDINGS = "Ticker,Name,Shares,Price\nGIANT,Giant Works,1200,10\n" + "".join(
    f"T{letter},{letter * 5} Inc,400,10\n" for letter in "ABCDEFGHIJKLMNOPQRSTUV"
)


class Site(Deployment):
    """Every service, with the sample played, on a Redis of its own that a test may kill."""

    def __init__(self, kafka, folder):
        port = free_port()
        super().__init__(kafka, f"redis://127.0.0.1:{port}", folder)
        self.redis = start_redis(folder, port)
        self.children.append(self.redis)

    def open(self):
        _, self.engine, self.cache, self.web = self.start("intake", "engine", "cache", "web")
        self.http = httpx.Client(base_url=f"{self.web.url}/api/v1/", timeout=60, trust_env=False)
        self._resources.enter_context(self.http)
        self.send(*map(orjson.loads, SAMPLE.read_bytes().splitlines()))
        self.settle()

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def find(self, path, **query):
        answer = self.http.get(path, params=query)
        return answer.json() if answer.is_success else None

    def settle(self):
        """Wait until the cache holds all that is published."""
        self.client.wait(120)
        count = str(sum(output["type"] != "month_end" for output in self.outputs()))
        until(lambda: (self.find("status") or {}).get("revision", "").endswith(f"-{count}"))


@pytest.fixture(scope="module")
def site(kafka, tmp_path_factory):
    with Site(kafka, tmp_path_factory.mktemp("site")) as site:
        site.open()
        yield site
