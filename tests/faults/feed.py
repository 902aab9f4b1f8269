"""A plain producer that keeps a stream flowing, with aborted transactions mixed in."""

import json
import random
import threading
from contextlib import suppress

from kafka import KafkaProducer
from kafka.errors import KafkaError

from tests.support.desk import message
from tests.support.servers import await_next_millisecond
from tests.support.streams import topic_of, trading_days

_MOST_DAYS = 20_000
_DAY_SECONDS = 0.5
_POISON = (message("split", security="S1", ratio=1000), message("price", security="S1", price=1))


class Feed(threading.Thread):
    """Publishes day after day until `finish`. Each price goes to a partition drawn at random."""

    def __init__(self, address, prefix, partitions, seed):
        super().__init__(daemon=True)
        self.sent, self.aborted = [], 0
        self._prefix, self._partitions, self._seed = prefix, partitions, seed
        self._options = {"bootstrap_servers": address, "reconnect_backoff_max_ms": 500}
        self._stopping = threading.Event()
        self._failure = None

    def run(self):
        rng = random.Random(self._seed)
        producer = KafkaProducer(**self._options, delivery_timeout_ms=240_000, max_block_ms=240_000)
        try:
            for _, day in zip(range(_MOST_DAYS), trading_days(self._seed), strict=False):
                for sent in day:
                    self._publish(producer, sent, rng)
                if rng.random() < 0.2:
                    self._abort(rng)
                if self._stopping.wait(_DAY_SECONDS):
                    return
        except BaseException as failure:
            self._failure = failure
        finally:
            producer.close(timeout=5)

    def finish(self):
        self._stopping.set()
        self.join()
        if self._failure:
            raise self._failure

    def _send(self, producer, sent, rng):
        topic = topic_of(sent)
        partition = rng.randrange(self._partitions) if topic == "prices" else 0
        return producer.send(self._prefix + topic, json.dumps(sent).encode(), partition=partition)

    def _publish(self, producer, sent, rng):
        await_next_millisecond(self._send(producer, sent, rng).get())
        self.sent.append(sent)

    def _abort(self, rng):
        # If the broker dies meanwhile, the transaction times out, which aborts it all the same.
        with suppress(KafkaError):
            producer = KafkaProducer(
                **self._options, transactional_id=f"{self._prefix}feed", transaction_timeout_ms=5000
            )
            try:
                producer.init_transactions()
                producer.begin_transaction()
                for sent in _POISON:
                    self._send(producer, sent, rng).get()
                producer.abort_transaction()
                self.aborted += 1
            finally:
                producer.close(timeout=5)
