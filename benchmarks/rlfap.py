"""rlfap beside toulbar2 alone, on the public instances in $CELLOPT_DATA/calma and $CELLOPT_DATA/fs-fap.

python benchmarks/rlfap.py [PART]... [--only scen06,graph11] [--threads N] [--time-limit S]

Each run is stored in benchmarks/out/rlfap/, so the script resumes. toulbar2 alone has one thread, the duplex pairs
merged, and no plan to start from.
"""

import argparse
import json
import re
import sys
import time
from typing import Any

from parts import DATA, OUT, Rows, alone, chosen, print_parts, solving_parser

FOLDER = OUT / "rlfap"
OPTIMA = {"scen06": 3389, "scen07": 343592, "scen09": 15571, "graph05": 221, "graph07": 4324, "graph11": 3080}
EASY = ("scen09", "graph05", "graph07")
SPECTRUM = "GSM2-227"
NEIGHBOURHOOD_SEARCH = {"vns": 1, "btdMode": 0, "vac": 0}
# The best settings of toulbar2's tree search in trials of a few seconds.
TREE_SEARCH = {"scen06": {"btdMode": 1, "vac": 0, "order": "mcs"}, "scen07": {"btdMode": 0, "vac": 0}}
OTHER_TREE_SEARCH = {"btdMode": 1, "vac": 1}


def _run(name: str, method: str, target: float | None, hide_toulbar2: bool, limits: dict[str, Any]) -> dict[str, Any]:
    """The method knows nothing of `target`: a thread beside it ends the run once a plan is as good."""
    if hide_toulbar2:
        sys.modules["pytoulbar2"] = None
    import cellopt
    from cellopt.toolkit import run_method

    @cellopt.heuristic("rlfap", "watched")
    def watched(run: cellopt.Run) -> None:
        def watch() -> None:
            while not run.stopped and not finished and run.objective > target:
                time.sleep(0.05)
            run.clock.cancelled = True

        finished = []
        run.together(lambda: finished.append(run_method(run, method)), watch)

    source = DATA / "calma" / name if name in OPTIMA else DATA / "fs-fap" / f"{name}.ctr.txt"
    settings = {"reduce": "merge" if method == "tables" else True} | ({} if name in OPTIMA else {"channels": "1-29"})
    network = cellopt.read("rlfap", source, **settings)
    result = cellopt.solve(network, method if target is None else "watched", gap=0, **limits)
    found = result.trace["seconds"][result.trace["objective"] == result.objective].min()
    return {"objective": result.objective, "bound": result.bound, "found": found, "seconds": result.seconds}


def measured(name: str, method: str, target: float | None = None, hide_toulbar2: bool = False, **limits: Any) -> Any:
    label = "-".join(re.findall(r"[\w.]+", str([name, method, target, hide_toulbar2, sorted(limits.items())])))
    if not (stored := FOLDER / f"{label}.json").exists():
        stored.write_text(json.dumps(alone(_run, name, method, target, hide_toulbar2, limits)))
    return json.loads(stored.read_text())


def by_toulbar2(name: str, seconds: float, options: dict[str, Any] | None = None, target: float | None = None) -> Any:
    options = options or TREE_SEARCH.get(name, OTHER_TREE_SEARCH)
    return measured(name, "tables", target, time_limit=seconds, threads=1, options=options)


def plan_of(run: dict[str, Any]) -> str:
    return "none" if run["objective"] is None else f"{run['objective']:,.0f} at {run['found']:.1f} s"


def proof_of(run: dict[str, Any]) -> str:
    proved = run["bound"] == run["objective"]
    return f"proved in {run['seconds']:.1f} s" if proved else f"{run['bound']:,.0f} after {run['seconds']:.0f} s"


def plans(asked: argparse.Namespace) -> Rows:
    """The best plan within 60 s, and when it was found. A run ends when it has the optimum."""
    seconds = asked.time_limit or 60
    yield "Instance", "Optimum", "`auto`, seed 0", "Seed 1", "Seed 2", "toulbar2's neighbourhood search"
    for name in chosen(asked, OPTIMA):
        limits = {"target": OPTIMA[name], "time_limit": seconds, "threads": asked.threads}
        ours = (plan_of(measured(name, "auto", seed=seed, **limits)) for seed in range(3))
        theirs = by_toulbar2(name, seconds, NEIGHBOURHOOD_SEARCH, OPTIMA[name])
        yield name, f"{OPTIMA[name]:,}", *ours, plan_of(theirs)


def proofs(asked: argparse.Namespace) -> Rows:
    """The bound of `auto` (300 s, or 20 s for the easy three)."""
    yield "Instance", "`auto`", "`auto` with toulbar2 absent"
    for name in chosen(asked, OPTIMA):
        limits = {"time_limit": asked.time_limit or (20 if name in EASY else 300), "threads": asked.threads}
        without = proof_of(measured(name, "auto", hide_toulbar2=True, **limits)) if name in EASY else ""
        yield name, proof_of(measured(name, "auto", **limits)), without


def rival(asked: argparse.Namespace) -> Rows:
    """toulbar2's tree search alone (300 s)."""
    yield "Instance", "Plan", "Bound"
    for name in chosen(asked, OPTIMA):
        run = by_toulbar2(name, asked.time_limit or 300)
        yield name, plan_of(run), proof_of(run)


def spectrum(asked: argparse.Namespace) -> Rows:
    """GSM2-227 on 29 channels (300 s). --only takes auto or toulbar2."""
    seconds = asked.time_limit or 300
    yield "Method", "Plan"
    for method in chosen(asked, ("auto", "toulbar2")):
        if method == "auto":
            yield "`auto`", plan_of(measured(SPECTRUM, "auto", time_limit=seconds, threads=asked.threads))
        else:
            yield "toulbar2's neighbourhood search", plan_of(by_toulbar2(SPECTRUM, seconds, NEIGHBOURHOOD_SEARCH))


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (plans, proofs, rival, spectrum)}
    FOLDER.mkdir(parents=True, exist_ok=True)
    print_parts(PARTS, solving_parser(PARTS, __doc__, workers=False).parse_args())
