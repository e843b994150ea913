"""The tables of docs/results.md: python benchmarks/hopping.py [PART]... [--only thesis2,K] [--time-limit S]

procedure  the seconds that the published procedure takes on preset:thesis2.
versus     multistart, anneal and auto from one static plan, for 10 s each (siemens4: 2.5 times that).
memory     siemens4 from the command line with no option, which takes 60 s, and `check` on its plan.

Their methods share a static plan, so they are no study.
"""

import argparse
from collections.abc import Iterator

from parts import DATA, OUT, Rows, command, print_table, solving_parser

import cellopt

SCENARIOS, PLANS = DATA / "cost259", OUT / "hopping"
PRESET = "preset:thesis2"
LEVELS = {"hop": "Hop-synchronised", "full": "Fully synchronised"}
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
    parts = {part.__name__: part for part in (procedure, versus, memory)}
    asked = solving_parser(parts, __doc__, workers=False).parse_args()
    PLANS.mkdir(parents=True, exist_ok=True)
    # Kernels are compiled and cached before anything is timed.
    cellopt.solve(cellopt.read("hopping", "preset:small"), iterations=8, threads=1, max_nonzeros=1)
    for name in asked.parts:
        for rows in parts[name](asked):
            print_table(rows)


if __name__ == "__main__":
    main()
