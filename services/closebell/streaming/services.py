"""The services on Kafka, and the jobs that each makes of its slots."""

from collections.abc import Callable
from functools import partial

from closebell.processors.context import Rules
from closebell.settings import KafkaSettings, TopicSettings
from closebell.streaming.engine.resharding import ENGINE_GROUP
from closebell.streaming.engine.shard import Shard
from closebell.streaming.engine.standby import Standby, Succession
from closebell.streaming.hosting.supervisor import Service
from closebell.streaming.hosting.worker import Worker
from closebell.streaming.intake.close_scheduler import CloseScheduler, CloseTimes
from closebell.streaming.intake.intake import Intake
from closebell.streaming.kafka.topic_plans import OwnTopic

Jobs = dict[str, Callable[[], Worker]]


def intake_service(
    kafka: KafkaSettings, topics: TopicSettings, rules: Rules, timetable: CloseTimes | None
) -> Service:
    def jobs(slots: frozenset[int]) -> Jobs:
        name = f"intake-{'-'.join(map(str, sorted(slots)))}"
        wanted: Jobs = {name: partial(Intake, kafka, topics, rules, slots)}
        if timetable is not None and 0 in slots:
            wanted["bell"] = partial(CloseScheduler, kafka, timetable)
        return wanted

    return Service("intake", OwnTopic.INTAKE_SLOTS, jobs)


def engine_service(kafka: KafkaSettings, topics: TopicSettings) -> Service:
    succession = Succession()

    def jobs(slots: frozenset[int]) -> Jobs:
        # A topic cannot lose partitions, so there are slots to spare once shards have been fewer.
        return {
            f"shard-{shard}": partial(Shard, kafka, topics, shard, succession)
            for shard in sorted(slots)
            if shard < topics.shards
        }

    standby = {"standby": partial(Standby, kafka, topics.shards, succession)}
    return Service(ENGINE_GROUP, OwnTopic.ENGINE_SLOTS, jobs, standby=standby)


def single_service(name: str, slots_topic: OwnTopic, jobs: Jobs) -> Service:
    """Return a service that one process runs at a time, with any others standing by."""
    return Service(name, slots_topic, lambda _slots: jobs)
