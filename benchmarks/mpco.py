"""The tables of docs/results.md: python benchmarks/mpco.py [PART]... [--only N3-20,R1-10] [--time-limit S]

auto      whole commands on all cores, each plan checked again from its file
hard      the same, on relatives of the presets that are harder to prove
f2_lp     Table 2's larger networks: F2's LP bound, by whole commands on one thread
f2_ilp    likewise, its integer model
"""

import argparse
import shutil
from unittest import mock

import numpy as np
import pandas as pd
from parts import DATA, OUT, Rows, command, print_parts, solving_parser

import cellopt
from cellopt.instances.mpco.presets import PRESETS
from cellopt.models.radio import Sectors, gain_db

SECTORS, FILES = DATA / "amersfoort" / "sectors.csv", OUT / "mpco-files"
NAMES = [preset.name for preset in PRESETS if not preset.name.endswith("-fitted")]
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


if __name__ == "__main__":
    FILES.mkdir(parents=True, exist_ok=True)
    PARTS = {part.__name__: part for part in (auto, hard, f2_lp, f2_ilp)}
    print_parts(PARTS, solving_parser(PARTS, __doc__, workers=False).parse_args())
