"""Plain producers that keep a stream flowing, in every codec and with aborted transactions."""

import itertools
import json
import random
import threading
from contextlib import ExitStack, contextmanager, suppress

from kafka import KafkaProducer
from kafka.errors import KafkaError

from tests.support.desk import message
from tests.support.servers import await_next_millisecond, until
from tests.support.streams import topic_of, trading_days

CODECS = (None, "gzip", "snappy", "lz4", "zstd")

_MOST_DAYS = 20_000
_DAY_SECONDS = 0.5
_ABORT_SECONDS = 10
_POISON = (message("split", security="S1", ratio=1000), message("price", security="S1", price=1))
# A producer sends a batch uncompressed unless the codec makes it smaller, which these ensure.
_TRAILING_SPACES = b" " * 200
_OPTIONS = {
    # A batch goes when it is flushed.
    "linger_ms": 1000,
    # Each producer has to find out for itself that a broker is frozen.
    "request_timeout_ms": 3000,
    "metadata_max_age_ms": 2000,
    "reconnect_backoff_max_ms": 500,
    "metrics_enabled": False,
}
_PATIENT = {"delivery_timeout_ms": 240_000, "max_block_ms": 240_000}


class Feed(threading.Thread):
    """Publishes day after day until `finish`.

    Each batch has a codec drawn at random, and a batch of prices a partition too.
    """

    def __init__(self, address, prefix, partitions, seed):
        super().__init__(daemon=True)
        self.sent, self.aborted = [], 0
        self.days_begun = self.days_sent = 0
        self._prefix, self._partitions, self._seed = prefix, partitions, seed
        self._options = _OPTIONS | {"bootstrap_servers": address.split(",")}
        self._stopping, self._hurrying = threading.Event(), threading.Event()
        self._sending = threading.Lock()
        self._failure = None

    def run(self):
        with self._noting_failure(), ExitStack() as stack:
            producers = [self._producer(stack, codec, **_PATIENT) for codec in CODECS]
            self._publish_days(producers, random.Random(self._seed))

    def await_a_whole_day(self):
        """Wait until a day that has not begun yet has been sent."""
        day = self.days_begun + 1
        until(lambda: self.days_sent >= day or not self.is_alive(), 300, "the feed to send a day")
        assert self.days_sent >= day, f"the feed has stopped: {self._failure!r}"

    @contextmanager
    def held(self):
        """Send nothing during the block, which starts between two days."""
        with self._sending:
            yield

    @contextmanager
    def at_full_speed(self):
        """Leave no pause between days during the block."""
        self._hurrying.set()
        try:
            yield
        finally:
            self._hurrying.clear()

    def finish(self):
        self._stopping.set()
        self.join(300)
        assert not self.is_alive(), "the feed did not stop"
        if self._failure:
            raise self._failure

    @contextmanager
    def _noting_failure(self):
        try:
            yield
        except BaseException as failure:
            self._failure = failure

    def _producer(self, stack, codec, **options):
        producer = KafkaProducer(**self._options, compression_type=codec, **options)
        stack.callback(producer.close, timeout=5)
        return producer

    def _publish_days(self, producers, rng):
        for day in itertools.islice(trading_days(self._seed), _MOST_DAYS):
            with self._sending:
                self.days_begun += 1
                for batch in _batches(day, rng):
                    self._publish(rng.choice(producers), batch, rng)
                    self.sent += batch
                self.days_sent += 1
                if rng.random() < 0.2:
                    self._try_to_abort(random.Random(rng.random()))
            self._hurrying.wait(_DAY_SECONDS)
            if self._stopping.is_set():
                return

    def _publish(self, producer, batch, rng):
        topic = topic_of(batch[0])
        partition = rng.randrange(self._partitions) if topic == "prices" else 0
        values = [json.dumps(sent).encode() + _TRAILING_SPACES for sent in batch]
        sends = [producer.send(self._prefix + topic, each, partition=partition) for each in values]
        producer.flush()
        for send in sends:
            await_next_millisecond(send.get())

    def _try_to_abort(self, rng):
        """Go on without a transaction that hangs: the library sets no limit on ending one."""
        attempt = threading.Thread(target=self._abort, args=(rng,), daemon=True)
        attempt.start()
        attempt.join(_ABORT_SECONDS)

    def _abort(self, rng):
        # If the broker dies meanwhile, the transaction times out, which aborts it all the same.
        with self._noting_failure(), suppress(KafkaError), ExitStack() as stack:
            producer = self._producer(
                stack,
                rng.choice(CODECS),
                transactional_id=f"{self._prefix}feed",
                transaction_timeout_ms=5000,
                # The stream waits meanwhile, so a frozen broker must not hold this up for long.
                bootstrap_timeout_ms=2000,
                max_block_ms=5000,
            )
            producer.init_transactions()
            producer.begin_transaction()
            for sent in _POISON:
                self._publish(producer, [sent], rng)
            producer.abort_transaction()
            self.aborted += 1


def _batches(messages, rng):
    """Cut messages, in their order, into batches of one topic each."""
    for _, of_one_topic in itertools.groupby(messages, topic_of):
        while batch := list(itertools.islice(of_one_topic, rng.choice((1, 1, 3, 20)))):
            yield batch
