"""The searches on real networks: python benchmarks/search.py [PART]... [--only K,i300_1] [--time-limit S] [--seeds N]

Each run is stored in benchmarks/out/search/ with its plan, so the script resumes.
"""

import argparse
import json
from pathlib import Path
from typing import Any

from parts import DATA, OUT, Rows, chosen, print_parts, solving_parser

import cellopt

FOLDER = OUT / "search"
NETWORKS = ["K", "Swisscom", "siemens1", "siemens4"]
# The best known values with single sourcing (Bakker's PaKS results, and optima from OR-Datasets), and the split optima.
SINGLE = {
    "i300_1.plc": 16555.77,
    "i300_6.plc": 11326.43,
    "i300_11.plc": 10046.94,
    "i500_1.plc": 26709.00,
    "i500_6.plc": 15853.35,
    "capa1.txt": 19241056.93,
    "yang_p1.txt": 30181,
    "yang_p11.txt": 35648,
    "yang_p16.txt": 39318,
}
SPLIT = {"i300_1.plc": 16350.66, "i500_1.plc": 26412.41}
EARLY = 0.2


def measured(
    asked: argparse.Namespace, problem: str, file: Path, method: str, seconds: float, threads: int, **settings: Any
) -> list[dict[str, Any]]:
    """For each seed: the objective, the bound, and the best objective after the first fifth of the time."""
    seconds, threads, runs = asked.time_limit or seconds, asked.threads or threads, []
    for seed in range(asked.seeds):
        stored = FOLDER / (
            "-".join(map(str, (file.stem, *settings.values(), method, seconds, threads, seed))) + ".json"
        )
        if not stored.exists():
            instance = cellopt.read(problem, file, **settings)
            result = cellopt.solve(instance, method, time_limit=seconds, threads=threads, seed=seed)
            early = result.trace.loc[result.trace["seconds"] <= EARLY * seconds, "objective"].min()
            result.write_plan(stored.with_suffix(".ass" if problem == "fap" else ".csv"))
            stored.write_text(json.dumps(result.to_dict() | {"early": early}))
        runs.append(json.loads(stored.read_text()))
    return runs


def listed(runs: list[dict[str, Any]], key: str) -> str:
    return " / ".join("none" if run[key] is None else f"{run[key]:.5g}" for run in runs)


def fap(asked: argparse.Namespace) -> Rows:
    """`auto` for 300 s on two threads, and what an interruption after a fifth of that would have kept."""
    yield "Network", "Plan", "Interrupted", "Bound"
    for name in chosen(asked, NETWORKS):
        runs = measured(asked, "fap", DATA / "cost259" / f"{name}.scen", "auto", 300, 2)
        yield name, *(listed(runs, key) for key in ("objective", "early", "bound"))


def lns(asked: argparse.Namespace) -> Rows:
    """`lns` alone for 60 s on one thread."""
    yield "Network", "Plan", "Parts"
    for name in chosen(asked, NETWORKS):
        runs = measured(asked, "fap", DATA / "cost259" / f"{name}.scen", "lns", 60, 1)
        yield name, listed(runs, "objective"), str(sum(each["tries"] for each in runs[0]["neighbourhoods"].values()))


def cflp(asked: argparse.Namespace) -> Rows:
    """`auto` for 30 s on one thread, above the best known value."""
    yield "Instance", "Demand", "Best known", "Ours", "Above"
    for single, values in ((True, SINGLE), (False, SPLIT)):
        for file, known in values.items():
            if not asked.only or Path(file).stem in asked.only:
                runs = measured(asked, "cflp", DATA / "cflp-large" / file, "auto", 30, 1, single_source=single)
                worst = max(run["objective"] for run in runs)
                kind = "single source" if single else "split"
                yield Path(file).stem, kind, f"{known:,.2f}", f"{worst:,.2f}", f"{worst / known - 1:.2%}"


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (fap, lns, cflp)}
    parser = solving_parser(PARTS, __doc__, workers=False)
    parser.add_argument("--seeds", type=int, default=1)
    FOLDER.mkdir(parents=True, exist_ok=True)
    print_parts(PARTS, parser.parse_args())
