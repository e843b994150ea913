"""The time that it takes to reach a running solver: python benchmarks/routes.py [PART]...

pyomo     from a built Pyomo model of 100,000 columns and 300,000 rows: cellopt's route beside Pyomo's own
large     from an instance: building a model of millions of non-zeros, and loading it into HiGHS

The solver gets a limit of a millisecond, so it stops as soon as it can. Our times include compiling the model and
starting the worker process. To measure another version of cellopt, put it on PYTHONPATH.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from parts import DATA, Rows, parser_for, print_parts, python
from pyomo.contrib.solver.common.factory import SolverFactory

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.solver import run_solver
from cellopt.formulations.base import modelling

LIMIT = 1e-3
# Each model's problem, its instance's name and source, and a small instance that loads the code beforehand.
LARGE = {
    "f2": ("mpco", "R2-20", "preset:R2-20", "preset:R1-20"),
    "mifap1": ("fap", "K", DATA / "cost259" / "K.scen", "preset:tiny"),
}


def covering(rows: int) -> pyo.ConcreteModel:
    rng, columns = np.random.default_rng(0), rows // 3
    members, costs = rng.integers(columns, size=(rows, 4)).tolist(), rng.integers(1, 100, columns).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(columns), domain=pyo.Binary)
    model.cover = pyo.Constraint(range(rows), rule=lambda m, i: sum(m.x[j] for j in set(members[i])) >= 1)
    model.cost = pyo.Objective(expr=sum(cost * model.x[j] for j, cost in enumerate(costs)))
    return model


def ours(model: pyo.ConcreteModel, backend: str) -> float:
    began = time.perf_counter()
    with modelling():
        matrix = compile_model(model).model
    # The solver's own limit in place of a deadline, which would have the worker killed before it had loaded.
    option = {"highs": "time_limit", "scip": "limits/time"}[backend]
    run_solver(backend, Job(matrix, options={option: LIMIT}))
    return time.perf_counter() - began


def pyomos(model: pyo.ConcreteModel, name: str) -> float:
    began = time.perf_counter()
    SolverFactory(name).solve(model, time_limit=LIMIT, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    return time.perf_counter() - began


def pyomo(asked: argparse.Namespace) -> Rows:
    """A generated covering problem, in seconds."""
    yield "Solver", "Ours", "Pyomo's route", "Its time", "Ratio"
    model = covering(asked.rows)
    for backend, route in (("highs", "highs"), ("scip", "scip_direct")):
        seconds, theirs = ours(model, backend), pyomos(model, route)
        yield backend, f"{seconds:.1f}", route, f"{theirs:.1f}", f"{theirs / seconds:.1f}"


def large(asked: argparse.Namespace) -> Rows:
    """Seconds since building began, in a fresh process. Memory is the peak of that process and HiGHS's together."""
    yield "Model", "Instance", "Non-zeros", "Built", "Compiled", "Loaded", "HiGHS stopped", "Peak GB"
    for method in asked.only:
        done = python(__file__, "--measure", method)
        times = (f"{done.answer[step]:.2f}" for step in ("built", "compiled", "loaded", "stopped"))
        yield method, LARGE[method][1], f"{done.answer['nonzeros']:,}", *times, f"{done.megabytes * 2**20 / 1e9:.2f}"


def measure(method: str, log: Path) -> dict[str, float]:
    """The model counts as loaded once HiGHS has begun its run, which it opens by logging the model's size."""
    problem, _, source, small = LARGE[method]
    cellopt.formulate(cellopt.read(problem, small), method)
    instance, began, reached = cellopt.read(problem, source), time.perf_counter(), {}

    def reach(step: str) -> None:
        reached.setdefault(step, time.perf_counter() - began)

    def watch_log() -> bool:
        if log.exists() and " rows; " in log.read_text():
            reach("loaded")
        return False

    built = cellopt.formulate(instance, method, max_nonzeros=10**8)
    reach("built")
    with modelling():
        matrix = compile_model(built.model).model
    reach("compiled")
    options = {"time_limit": LIMIT, "output_flag": True, "log_to_console": False, "log_file": str(log)}
    run_solver("highs", Job(matrix, options=options), stop=watch_log)
    reach("stopped")
    return {"loaded": reached["stopped"], **reached, "nonzeros": matrix.a.nnz}


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (pyomo, large)}
    parser = parser_for(PARTS, __doc__)
    parser.add_argument("--rows", type=int, default=300_000, help="of the covering problem")
    parser.add_argument("--only", nargs="+", choices=LARGE, default=list(LARGE), help="of the large models")
    parser.add_argument("--measure", choices=LARGE, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps(measure(arguments.measure, Path(folder) / "highs.log")))
    else:
        print_parts(PARTS, arguments)
