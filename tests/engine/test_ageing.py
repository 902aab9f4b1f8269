import itertools

import orjson
import pytest

from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.engine import Engine
from closebell.processors.state import EngineState, dump_state
from tests.support.desk import message, security
from tests.support.streams import trading_days

YEAR = 260


@pytest.mark.long
def test_all_but_the_history_of_splits_stops_growing_once_the_oldest_ids_expire():
    # The securities stay the same: each one that leaves keeps its slot, and so some of the state.
    days = trading_days(seed=1, securities=4, passing=0)
    engine, sizes = Engine(EngineState()), []
    for years in (2, 8):
        for sent in itertools.chain.from_iterable(itertools.islice(days, years * YEAR)):
            engine.process(check(orjson.dumps(sent)), FileSource("stream", 1))
            engine.state.corrections.pending.clear()  # Only a timeline restates.
        state = orjson.loads(dump_state(engine.state))
        del state["market"]["ledger"]
        sizes.append(len(orjson.dumps(state)))

    assert sizes[1] < 1.1 * sizes[0]


def test_a_split_is_remembered_for_the_ten_years_in_which_it_can_adjust_a_report(desk):
    desk.send(security("A"))
    for year in range(2000, 2030):
        desk.close(f"{year}-06-03", {"A": 100}, jump=True)
        desk.send(message("split", security="A", ratio=1.1))

    remembered = desk.engine.master.ledger.entries(desk.engine.master.slots["A"])

    assert [split.day.year for split in remembered] == list(range(2019, 2030))
