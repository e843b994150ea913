"""The tables of docs/results.md: python benchmarks/pci.py [PART]... [--only n0030,n4125] [--time-limit S] [--workers N]

Every run is a whole `cellopt` command on one thread.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd
from parts import DATA, ROOT, Rows, command, print_parts, solving_parser

ANDRADE = DATA / "pci-andrade"
SANMENXIA = ROOT / "examples" / "sanmenxia" / "instance.toml"


def answers(
    asked: argparse.Namespace, jobs: Mapping[str, tuple[float, list[Any]]], verb: str = "solve"
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each job has its seconds and its words. --only keeps those whose names hold one of its texts."""

    def run(name: str) -> tuple[str, dict[str, Any]]:
        seconds, words = jobs[name]
        limits = "--time-limit", asked.time_limit or seconds, "--threads", asked.threads or 1
        done = command(verb, "pci", *words, *limits, "--json", "--quiet")
        return name, done.answer | {"megabytes": done.megabytes, "seconds": done.seconds}

    with ThreadPoolExecutor(asked.workers or 1) as pool:
        yield from pool.map(run, [name for name in jobs if any(text in name for text in asked.only or [""])])


def shown(*values: float | None) -> list[str]:
    return ["none" if value is None else f"{value:,.0f}" for value in values]


def andrade(asked: argparse.Namespace) -> Rows:
    """`auto` beside the published plans (60 s above 500 cells, and 30 s below)."""
    yield "File", "Published", "`auto`", "Bound", "Outcome", "Published shuffles, changes", "Ours"
    published, tally = pd.read_csv(ANDRADE / "published.csv", index_col=0), Counter[str]()
    cells = {name: int(name.split("_")[2][1:]) for name in published.index}
    jobs = {name: (60 if count > 500 else 30, [ANDRADE / f"{name}.txt"]) for name, count in cells.items()}
    for name, answer in answers(asked, jobs):
        (theirs, shuffles, changes), ours, kpis = published.loc[name].tolist(), answer["objective"], answer["kpis"]
        outcome = ["win" if ours < theirs else "tie" if ours == theirs else "loss"]
        outcome += ["optimal"] * (answer["status"] == "optimal")
        tally.update(outcome)
        ties = f"{shuffles}, {changes}", f"{kpis['shuffles']}, {kpis['changes']}"
        yield name.removeprefix("pci_"), *shown(theirs, ours, answer["bound"]), ", ".join(outcome), *ties
    yield "all", "", "", "", ", ".join(f"{kind} {tally[kind]}" for kind in ("win", "tie", "loss", "optimal")), "", ""


def sanmenxia(asked: argparse.Namespace) -> Rows:
    """`auto` on the 276 free cells (60 s each)."""
    yield "Seed", "Objective", "Bound", "Changes"
    for name, answer in answers(asked, {str(seed): (60, [SANMENXIA, "--seed", seed]) for seed in range(2)}):
        yield name, *shown(answer["objective"], answer["bound"], answer["kpis"]["changes"])


def bounds(asked: argparse.Namespace) -> Rows:
    """`cellopt bound` (60 s each). A network's `full` bound holds for its tighter ranges too."""
    yield "Network", "Bound", "Seconds"
    files = {file.stem: file for file in sorted(ANDRADE.glob("*_full.txt"))} | {"Sanmenxia": SANMENXIA}
    for name, answer in answers(asked, {name: (60, [file]) for name, file in files.items()}, "bound"):
        yield name, *shown(answer["bound"], answer["seconds"])


def scale(asked: argparse.Namespace) -> Rows:
    """The largest presets (60 s and 20 s)."""
    yield "Preset", "Method", "Objective", "Bound", "Seconds", "Peak memory (MB)"
    jobs = {
        f"{preset} {method}": (seconds, [f"preset:{preset}", "--method", method])
        for preset, seconds in (("national", 60), ("grid", 20))
        for method in ("greedy", "auto")
    }
    for name, answer in answers(asked, jobs):
        yield *name.split(), *shown(*(answer[key] for key in ("objective", "bound", "seconds", "megabytes")))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (andrade, sanmenxia, bounds, scale)}
    print_parts(parts, solving_parser(parts, __doc__).parse_args())
