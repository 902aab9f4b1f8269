"""Every kind of fault once, on real Kafka and Redis. `make faults` runs hundreds."""

import pytest

from tests.faults import chaos

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]


def test_no_fault_of_a_service_or_a_server_loses_or_doubles_an_output(tmp_path):
    with chaos.services(tmp_path, seed=1) as run:
        for name in run.faults():
            run.inject(name)
        outputs = run.verify(run.dashboard)

    assert run.feed.aborted
    assert outputs.of("rebalance", reason="breach")


def test_up_carries_on_from_its_folder_after_all_of_it_is_killed(tmp_path):
    with chaos.up(tmp_path, seed=2) as run:
        run.inject("kill all of closebell up")
        outputs = run.verify(run.dashboard)

    assert len(outputs.of("index_close", index="CAPPED")) >= 2
