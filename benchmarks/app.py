"""The tables of docs/results.md: python benchmarks/app.py [PART]... [--only greenfield,app2] [--time-limit S]

--only takes instances, problems, methods and back ends: exact --only app1,big-m,cover,highs
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from parts import DATA, Rows, alone, chosen, peak_megabytes, print_parts, solving_parser

import cellopt
from cellopt.heuristics.app.kernels import set_separation
from cellopt.heuristics.app.search import Search
from cellopt.instances.app.presets import SHAPES, Shape, generate
from cellopt.instances.app.tables import build_network
from cellopt.instances.dataset import Request
from cellopt.instances.table_files import TableFile
from cellopt.models.app import Network, SeparatedNetwork, Settings
from cellopt.models.app.criteria import load, receive

KINDS = {"app1": Network, "app2": SeparatedNetwork}
LARGE = ("greenfield", "upgrade", "amersfoort")
LADDER = (9, 12, 15, 18, 24, 30, 36, 48)
AMERSFOORT = {"sectors": DATA / "amersfoort" / "sectors.csv", "traffic": DATA / "amersfoort" / "dwellings.csv"}


def built(problem: str, shape: Shape, **tables: Path) -> Network:
    files = {name: TableFile(path) for name, path in tables.items()}
    dataset = generate(shape, Request(0, Settings(), **files))
    return build_network(KINDS[problem], dataset, Settings(**dataset.settings))


def large(problem: str, name: str) -> Network:
    if name != "amersfoort":
        return cellopt.read(problem, f"preset:{name}")
    return built(problem, SHAPES[-1], **AMERSFOORT)


def rung(problem: str, antennas: int) -> Network:
    """Two powers and 50 pixels a site, as in `tiny`, but with sites closer together and so more overlap."""
    sites = antennas // 3
    shape = Shape("ladder", antennas, sites, (34.0, 40.0), 5 * sites, 10, 200.0, 40 * sites, 400 * antennas, sites - 1)
    return built(problem, shape)


def run(asked: argparse.Namespace, instance: Any, method: str, seconds: float, **more: Any) -> Any:
    budget = {"iterations": asked.iterations} if asked.iterations else {"time_limit": asked.time_limit or seconds}
    return cellopt.solve(instance, method, threads=asked.threads, **budget, **more)


def shown(objective: float | None) -> str:
    return "no plan" if pd.isna(objective) else f"{objective:,.0f}"


def routes(asked: argparse.Namespace, problem: str) -> list[tuple[str, str | None]]:
    """In --only, `big-m` stands for the formulation that bears the problem's name."""
    backends = chosen(asked, ("highs", "scip", "cpsat"))
    takes = {"big-m": backends, "cover": backends, "native": {"cpsat"} & set(backends)}
    takes["auto"] = [None] if "auto" in asked.only or not set(backends) & set(asked.only) else []
    return [(problem if name == "big-m" else name, on) for name in chosen(asked, takes) for on in takes[name]]


def exact(asked: argparse.Namespace) -> Rows:
    """Seconds to a proof, and the largest rung of the ladder closed before the first that is not (120 s each)."""
    yield "Problem", "Method", "Back end", "`tiny`", "Largest closed", "Its seconds"
    for problem in chosen(asked, KINDS):
        for method, backend in routes(asked, problem):
            result = run(asked, cellopt.read(problem, "preset:tiny"), method, 120, backend=backend)
            tiny = f"{result.seconds:.1f}" if result.status == "optimal" else "not closed"
            largest = ("none", "")
            for antennas in LADDER:
                network = rung(problem, antennas)
                result = run(asked, network, method, 120, backend=backend)
                if result.status != "optimal":
                    break
                largest = (f"{antennas} antennas, {len(network.pixels)} pixels", f"{result.seconds:.1f}")
            yield problem, f"`{method}`", backend or "", tiny, *largest


def moves(asked: argparse.Namespace) -> Rows:
    """CPU time of a move and of the evaluator, the error after 100,000 moves, and the peak memory of `auto`."""
    yield "Instance", "Problem", "Move (µs)", "Evaluator (ms)", "Ratio", "Largest error", "Memory (MB)"
    for name in chosen(asked, LARGE):
        for problem in chosen(asked, KINDS):
            yield name, problem, *alone(_time_moves, problem, name)


def _time_moves(problem: str, name: str) -> list[str]:
    """A move sets a random antenna to another random level and measures the plan; the next takes it back."""
    network, rng = large(problem, name), np.random.default_rng(0)
    cellopt.solve(network, iterations=2, threads=1)
    search, count = Search(network, network.reference), len(network.antennas)
    levels = network.allowed.shape[1]
    began = time.process_time()
    for _ in range(10):
        network.evaluate(network.reference)
    full, began = (time.process_time() - began) / 10, time.process_time()
    for antenna, step in rng.integers((0, 1), (count, levels), (2_000, 2)).tolist():
        before = int(search.level[antenna])
        for level in ((before + step) % levels, before):
            search.set(antenna, level)
            search.measure()
    move = (time.process_time() - began) / 4_000
    for k, (i, j, level, gap) in enumerate(rng.integers(0, (count, count, levels, 3), (100_000, 4)).tolist()):
        if network.separates and k % 2 and i != j:
            set_separation(search.radio, search.state, i, j, gap)
        else:
            search.set(i, level if k % 3 else 0)
    plan, objective = search.plan(), search.measure()
    separation = network.separation(plan)
    offered = load(network, plan, separation, receive(network, plan, separation)).offered
    error = max(abs(objective - network.evaluate(plan).objective), np.abs(offered - search.state.offered).max())
    peak = peak_megabytes()
    return [f"{move * 1e6:.0f}", f"{full * 1e3:.0f}", f"{full / move:.0f}", f"{error:.1g}", f"{peak:.0f}"]


def search(asked: argparse.Namespace) -> Rows:
    """Traffic below 12 dB (300 s each)."""
    methods = chosen(asked, ("tabu", "auto"))
    yield "Instance", "Problem", "Reference", *(f"`{method}`" for method in methods)
    for problem in chosen(asked, KINDS):
        for name in chosen(asked, LARGE):
            network = large(problem, name)
            found = (shown(run(asked, network, method, 300).objective) for method in methods)
            yield name, problem, shown(network.evaluate(network.reference).objective), *found


def spectrum(asked: argparse.Namespace) -> Rows:
    """Traffic below 12 dB as the search left it, with the separations that 40 channels keep, and on them (5 s each)."""
    yield "Instance", "Method", "Searched", "Fitted", "On channels", "Notes"
    for name in chosen(asked, LARGE):
        network = large("app2", name)
        routes = [("separate", "harmonic", network.reference), ("separate", "printed", None)]
        routes += [(method, "harmonic", None) for method in ("separate", "tabu", "auto")]
        for method, rule, start in routes:
            settings = replace(network.settings, channels=tuple(range(1, 41)), separation_rule=rule)
            result = run(asked, replace(network, settings=settings), method, 5, start=start)
            names = "objective_without_spectrum", "traffic_below_target", "traffic_below_target_on_channels"
            label = f"`{method}`" + ", as printed" * (rule == "printed") + ", on the reference" * (start is not None)
            yield name, label, *(shown(result.kpis.get(each)) for each in names), "; ".join(result.notes)


def main() -> None:
    parts = {part.__name__: part for part in (exact, moves, search, spectrum)}
    parser = solving_parser(parts, __doc__, workers=False)
    parser.add_argument("--iterations", type=int, help="of each run, in place of a time limit")
    print_parts(parts, parser.parse_args())


if __name__ == "__main__":
    main()
