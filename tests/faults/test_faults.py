"""Faults on real Kafka and Redis. `make faults` runs hundreds, of every kind."""

import pytest
from kafka.record import MemoryRecords

from tests.faults import chaos
from tests.faults.feed import CODECS

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]


def stored_codecs(folder, topic):
    """Return the numbers of the codecs in the batches that a broker has on disk for a topic."""
    codecs = set()
    for segment in folder.glob(f"kafka/{topic}-[0-9]*/*.log"):
        batches = MemoryRecords(segment.read_bytes())
        while batch := batches.next_batch():
            if not batch.is_transactional:
                codecs.add(batch.compression_type)
    return codecs


def test_a_crash_inside_a_transaction_loses_or_doubles_no_output(tmp_path):
    with chaos.services(tmp_path, seed=1) as run:
        run.inject("kill once outputs-sent")
        run.inject("kill once journalled")
        outputs = run.verify(run.dashboard)

    assert len(outputs.of("index_close", index="CAPPED")) >= 3


@pytest.mark.long
def test_no_fault_of_a_service_or_a_server_loses_or_doubles_an_output(tmp_path):
    with chaos.services(tmp_path, seed=1) as run:
        for name in run.faults():
            run.inject(name)
        outputs = run.verify(run.dashboard)

    assert run.feed.aborted
    assert len(stored_codecs(tmp_path, f"{run.deployment.prefix}prices")) == len(CODECS)
    assert outputs.of("rebalance", reason="breach")


def test_up_carries_on_from_its_folder_after_all_of_it_is_killed(tmp_path):
    with chaos.up(tmp_path, seed=2) as run:
        run.inject("kill all of closebell up")
        outputs = run.verify(run.dashboard)

    assert len(outputs.of("index_close", index="CAPPED")) >= 2
