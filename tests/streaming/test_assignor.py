"""Which process has which slot, as processes come and go."""

from types import SimpleNamespace

import faust
import pytest
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from hypothesis import given
from hypothesis import strategies as st

from closebell.streaming.hosting.assignor import StickyAssignor, deal


class Group:
    """Passes the assignors' messages between them, as Kafka's coordinator does."""

    def __init__(self, slots, first_release=""):
        self._cluster = SimpleNamespace(partitions_for_topic=lambda _: set(range(slots)))
        self._app = faust.App("test")
        self._assignors = dict.fromkeys(first_release, RoundRobinPartitionAssignor)

    def rebalance(self, members):
        for name in members:
            self._assignors.setdefault(name, StickyAssignor(self._app))
        joined = {name: self._assignors[name].metadata(["slots"]) for name in members}
        dealt = self._assignors[members[0]].assign(self._cluster, joined)
        for name, assignment in dealt.items():
            self._assignors[name].on_assignment(assignment)
        return {name: [p.partition for p in each.partitions()] for name, each in dealt.items()}


@pytest.mark.parametrize(("first", "second"), ["AB", "BA"])
def test_neither_a_new_process_nor_one_that_was_taken_for_dead_takes_a_slot_away(first, second):
    group = Group(slots=1)
    group.rebalance([first])

    assert group.rebalance([second, first]) == {first: [0], second: []}
    assert group.rebalance([second]) == {second: [0]}
    assert group.rebalance([first, second]) == {first: [], second: [0]}


@pytest.mark.parametrize("dead", "ABCD")
def test_a_standby_takes_the_slot_of_the_dead_and_no_other_moves(dead):
    group = Group(slots=4)
    group.rebalance("ABCD")
    expected = group.rebalance("ABCDE")
    expected["E"] = expected.pop(dead)

    assert group.rebalance(list(expected)) == expected


@pytest.mark.parametrize("members", ["ABC", "BAC"])
def test_processes_of_the_first_release_share_a_group_with_newer_ones_whichever_leads(members):
    group = Group(slots=3, first_release="A")
    group.rebalance("A")
    mixed = group.rebalance(members)

    assert StickyAssignor(faust.App("test")).name == RoundRobinPartitionAssignor.name
    assert sorted(mixed.values()) == [[0], [1], [2]]
    assert sorted(slot for held in group.rebalance("BC").values() for slot in held) == [0, 1, 2]


@given(
    st.integers(1, 9),
    st.lists(st.sampled_from("ABCDE"), min_size=1, unique=True),
    st.dictionaries(st.integers(0, 8), st.sampled_from("ABCDE")),
)
def test_each_slot_is_dealt_once_and_the_lowest_are_spread_evenly(slots, members, holders):
    dealt = deal(slots, members, holders).values()

    assert sorted(slot for held in dealt for slot in held) == list(range(slots))
    for jobs in range(slots + 1):
        counts = [sum(slot < jobs for slot in held) for held in dealt]
        assert max(counts) - min(counts) <= 1
