"""Takes questions from their topic, and has forks of the follower answer them."""

import logging
import threading
import time
from collections.abc import Hashable
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from kafka import TopicPartition

from closebell.history.past import OutsideHistoryError, days_through
from closebell.messages.topics import InputTopic
from closebell.settings import KafkaSettings, TopicSettings
from closebell.streaming.hosting.forking import Fork, ForkError
from closebell.streaming.hosting.worker import RestartError, Worker
from closebell.streaming.intake.stored_progress import ProgressStore
from closebell.streaming.kafka.cluster import Cluster, partitions_of
from closebell.streaming.kafka.provisioning import OptionalTopics
from closebell.streaming.kafka.reader import Reader
from closebell.streaming.kafka.topic_plans import FollowerTopic
from closebell.streaming.live.answers import answer_as_of, answer_what_if, encoded
from closebell.streaming.live.following import EngineCopy
from closebell.streaming.live.questions import (
    CATCH_UP_SECONDS,
    RECEIPT,
    WORK_SECONDS,
    AsOf,
    Failure,
    PartJoiner,
    Question,
    UnansweredError,
    WhatIf,
    decode_question,
    send_whole,
)
from closebell.streaming.progress import journal_end

_log = logging.getLogger(__name__)

_IDLE_SECONDS, _BUSY_SECONDS = 0.2, 0.02
_RECEIPT_SECONDS = 2
_MOST_QUESTIONS = 16
_MOST_KEPT_ANSWERS = 32


class Answerer:
    """For many threads. It has one fork at a time for what-ifs, and one for the past."""

    def __init__(self, copy: EngineCopy) -> None:
        self._copy = copy
        self._what_if_turn, self._past_turn = threading.Lock(), threading.Lock()
        #: By all that decides them. A restatement replaces the days that it changes.
        self._past: dict[Hashable, bytes] = {}

    def answer(self, question: Question, offset: int) -> bytes:
        """Return the encoded answer, as of `offset` in the journal or later. Never raises."""
        try:
            if isinstance(question, WhatIf):
                return self._what_if(question, offset)
            return self._as_of(question, offset)
        except OutsideHistoryError as error:
            ends = {"first": error.first, "last": error.last}
            return UnansweredError(Failure.NOT_FOUND, str(error), **ends).encode()
        except TimeoutError as error:
            cause = f"The follower gave up, because {error}. Ask again later."
        except Exception as error:
            _log.error("A question failed: %s", error, exc_info=not isinstance(error, ForkError))
            cause = "The follower failed on the question. Its log says why."
        return UnansweredError(Failure.UNAVAILABLE, cause).encode()

    def _what_if(self, question: WhatIf, offset: int) -> bytes:
        with self._what_if_turn:
            with self._copy.borrowed(offset, CATCH_UP_SECONDS) as timeline:
                work = partial(answer_what_if, timeline, question)
                fork = Fork(partial(encoded, work), WORK_SECONDS)
            return fork.result()

    def _as_of(self, question: AsOf, offset: int) -> bytes:
        """A page asks one question several times at once, and it is worked out only once."""
        with self._copy.borrowed(offset, CATCH_UP_SECONDS) as timeline:
            if kept := self._past.get(_key(question, days_through(timeline.days, question.day))):
                return kept
        with self._past_turn:
            with self._copy.borrowed(offset, CATCH_UP_SECONDS) as timeline:
                days = days_through(timeline.days, question.day)
                if kept := self._past.get(key := _key(question, days)):
                    return kept
                work = partial(answer_as_of, timeline.store, days, question)
                fork = Fork(partial(encoded, work), WORK_SECONDS)
            self._past[key] = answer = fork.result()
            if len(self._past) > _MOST_KEPT_ANSWERS:
                del self._past[next(iter(self._past))]
            return answer


def _key(question: AsOf, days: Hashable) -> Hashable:
    return question.subject, question.name, days


class _Asked(NamedTuple):
    key: bytes
    question: Question
    #: Of the input topics, when it came.
    ends: dict[TopicPartition, int]
    deadline: float


class Answering(Worker):
    """A what-if sees every input that Kafka had acknowledged before it was asked.

    A question from before this worker started is not answered. Its asker is told so by the silence.
    """

    def __init__(self, kafka: KafkaSettings, topics: TopicSettings, copy: EngineCopy) -> None:
        self._answerer, self._joiner = Answerer(copy), PartJoiner()
        #: The what-ifs that wait for intake, and the threads that have the other questions.
        self._waiting: list[_Asked] = []
        self._threads: dict[bytes, threading.Thread] = {}
        self._reader: Reader | None = None
        self._receipts_at = 0.0
        with ExitStack() as stack:
            self._cluster = cluster = stack.enter_context(Cluster(kafka))
            self._topics = OptionalTopics(
                cluster, topics, list(FollowerTopic), "no what-if or as_of is answered"
            )
            self._producer = cluster.producer()
            stack.callback(self._producer.close, timeout=1)
            if self._topics.are_there():
                starts = cluster.ends([cluster.partition(FollowerTopic.QUESTIONS)])
                self._reader = stack.enter_context(closing(Reader(kafka, starts)))
            self._resources = stack.pop_all()

    def step(self) -> None:
        if self._topics.are_there() != bool(self._reader):
            raise RestartError("its topics have come or gone")
        if self._reader is None:
            return time.sleep(_IDLE_SECONDS)
        for records in self._reader.poll(
            _BUSY_SECONDS if self._waiting else _IDLE_SECONDS
        ).values():
            for record in records:
                if record.key and (whole := self._joiner.add(record.key, record.value)):
                    self._take(record.key, whole)
        if time.monotonic() >= self._receipts_at:
            self._receipts_at = time.monotonic() + _RECEIPT_SECONDS
            for key in self._unanswered():
                self._send(key + RECEIPT, b"")
        return self._release() if self._waiting else None

    def close(self) -> None:
        cause = "The follower stopped before it could answer. Ask again."
        for key in self._unanswered():
            self._refuse(key, cause)
        self._resources.close()

    def _take(self, key: bytes, value: bytes) -> None:
        try:
            question = decode_question(value)
        except ValueError:
            return self._refuse(key, "The follower does not know this question. Upgrade it.")
        if len(self._unanswered()) >= _MOST_QUESTIONS:
            return self._refuse(key, "The follower has too many questions. Ask again shortly.")
        self._send(key + RECEIPT, b"")
        if isinstance(question, AsOf):
            return self._start(key, question)
        ends = self._cluster.ends(self._cluster.partitions(*InputTopic))
        return self._waiting.append(
            _Asked(key, question, ends, time.monotonic() + CATCH_UP_SECONDS)
        )

    def _release(self) -> None:
        store = ProgressStore(self._cluster, self._cluster.topics(*InputTopic))
        while self._waiting:
            key, question, ends, deadline = self._waiting[0]
            if not store.lag(dict.fromkeys(partitions_of(store.topics), 0) | ends):
                self._start(key, question)
            elif time.monotonic() > deadline:
                self._refuse(
                    key,
                    "Inputs from before the question have not been processed, so no answer would "
                    "be true. `closebell status` says what holds them up.",
                )
            else:
                return
            del self._waiting[0]

    def _start(self, key: bytes, question: Question) -> None:
        offset = journal_end(self._cluster)
        thread = threading.Thread(
            target=lambda: self._send(key, self._answerer.answer(question, offset)), daemon=True
        )
        self._threads[key] = thread
        thread.start()

    def _unanswered(self) -> list[bytes]:
        self._threads = {key: each for key, each in self._threads.items() if each.is_alive()}
        return [*(each.key for each in self._waiting), *self._threads]

    def _refuse(self, key: bytes, cause: str) -> None:
        self._send(key, UnansweredError(Failure.UNAVAILABLE, cause).encode())

    def _send(self, key: bytes, value: bytes) -> None:
        prefix = self._cluster.settings.topic_prefix
        try:
            send_whole(self._producer, prefix, FollowerTopic.ANSWERS, key, value)
        except Exception as error:  # A producer that is closed meanwhile fails in many ways.
            _log.warning("An answer cannot be sent: %r", error)
