"""Publishes checked messages, and reports what became of them."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial

from closebell.cli.reports.suspects import describe_suspects, is_suspect
from closebell.cli.reports.waiting import counted, describe_waiting
from closebell.cli.terminal import complain, progress
from closebell.messages.checking import Checked
from closebell.messages.source import Source, TopicSource, source_from
from closebell.messages.topics import OutputTopic
from closebell.streaming.kafka.cluster import Cluster
from closebell.streaming.progress import read_status, wait_until_processed
from closebell.streaming.publisher import Publisher
from closebell.streaming.subscription import Subscription

_PATIENCE_SECONDS = 60


def publish(cluster: Cluster, items: Iterable[tuple[Checked, Source]], *, wait: bool) -> int:
    """Return how many inputs were rejected: by the check and, with `wait`, by the service."""
    # A publisher may have the right to read its dead letters, and no more.
    topics = [OutputTopic.DEAD_LETTERS]
    topics += map(OutputTopic, cluster.visible_topics([OutputTopic.ANNOUNCEMENTS]) if wait else ())
    notices = Subscription(cluster, topics, from_beginning=False) if wait else None
    suspects = []
    origins: dict[Source, Source] = {}
    published = rejected = 0
    with closing(Publisher(cluster)) as publisher:
        for checked, source in items:
            for refusal in checked.refusals:
                rejected += 1
                complain(f"{source}: {refusal.error}")
            if checked.message is not None:
                published += 1
                publisher.send(checked.message, partial(_note, origins, source) if wait else None)
        publisher.flush()

    if notices is not None:
        await_processing(cluster)
        for notice in notices.so_far():
            if is_suspect(notice):
                suspects.append(notice)
            elif notice["type"] == "dead_letter" and (
                origin := origins.get(source_from(notice["source"]))
            ):
                rejected += 1
                complain(f"{origin}: {notice['error']}")
    complain(f"Published {counted(published, 'message')}; {rejected:,} rejected.")
    if wait:
        for line in describe_suspects(suspects) + describe_waiting(read_status(cluster)):
            complain(line)
    return rejected


def await_processing(cluster: Cluster) -> None:
    with progress("Waiting for the service", None):
        wait_until_processed(cluster, _PATIENCE_SECONDS)


def _note(origins: dict[Source, Source], origin: Source, landed: TopicSource) -> None:
    origins[landed] = origin
