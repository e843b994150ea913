"""The tables of docs/results.md: python benchmarks/upgrade.py [PART]... [--only city,hotspot3] [--time-limit S]"""

import argparse
import math
import time
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from parts import Rows, print_parts, solving_parser
from shipped import blocks_of, run_of, runs_by_instance

import cellopt
from cellopt.engine.run import Method
from cellopt.heuristics.upgrade.thesis import milp_plan
from cellopt.heuristics.upgrade.tracker import state_of
from cellopt.models.upgrade import Plan
from cellopt.runners.solve import Limits, execute

HOTSPOTS = [f"hotspot{number}" for number in range(1, 20)]
THESIS = [(method, start) for start in ("existing", "milp") for method in ("swap", "two-step")]
RUNS = 3


def read(name: str) -> Any:
    return cellopt.read("upgrade", f"preset:{name}")


def studied(method: str, names: list[str], asked: argparse.Namespace) -> Iterator[tuple[str, pd.DataFrame]]:
    """A method's runs in studies/upgrade.toml, preset by preset."""
    return zip(names, runs_by_instance(blocks_of("upgrade", [method]), [f"preset:{name}" for name in names], asked))


def shown(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else "none"


def built(run: Any) -> list[str]:
    return [] if pd.isna(run.objective) else [f"{run.kpi_sectorisation:.0f}", f"{run.kpi_micro:.0f}"]


def cost(result: Any) -> float:
    return math.inf if result.plan is None else result.objective


def milp_start(network: Any, limits: dict[str, Any]) -> Plan:
    """What search_from=milp starts from, found once for all six runs."""
    found = []
    execute(network, Method("milp", "", lambda run: found.append(milp_plan(run))), Limits(**limits))
    return found[0] if found else Plan(network.existing)


def comparison(asked: argparse.Namespace) -> Rows:
    """Chapter 6: the best of three runs of each of the thesis's four methods, and auto."""
    headings = (f"`{method}` from {start}" for method, start in THESIS)
    yield "Preset", *headings, "`auto`", "Bound", "Status", "Six-sector + micro"
    names, proved, no_dearer = asked.only or HOTSPOTS, 0, 0
    # The thesis's methods stop by their own rule. In the study, each run would solve milp again.
    theirs = {"time_limit": asked.time_limit or 600, "threads": asked.threads}
    for name, runs in studied("auto", names, asked):
        network, ours = read(name), run_of(runs, "auto")
        starts = {"existing": None, "milp": milp_start(network, theirs)}
        costs = [
            min(cost(cellopt.solve(network, method, seed=seed, start=starts[start], **theirs)) for seed in range(RUNS))
            for method, start in THESIS
        ]
        proved += ours.status in ("optimal", "infeasible")
        no_dearer += (math.inf if pd.isna(ours.objective) else ours.objective) <= min(costs) + 1e-9
        yield name, *map(shown, (*costs, ours.objective, ours.bound)), ours.status, " + ".join(built(ours))
    yield "all", *[""] * len(THESIS), f"no dearer on {no_dearer} of {len(names)}", "", f"{proved} proved", ""


def proofs(asked: argparse.Namespace) -> Rows:
    """auto alone."""
    yield "Preset", "Highest load before", "Cost", "Bound", "Status", "Six-sector", "Micro", "Seconds"
    for name, runs in studied("auto", asked.only or ["city", *HOTSPOTS, "amersfoort"], asked):
        network, run = read(name), run_of(runs, "auto")
        before = network.evaluate(Plan(network.existing)).kpis["max_load"]
        outcome = shown(run.objective), shown(run.bound), run.status, *(built(run) or ("", ""))
        yield name, "diverges" if before is None else f"{before:.2f}", *outcome, f"{run.seconds:.1f}"


def capacities(asked: argparse.Namespace) -> Rows:
    """What milp gives by each method of 5.4: the cost of a plan that passes the check, and a bound."""
    methods = ("average", "calibrated", "shannon")
    yield "Preset", *(f"`{method}`: plan" for method in methods), "`shannon`: bound"
    for name, runs in studied("milp", asked.only or HOTSPOTS, asked):
        results = [run_of(runs, "milp", method_settings=f"capacity={method}") for method in methods]
        bound = "infeasible" if results[-1].status == "infeasible" else shown(results[-1].bound)
        yield name, *(shown(result.objective) for result in results), bound


def evaluation(asked: argparse.Namespace) -> Rows:
    """Median CPU time to find the loads after each single upgrade of the existing network."""
    yield "Preset", "`evaluate`", "Tracker from scratch", "Tracker after a change", "Ratios", "Largest load error"
    for name in asked.only or ["city", "hotspot12", "amersfoort"]:
        network = read(name)
        state = state_of(network, Plan(network.existing))
        upgrades = np.setdiff1d(np.arange(len(network.options)), network.existing)
        plans = [state.after(option).plan for option in upgrades]
        full = milliseconds(network.evaluate, plans)
        cold = milliseconds(lambda plan, network=network: state_of(network, plan), plans)
        warm = milliseconds(state.after, upgrades)
        error = max(
            np.abs(state.after(option).load[network.standing(plan)] - network.coupling(plan).saturated()).max()
            for option, plan in zip(upgrades, plans)
        )
        ratios = f"1/{full / warm:.0f}, 1/{cold / warm:.1f}"
        yield name, *(f"{each:.2f} ms" for each in (full, cold, warm)), ratios, f"{error:.4f}"


def milliseconds(call: Callable[[Any], object], arguments: Sequence[Any]) -> float:
    spent = []
    for argument in arguments:
        began = time.process_time()
        call(argument)
        spent.append(time.process_time() - began)
    return 1000 * median(spent)


def main() -> None:
    parts = {part.__name__: part for part in (comparison, proofs, capacities, evaluation)}
    parser = solving_parser(parts, __doc__)
    parser.add_argument("--iterations", type=int, help="in place of the time limit; repeats exactly on one thread")
    print_parts(parts, parser.parse_args())


if __name__ == "__main__":
    main()
