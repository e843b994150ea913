"""The tables of docs/results.md: python benchmarks/mpco.py [PART]... [--only N3-20,R1-10] [--time-limit S]

sizes     Table 1, and what the reduction leaves
auto      whole commands on all cores, each plan checked again from its file
hard      the same, on relatives of the presets that are harder to prove
models    Table 2, from studies/mpco.toml, on one thread
f2_lp     Table 2's larger networks: F2's LP bound, by whole commands on one thread
f2_ilp    likewise, its integer model
tabu      Table 3, likewise
"""

import argparse
import shutil
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from parts import DATA, OUT, Rows, command, print_parts, solving_parser
from shipped import Block, blocks_of, run_of, runs_by_instance

import cellopt
from cellopt.formulations.mpco.covering import covering_of
from cellopt.instances.mpco.presets import PRESETS
from cellopt.models.radio import Sectors, gain_db

SECTORS, FILES = DATA / "amersfoort" / "sectors.csv", OUT / "mpco-files"
NAMES = [preset.name for preset in PRESETS]
AMERSFOORT = ["Amersfoort-10", "Amersfoort-20"]
HARD = ["R3-10-smooth", "R3-10 overlap=0.02", "N2-10 overlap=0", "R2-10 overlap=0"]
LARGE_FOR_F2 = ["N4-10", "N4-20", "N5-10", "N5-20", "R2-10", "R2-20"]
# On rows of a thousand terms, these two steps of HiGHS would take up most of a short run.
STRAIGHT_TO_THE_LP = ["--option=presolve=off", "--option=mip_heuristic_run_feasibility_jump=false"]


def source_of(name: str) -> str:
    if name in NAMES:
        return f"preset:{name}"
    shutil.rmtree(FILES / name, ignore_errors=True)
    if name in AMERSFOORT:
        cellopt.generate("mpco", name.replace("Amersfoort", "R2"), FILES / name, sectors=SECTORS)
    else:
        # Power against noise alone, with no shadowing: cells then trade overlap almost linearly.
        with mock.patch("cellopt.instances.mpco.presets._pilot_powers", noise_limited_powers):
            cellopt.generate("mpco", name.removesuffix("-smooth"), FILES / name)
    return str(FILES / name)


def noise_limited_powers(sectors: Sectors, xy: np.ndarray, shadowing: object) -> np.ndarray:
    """Scaled so that 1 W covers 99% of the points."""
    power = 10 ** (-gain_db(sectors, xy).astype(float) / 10)
    return power / np.quantile(power.min(axis=0), 0.99)


def sizes(asked: argparse.Namespace) -> Rows:
    """Table 1, and what the reduction leaves."""
    yield "Network", "Cells", "Points", "Pairs", "Reach: least, mean, most", "Levels", "Levels left", "Rows left"
    for name in asked.only or [*NAMES[::2], AMERSFOORT[0]]:
        network = cellopt.read("mpco", source_of(name))
        whole, reach = covering_of(network), np.diff(network.first_link)
        reduced = whole.reduced()
        counts = (f"{len(each):,}" for each in (network.cells, network.points, network.pairs))
        left = (f"{count:,}" for count in (len(whole.ladder.power), len(reduced.ladder.power), reduced.row_count))
        yield name, *counts, f"{reach.min()}, {reach.mean():.0f}, {reach.max()}", *left


def auto(asked: argparse.Namespace) -> Rows:
    """Whole commands (180 s each), and the same with no tolerance on the gap."""
    return _commands(asked, asked.only or NAMES + AMERSFOORT, asked.time_limit or 180, to_the_end=True)


def hard(asked: argparse.Namespace) -> Rows:
    """Relatives of the presets that are harder to prove (60 s each)."""
    return _commands(asked, asked.only or HARD, asked.time_limit or 60, to_the_end=False)


def _commands(asked: argparse.Namespace, cases: list[str], seconds: float, *, to_the_end: bool) -> Rows:
    """A case is a network's name, and then any settings."""
    headings = "Instance", "Status", "Objective", "Bound", "Gap", "Seconds", "Peak MB", "Saving"
    yield *headings, *("At gap 0", "Its seconds") * to_the_end
    for case in cases:
        name, *settings = case.split()
        source, plan = source_of(name), FILES / "plan.csv"
        words = ["solve", "mpco", source, "--time-limit", seconds, "--out", plan, "--json"]
        words += [f"--set={each}" for each in settings] + [f"--threads={asked.threads}"] * bool(asked.threads)
        done = command(*words)
        verdict = cellopt.check(cellopt.read("mpco", source, **dict(each.split("=") for each in settings)), plan)
        assert verdict.feasible and np.isclose(verdict.objective, done.answer["objective"])
        row = [case, done.answer["status"], shown(done.answer["objective"], ".4f"), shown(done.answer["bound"], ".4f")]
        row += [shown(done.answer["gap"], ".3%"), f"{done.seconds:.1f}", f"{done.megabytes:.0f}"]
        row.append(f"{verdict.kpis['saving_against_uniform']:.0%}")
        if to_the_end:
            exact = command(*words, "--gap", 0)
            optimum = exact.answer["objective"] if exact.answer["status"] == "optimal" else None
            row += [shown(optimum, ".4f"), f"{exact.seconds:.1f}"]
        yield row


def shown(value: float | None, style: str = ".2f") -> str:
    return "-" if pd.isna(value) else format(value, style)


def studied(blocks: list[Block], asked: argparse.Namespace) -> Iterator[tuple[str, pd.DataFrame]]:
    names = asked.only or NAMES
    return zip(names, runs_by_instance(blocks, [source_of(name) for name in names], asked, threads=1))


def models(asked: argparse.Namespace) -> Rows:
    """Table 2: each model's LP bound, and its optimum, or else its bound and best plan (60 s each)."""

    def outcome(run: Any) -> str:
        if run.status == "optimal":
            return f"{run.objective:.2f} in {run.seconds:.1f} s"
        return "too big" if run.status == "too_big" else f"({shown(run.bound)}, {shown(run.objective)})"

    methods = ("f1", "f2", "cumulative")
    yield "Instance", *(f"`{method}` {kind}" for method in methods for kind in ("LP", "ILP"))
    for name, runs in studied(blocks_of("mpco", methods, methods), asked):
        row = [name]
        for method in methods:
            row += [shown(run_of(runs, method, goal="bound").lp_bound), outcome(run_of(runs, method, goal="solve"))]
        yield row


def f2_lp(asked: argparse.Namespace) -> Rows:
    """F2's LP bound on the larger networks (600 s each)."""
    return _f2(asked, "bound", asked.time_limit or 600)


def f2_ilp(asked: argparse.Namespace) -> Rows:
    """F2's bound and best plan on the larger networks (60 s each)."""
    return _f2(asked, "solve", asked.time_limit or 60)


def _f2(asked: argparse.Namespace, goal: str, seconds: float) -> Rows:
    yield "Instance", "Status", "Bound", "Objective", "Seconds", "Peak MB", "Notes"
    for name in asked.only or LARGE_FOR_F2:
        words = [goal, "mpco", source_of(name), "--method=f2", "--threads=1", f"--time-limit={seconds}", "--json"]
        done = command(*words, *STRAIGHT_TO_THE_LP, accept=range(5))
        figures = (shown(done.answer.get(key)) for key in ("bound", "objective"))
        cost = f"{done.seconds:.1f}", f"{done.megabytes:.0f}"
        yield name, done.answer["status"], *figures, *cost, "; ".join(done.answer["notes"])


def tabu(asked: argparse.Namespace) -> Rows:
    """Table 3: each search's excess over the optimum, first as published and then with our further rounds."""
    searches = [(method, rounds) for rounds in (0, 30) for method in ("tabu", "tabu-lp")]
    yield "Instance", "Optimum", *(f"`{method}`{'' if rounds else ', one round'}" for method, rounds in searches)
    for name, runs in studied(blocks_of("mpco", ["auto", "tabu", "tabu-lp"]), asked):
        best = run_of(runs, "auto")
        found = (run_of(runs, method, method_settings=f"tabu_rounds={rounds}") for method, rounds in searches)
        excess = (f"{max(run.objective / best.objective - 1, 0):.2%} in {run.seconds:.1f} s" for run in found)
        yield name, shown(best.objective) + ("" if best.status == "optimal" else ", NOT PROVED"), *excess


if __name__ == "__main__":
    FILES.mkdir(parents=True, exist_ok=True)
    PARTS = {part.__name__: part for part in (sizes, auto, hard, models, f2_lp, f2_ilp, tabu)}
    print_parts(PARTS, solving_parser(PARTS, __doc__).parse_args())
