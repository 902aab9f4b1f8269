"""Breaks a real deployment in one way after another while a stream flows, then checks its outputs.

The long run is `python -m tests.faults.chaos --faults 200`. All traffic stays on loopback.
"""

import argparse
import itertools
import os
import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.faults.all_of_up import up
from tests.faults.separate_services import services
from tests.faults.three_brokers import cluster
from tests.support.class_archive import QUICK_COMPILER

_SETTINGS = {"services": services, "cluster": cluster, "up": up}


def share_out(faults):
    """Return how many faults each setting gets. Most go to the one in which they are quickest."""
    slow = {"cluster": max(1, faults // 9), "up": max(1, faults // 25)}
    return {"services": max(1, faults - sum(slow.values())), **slow}


def run_setting(setting, count, seed):
    started, folder = time.monotonic(), Path(tempfile.mkdtemp(prefix="closebell-faults-"))
    print(f"{setting}. Data and logs: {folder}", flush=True)
    with _SETTINGS[setting](folder, seed) as run:
        # Every fault comes once before any comes again.
        kinds = list(run.faults())
        rounds = (run.rng.sample(kinds, len(kinds)) for _ in itertools.count())
        names = list(itertools.islice(itertools.chain.from_iterable(rounds), count))
        for number, name in enumerate(names, start=1):
            print(f"{time.monotonic() - started:6.0f} s  {number:3}  {name}", flush=True)
            run.inject(name)
        outputs = run.verify(run.dashboard)
    types = Counter(output["type"] for output in outputs)
    repairs = sum(log.read_bytes().count(b"had left hanging") for log in folder.rglob("*.log"))
    print(
        f"{count} faults in {time.monotonic() - started:.0f} s, {len(run.feed.sent):,} inputs, "
        f"{run.feed.aborted} aborted transactions, {repairs} hanging ones finished. "
        "As in a replay, each once: "
        f"{types['index_close']:,} index closes, {types['rebalance']:,} rebalances, "
        f"{types['exposure']:,} exposures, {types['dead_letter']:,} dead letters.",
        flush=True,
    )
    shutil.rmtree(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200, help="how many, in all")
    parser.add_argument("--only", choices=_SETTINGS, help="give all the faults to one setting")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.faults < 1:
        parser.error("--faults must be 1 or more")
    os.environ.setdefault("JAVA_TOOL_OPTIONS", QUICK_COMPILER)
    counts = {arguments.only: arguments.faults} if arguments.only else share_out(arguments.faults)
    for setting, count in counts.items():
        run_setting(setting, count, arguments.seed)


if __name__ == "__main__":
    main()
