"""Closebell's services as real processes, on topics of their own."""

import itertools
import json
from contextlib import ExitStack
from functools import cached_property
from urllib.error import URLError
from urllib.request import urlopen

from closebell import Client
from closebell.local.ports import free_port
from closebell.messages.topics import OutputTopic
from closebell.settings import KafkaSettings, TopicSettings
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.kafka.provisioning import provision
from closebell.streaming.subscription import Subscription
from tests.support.command import COMMAND, ForkedChild, environment, run
from tests.support.desk import Outputs

_serials = itertools.count(1)


def answers(url):
    try:
        with urlopen(url, timeout=5) as response:
            return response.status == 200
    except (URLError, OSError):
        return False


class Deployment:
    """`settings` are those of the commands, as in `shards=3`, and reach every process."""

    def __init__(self, kafka, redis, folder, **settings):
        self.prefix = settings.get("topic_prefix") or f"t{next(_serials)}."
        self.folder = folder
        self.settings = {"kafka": kafka, "redis": redis, "topic_prefix": self.prefix} | settings
        self.children = []
        self._resources = ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            child.kill()
        self._resources.close()

    def _pick(self, group):
        return {name: value for name, value in self.settings.items() if name in group.model_fields}

    @property
    def kafka(self):
        return KafkaSettings(**self._pick(KafkaSettings))

    @cached_property
    def cluster(self):
        return self._resources.enter_context(Cluster(self.kafka))

    @cached_property
    def client(self):
        return self._resources.enter_context(Client(**self._pick(KafkaSettings)))

    def variables(self, **settings):
        return {
            f"CLOSEBELL_{name.upper()}": str(value)
            for name, value in (self.settings | settings).items()
        }

    def provision(self):
        provision(self.cluster, TopicSettings(**self._pick(TopicSettings)))

    def spawn(self, service, program=COMMAND, **settings):
        """Start one service. Its `url` is that of its probes, or for `web` of the dashboard."""
        port = settings.pop("port", None) or free_port()
        settings["port" if service == "web" else "probe_port"] = port
        log = self.folder / f"{service}-{len(self.children)}.log"
        variables = environment(**self.variables(**settings))
        child = ForkedChild(service, [*program, "run", service], log, variables)
        child.service, child.url = service, f"http://127.0.0.1:{port}"
        self.children.append(child)
        return child

    def start(self, *services, **settings):
        """Start services, and return them once all are ready."""
        self.provision()
        started = [self.spawn(service, **settings) for service in services]
        for child in started:
            child.wait_until(lambda child=child: answers(f"{child.url}/readyz"))
        return started

    def send(self, *messages):
        """Publish messages, and wait until they are processed."""
        self.client.publish(*messages)
        self.client.wait(120)

    def command(self, *arguments, stdin=""):
        if not isinstance(stdin, str):
            stdin = "".join(f"{json.dumps(message)}\n" for message in stdin)
        return run(*arguments, stdin=stdin, env=self.variables())

    def outputs(self, *topics):
        """Return all that is on some output topics, or on all of them."""
        names = [OutputTopic(topic) for topic in topics or OutputTopic]
        return Outputs(Subscription(self.cluster, names, from_beginning=True).so_far())
