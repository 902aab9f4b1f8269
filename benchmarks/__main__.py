"""Runs the benchmarks, each in a process of its own, and prints a table of their ratios."""

import argparse
import os
import platform

from benchmarks.harness import Row, new_process, rows_of

USUAL = (
    "throughput",
    "latency",
    "capping",
    "gdp",
    "scaling",
    "backtest",
    "restating",
    "live",
    "universe_review",
    "starting",
)
FURTHER = ("ageing", "sharding", "sizing")


def amount(figure: float | None, unit: str) -> str:
    if figure is None:
        return ""
    if unit == "s":
        scale, unit = next(
            pair
            for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"))
            if figure >= pair[0] or pair[1] == "µs"
        )
        figure /= scale
    return f"{rounded(figure)} {unit}".strip()


def rounded(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"


def cells(row: Row) -> list[str]:
    ratio = target = ""
    if row.baseline and row.times_less:
        ratio = f"{rounded(row.baseline / row.ours)} times less"
        target = f"at least {row.times_less:,g} times less"
    elif row.baseline:
        ratio = f"{rounded(row.ours / row.baseline)} times"
        target = f"at most {row.at_most:g} times" if row.at_most else ""
    verdict = {True: "met", False: "**missed**", None: ""}[row.holds]
    work = f"{row.work} ({row.note})" if row.note else row.work
    return [
        work,
        amount(row.ours, row.unit),
        amount(row.baseline, row.unit),
        ratio,
        target,
        verdict,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(USUAL + FURTHER)}")
    names = parser.parse_args().names or USUAL
    if unknown := set(names) - {*USUAL, *FURTHER}:
        parser.error(f"there is no benchmark {min(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Closebell | Baseline | Ratio | Target | |\n|" + " --- |" * 6, flush=True)
    for name in names:
        with new_process() as pool:
            for row in pool.submit(rows_of, name).result():
                print(f"| {' | '.join(cells(row))} |", flush=True)


if __name__ == "__main__":
    main()
