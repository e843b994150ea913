"""The tables of docs/results.md: python benchmarks/hopping.py [PART]... [--only thesis2,K] [--time-limit S]

table      Table 4.1 on preset:thesis2, and its ratios. Iteration limits on one thread: it repeats exactly.
procedure  the seconds that the published procedure takes on that preset.
versus     multistart, anneal and auto from one static plan, for 10 s each (siemens4: 2.5 times that).
memory     siemens4 from the command line with no option, which takes 60 s, and `check` on its plan.

Their methods share a static plan, so they are no study. All four take about 7 minutes on two cores.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from parts import DATA, OUT, Rows, command, print_table, solving_parser

import cellopt
from cellopt.heuristics.hopping.allocation import baseband, grow
from cellopt.heuristics.hopping.lists import lists_of, open_columns, room_of
from cellopt.models.hopping.gsm import PERIOD

SCENARIOS, PLANS = DATA / "cost259", OUT / "hopping"
PRESET = "preset:thesis2"
LEVELS = {"async": "Asynchronous", "hop": "Hop-synchronised", "full": "Fully synchronised"}
STATIC_ITERATIONS, SEARCH_ITERATIONS = 40_000, 1000
VERSUS_SECONDS = 10
# Each network's level of synchronisation, multiple of the time limit, and published static plan if it has one.
CONTESTS = [
    ("thesis2", "full", 1, None),
    ("thesis2", "hop", 1, None),
    ("K", "full", 1, None),
    ("Swisscom", "full", 1, None),
    ("siemens1", "full", 1, "siemens1.k-thin.ass"),
    ("siemens4", "full", 2.5, "siemens4.k-thin.ass"),
]


def drawn_allocation(instance: Any, static: Any) -> Any:
    """In place of the operator's allocation, which is not public: allowed channels, added at random."""
    network, passes, rng = instance.network, instance.settings.growth, np.random.default_rng(0)
    start = baseband(network, static)
    room, lists = room_of(network, start), lists_of(network, start, passes)
    for cell in np.tile(np.flatnonzero(start.length), passes).tolist():
        if len(columns := np.flatnonzero(open_columns(room, lists, cell))):
            lists.column[cell, lists.length[cell]] = rng.choice(columns)
            lists.length[cell] += 1
    return lists.allocation(network, start)


def table(asked: argparse.Namespace) -> Iterator[Rows]:
    instances = {level: cellopt.read("hopping", PRESET, synchronisation=level) for level in LEVELS}
    full = instances["full"]
    static = cellopt.solve(full, "static", iterations=STATIC_ITERATIONS, threads=1).plan
    channels = static.allocation.steady
    allocations = {
        "none": None,
        "drawn": drawn_allocation(full, channels),
        "4.3.1": grow(full.network, baseband(full.network, channels), full.settings.growth),
        "annealed": None,
    }
    runs = [("none", "static"), *(("drawn", method) for method in ("random", "cyclic", "greedy", "sequences"))]
    runs += [*(("4.3.1", method) for method in ("random", "greedy", "anneal", "sequences")), ("annealed", "auto")]
    results = {
        (lists, method, level): cellopt.solve(
            replace(instance, given=allocations[lists]), method, start=static, iterations=SEARCH_ITERATIONS, threads=1
        )
        for lists, method in runs
        for level, instance in instances.items()
        if method != "sequences" or level == "full"
    }

    def spread(result: Any) -> str:
        return " / ".join(f"{1000 * result.kpis[f'trx_{name}']:.1f}" for name in ("mean", "max", "std"))

    def table_4_1() -> Rows:
        yield "Allocation", "Method", *LEVELS.values(), "Ratio"
        for lists, method in runs:
            cells = [spread(results[key]) if (key := (lists, method, level)) in results else "-" for level in LEVELS]
            baseline = results["drawn" if lists == "drawn" else "4.3.1", "random", "full"].objective
            yield lists, f"`{method}`", *cells, f"{results[lists, method, 'full'].objective / baseline:.2f}"

    def cross_checks() -> Rows:
        yield (
            "Plan",
            "Full: a superframe",
            "Full: the whole period",
            *(f"{x}: formula, sampled" for x in ("Hop", "Async")),
        )
        period = replace(full, settings=replace(full.settings, frames=PERIOD))
        for lists, method in (("4.3.1", "random"), ("4.3.1", "greedy"), ("annealed", "auto")):
            synchronised, *others = (results[lists, method, level] for level in ("full", "hop", "async"))
            sampled = [
                f"{r.objective:.2f}, {r.kpis['horizon_total']:.2f} ± {r.kpis['horizon_total_standard_error']:.2f}"
                for r in others
            ]
            whole = period.evaluate(synchronised.plan).objective
            yield f"`{method}`", f"{synchronised.objective:.2f}", f"{whole:.2f}", *sampled

    yield from (table_4_1(), cross_checks())


def flags(**limits: object) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in limits.items() if value]


def procedure(asked: argparse.Namespace) -> Iterator[Rows]:
    def rows() -> Rows:
        yield "Network", "Whole command (s)", "On a given allocation (s)", "Thesis (s)"
        for level, published in (("full", "7,819"), ("hop", "39,278")):
            words = ["solve", "hopping", PRESET, "--method=greedy", f"--set=synchronisation={level}"]
            words += flags(threads=asked.threads)
            whole = command(*words, "--out", PLANS / "greedy.csv").seconds
            alone = command(*words, "--set", f"allocation={PLANS / 'greedy.csv'}").seconds
            yield LEVELS[level], f"{whole:.1f}", f"{alone:.1f}", published

    yield rows()


def versus(asked: argparse.Namespace) -> Iterator[Rows]:
    def rows() -> Rows:
        methods = ("multistart", "anneal", "auto")
        yield (
            "Network",
            "Seconds",
            *(f"`{m}`" for m in methods),
            "Ratio",
            "Restricted bound of `auto`",
            "Close pairs a frame",
        )
        for name, level, multiple, published in CONTESTS:
            if asked.only and name not in asked.only:
                continue
            source = PRESET if name == "thesis2" else SCENARIOS / f"{name}.scen"
            instance = cellopt.read("hopping", source, synchronisation=level)
            seconds = multiple * (asked.time_limit or VERSUS_SECONDS)
            static = {"time_limit": 2 * seconds, "threads": asked.threads}
            start = SCENARIOS / published if published else cellopt.solve(instance, "static", **static).plan
            if start is None:
                yield name, "no static plan", *[""] * 6
                continue
            first, second, auto = (
                cellopt.solve(instance, method, start=start, time_limit=seconds, threads=asked.threads)
                for method in methods
            )
            if any(result.plan is None for result in (first, second, auto)):
                yield f"{name}, {level}", f"{seconds:g}", "no plan", *[""] * 5
                continue
            yield (
                f"{name}, {level}",
                f"{seconds:g}",
                *(f"{result.objective:.4g}" for result in (first, second, auto)),
                f"{auto.objective / first.objective:.3f}",
                "none" if auto.restricted_bound is None else f"{auto.restricted_bound:.4g}",
                " to ".join(f"{result.kpis['close_pairs_per_frame']:.0f}" for result in (first, auto)),
            )

    yield rows()


def memory(asked: argparse.Namespace) -> Iterator[Rows]:
    def rows() -> Rows:
        yield "Command on siemens4", "Objective", "Seconds", "Peak memory (MB)"
        scenario, plan = SCENARIOS / "siemens4.scen", PLANS / "siemens4.csv"
        limits = flags(time_limit=asked.time_limit, threads=asked.threads)
        for verb, *rest in (("solve", "--out", plan, *limits), ("check", plan)):
            done = command(verb, "hopping", scenario, *rest, "--json")
            yield f"`{verb}`", f"{done.answer['objective']:.4g}", f"{done.seconds:.1f}", f"{done.megabytes:.0f}"

    yield rows()


def main() -> None:
    parts = {part.__name__: part for part in (table, procedure, versus, memory)}
    asked = solving_parser(parts, __doc__, workers=False).parse_args()
    PLANS.mkdir(parents=True, exist_ok=True)
    # Kernels are compiled and cached before anything is timed.
    cellopt.solve(cellopt.read("hopping", "preset:small"), iterations=8, threads=1, max_nonzeros=1)
    for name in asked.parts:
        for rows in parts[name](asked):
            print_table(rows)


if __name__ == "__main__":
    main()
