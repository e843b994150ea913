"""The tables of docs/results.md, from studies/cflp.toml: python benchmarks/cflp.py [PART]... [--only cap41,p1]"""

import argparse
from collections.abc import Iterator
from typing import Any

import pandas as pd
from parts import DATA, Rows, chosen, print_parts, solving_parser
from shipped import Block, blocks_of, run_of, runs_by_instance

# Each instance's file and published optimum.
PUBLISHED = {
    "cap41": ("orlib/cap41.txt", 1040444.375),
    "cap64": ("orlib/cap64.txt", 1045650.25),
    "cap92": ("orlib/cap92.txt", 855733.5),
    "cap124": ("orlib/cap124.txt", 946051.325),
    "cap131": ("orlib/cap131.txt", 793439.562),
    "p1": ("holmberg/p1", 8848),
    "p7": ("holmberg/p7", 9488),
    "p13": ("holmberg/p13", 8252),
    "p26": ("holmberg/p26", 10771),
    "p41": ("holmberg/p41", 6589),
}
ROUTES = [("auto", None), ("strong", "highs"), ("strong", "scip"), ("strong", "cpsat"), ("native", "cpsat")]
BOUNDS = ["weak", "strong", "binary", "big-m", "mixed", "chain", "lagrange"]


def published(blocks: list[Block], asked: argparse.Namespace) -> Iterator[tuple[str, float, pd.DataFrame]]:
    names = chosen(asked, PUBLISHED)
    files = [DATA / PUBLISHED[name][0] for name in names]
    for name, runs in zip(names, runs_by_instance(blocks, files, asked)):
        yield name, PUBLISHED[name][1], runs


def optima(asked: argparse.Namespace) -> Rows:
    """Seconds to prove the published optimum."""

    def outcome(run: Any, optimum: float) -> str:
        if run.status == "unsupported":
            return "cannot express"
        # OR-Library prints its optima to three decimals.
        proved = run.status == "optimal" and abs(run.objective - optimum) < 1e-3
        return f"{run.seconds:.1f} s" if proved else f"NOT PROVED: {run.status}, {run.objective}, {run.bound}"

    yield "Instance", "Optimum", *(f"`{method}` {backend or ''}".strip() for method, backend in ROUTES)
    for name, optimum, runs in published(blocks_of("cflp", dict(ROUTES)), asked):
        yield name, str(optimum), *(outcome(run_of(runs, method, backend=on), optimum) for method, on in ROUTES)


def bounds(asked: argparse.Namespace) -> Rows:
    """LP bounds, and the Lagrangian bound, as a share of the optimum."""

    def shares(runs: pd.DataFrame, optimum: float) -> Iterator[str]:
        return (f"{run_of(runs, method).bound / optimum:.2%}" for method in BOUNDS)

    yield "Instance", *(f"`{method}`" for method in BOUNDS)
    for name, optimum, runs in published(blocks_of("cflp", bounds=BOUNDS), asked):
        yield name, *shares(runs, optimum)
    for runs in runs_by_instance(blocks_of("cflp", ["auto"], BOUNDS), ["preset:sites"], asked):
        best = run_of(runs, "auto")
        yield "sites" if best.status == "optimal" else "sites, NOT PROVED", *shares(runs, best.objective)


def heuristics(asked: argparse.Namespace) -> Rows:
    """Excess over the optimum, after a fixed number of iterations."""
    blocks = blocks_of("cflp", ["slope-scaling", "anneal", "lns"])
    budgets = {method: block["iterations"] for block in blocks for method in block["methods"]}
    yield "Instance", *(f"`{method}`, {count}" for method, count in budgets.items())
    for name, optimum, runs in published(blocks, asked):
        costs = [run_of(runs, method).objective for method in budgets]
        yield name, *("no plan" if pd.isna(cost) else f"{cost / optimum - 1:.2%}" for cost in costs)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (optima, bounds, heuristics)}
    print_parts(PARTS, solving_parser(PARTS, __doc__).parse_args())
