import asyncio
from contextlib import ExitStack, closing

import orjson
import pytest
import redis

from closebell.local.ports import free_port
from closebell.local.servers import start_redis
from closebell.sample import SAMPLE
from closebell.settings import RedisSettings, SetupError
from closebell.streaming.cache import projection
from closebell.streaming.cache.layout import LEVEL, Head, Heartbeat, Keys, unpack
from closebell.streaming.cache.projector import Projector
from closebell.streaming.hosting.worker import RestartError
from closebell.web.view import View
from tests.support.deployment import Deployment
from tests.support.servers import until
from tests.support.tls_front import tls_front

CAPPED = "US-20-10/40"


@pytest.fixture(scope="module")
def played(kafka, redis_url, tmp_path_factory):
    """Topics that hold the sample's outputs, with no service running."""
    with Deployment(kafka, redis_url, tmp_path_factory.mktemp("cache")) as deployment:
        services = deployment.start("intake", "engine")
        deployment.send(*map(orjson.loads, SAMPLE.read_bytes().splitlines()))
        for service in services:
            service.kill()
        yield deployment


class Cache:
    def __init__(self, deployment, url, resources):
        self._deployment, self._url, self._resources = deployment, url, resources
        self.keys = Keys(deployment.prefix)
        self.redis = resources.enter_context(redis.Redis.from_url(url, protocol=2))

    def projector(self):
        projector = Projector(self._deployment.kafka, RedisSettings(redis=self._url))
        return self._resources.enter_context(closing(projector))

    def fill(self, projector=None):
        projector = projector or self.projector()
        until(
            lambda: (
                projector.step()
                or ((heartbeat := self.heartbeat()) and not heartbeat.is_catching_up)
            )
        )
        return projector

    def heartbeat(self):
        return Heartbeat.decode(self.redis.get(self.keys.heartbeat))

    def head(self):
        return Head.decode(self.redis.get(self.keys.head))

    def own_keys(self):
        return sorted(self.redis.scan_iter(f"{self.keys.root}*"))

    def empty(self):
        if keys := self.own_keys():
            self.redis.delete(*keys)

    def contents(self):
        """All that does not depend on the order in which the topics were read."""
        read = {
            b"string": lambda _key: None,
            b"hash": self.redis.hgetall,
            b"list": lambda key: self.redis.lrange(key, 0, -1),
            b"zset": lambda key: self.redis.zrange(key, 0, -1),
            b"stream": lambda key: [fields for _, fields in self.redis.xrange(key)],
        }
        return {key: read[self.redis.type(key)](key) for key in self.own_keys()}


@pytest.fixture
def cache(played, redis_url):
    with ExitStack() as resources:
        cache = Cache(played, redis_url, resources)
        cache.empty()
        yield cache


def test_redis_holds_the_latest_outputs_every_level_and_the_status(played, cache):
    cache.fill()

    closes = played.outputs("indexes").of("index_close", index=CAPPED)
    assert unpack(cache.redis.hget(cache.keys.closes, CAPPED)) == closes[-1]
    levels = cache.redis.lrange(cache.keys.levels(CAPPED), 0, -1)
    assert [LEVEL.unpack(level)[2] for level in levels] == [close["level"] for close in closes]
    assert cache.heartbeat().status == played.client.status()


def test_an_idle_projector_notices_that_redis_was_emptied_and_writes_nothing(cache):
    projector = cache.fill()
    before = cache.contents()

    cache.empty()
    with pytest.raises(RestartError):
        until(projector.step)

    assert not cache.own_keys()
    cache.fill()
    assert cache.contents() == before


def test_a_projector_that_was_replaced_cannot_write(cache):
    stale = cache.projector()
    cache.fill()
    before = cache.contents()

    with pytest.raises(RestartError):
        until(stale.step)

    assert cache.contents() == before


def test_keepers_that_each_stop_after_a_step_store_what_one_would(cache):
    cache.fill()
    before = cache.contents()
    cache.empty()

    generations = set()
    for _ in range(3):
        cache.projector().step()
        generations.add(cache.head().generation)
    cache.fill()

    assert len(generations) == 1
    assert cache.contents() == before


@pytest.mark.parametrize(
    "change", [{"layout": 0}, {"origin": "another cluster"}, {"offsets": {"indexes:0": 10**9}}]
)
def test_data_of_another_layout_or_cluster_is_replaced(cache, change):
    cache.fill()
    before, head = cache.contents(), vars(cache.head())
    cache.redis.set(cache.keys.head, orjson.dumps(head | change))
    cache.redis.set(f"{cache.keys.root}left-over", "x")
    cache.redis.set(neighbour := Keys("other.").head, "kept")

    cache.fill()

    assert cache.head().generation != head["generation"]
    assert cache.contents() == before
    assert cache.redis.getdel(neighbour) == b"kept"


def test_feeds_and_histories_are_bounded(played, cache, monkeypatch):
    for name, value in {"RUN_OUTPUTS": 10, "MOST_LEVELS": 7, "MOST_REBALANCES": 2}.items():
        monkeypatch.setattr(projection, name, value)

    cache.fill()

    feed = cache.redis.xrange(cache.keys.feed("indexes"))
    assert 10 <= len(feed) < 20
    assert [orjson.loads(f[b""]) for _, f in feed] == played.outputs("indexes")[-len(feed) :]
    assert cache.redis.llen(cache.keys.levels(CAPPED)) == 7
    assert cache.redis.xlen(cache.keys.rebalances(CAPPED)) == 2


async def seen_by_the_web_service(url, topic_prefix):
    view = View(RedisSettings(redis=url), topic_prefix)
    try:
        return await view.standing()
    finally:
        await view.close()


def test_redis_may_have_a_password_and_tls(played, tmp_path):
    port, authority = free_port(), tmp_path / "authority.pem"
    with ExitStack() as resources:
        resources.callback(start_redis(tmp_path, port, "--requirepass", "p@ss word").kill)
        address = f"127.0.0.1:{resources.enter_context(tls_front(port, authority))}"
        url = f"rediss://:p%40ss%20word@{address}?ssl_ca_certs={authority}"
        cache = Cache(played, url, resources)

        cache.fill()

        assert cache.redis.hexists(cache.keys.closes, CAPPED)
        assert asyncio.run(seen_by_the_web_service(url, played.prefix)).head == cache.head()
        with pytest.raises(SetupError, match="refused the login"):
            Projector(played.kafka, RedisSettings(redis=url.replace("%20word", "")))
        with pytest.raises(redis.ConnectionError, match="certificate"):
            Projector(played.kafka, RedisSettings(redis=url.partition("?")[0]))
