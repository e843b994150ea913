"""Random cost tables on every back end, against an enumeration that reads only the tables as they were drawn."""

import itertools
import math
import time

import numpy as np
import pytest

import cellopt
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.solver import model_for, run_solver

pytest.importorskip("pytoulbar2")

OPTIONS = [
    {},
    {"vns": True},
    {"vns": True, "vnsKmin": 1, "vnsKmax": 2, "vnsLDSmax": 1},
    {"btdMode": 1},
    {"btdMode": 2, "order": "mcs"},
    {"btdMode": 1, "vac": 1, "order": "min-degree", "hbfs": False},
    {"vac": 1},
    {"vac": 100, "DEE": 3},
    {"hbfs": False, "DEE": 0, "elimDegree": -1, "preprocessFunctional": 0, "lastConflict": False},
    {"dichotomicBranching": 0, "weightedTightness": 2, "solutionBasedPhaseSaving": False, "preprocessFunctional": 2},
]


def drawn(seed):
    """A model, and the cost of each of its assignments as an array."""
    rng, model = np.random.default_rng(seed), cellopt.CostTables()
    sizes = rng.choice([1, 2, 3, 4], rng.integers(1, 10), p=[0.05, 0.25, 0.4, 0.3])
    x = [model.variable(f"x{i}", range(size)) for i, size in enumerate(sizes)]
    grid, total = np.indices(sizes, sparse=True), np.full(sizes, -2.5)
    model.cost(-2.5)
    unit, hard = rng.choice([1, 0.01, math.pi, 1e-9 / 3, 1e9]), rng.choice([0, 0.05, 0.2])
    pairs = [pair for pair in itertools.product(range(len(x)), repeat=2) if rng.random() < 0.35]
    for scope in [*((i,) for i in range(len(x))), *pairs]:
        shape = sizes[list(scope)]
        table = np.where(rng.random(shape) < hard / (3 - len(scope)), np.inf, rng.integers(-3, 20, shape) * unit)
        model.cost(*(x[i] for i in scope), table)
        total = total + table[tuple(grid[i] for i in scope)]
    for _ in range(rng.choice([0, 0, 1, 3])):
        step, chosen = rng.choice([1, 0.1, 1 / 3]), rng.integers(len(x), size=rng.integers(1, 9))
        terms = [(i, rng.integers(sizes[i]), rng.integers(-2, 4)) for i in chosen]
        side, sense = rng.integers(0, 4), rng.choice(["__le__", "__ge__", "__eq__"])
        model.add(getattr(sum(step * weight * x[i][a] for i, a, weight in terms), sense)(step * side))
        total = np.where(getattr(sum(weight * (grid[i] == a) for i, a, weight in terms), sense)(side), total, np.inf)
    return model, total


def agrees(seed, backend, options):
    model, total = drawn(seed)
    compiled, best, news = compile_model(model, tables=backend == "toulbar2"), total.min(), []
    allowed = np.argwhere(np.isfinite(total))
    start = compiled.vector(zip(model.variables, allowed[seed % len(allowed)])) if len(allowed) and seed % 3 else None
    job = Job(model_for(backend, compiled), start, time.time() + 20, gap=0, options=options)
    final = run_solver(backend, job, news.append)
    assert final.status == ("optimal" if len(allowed) else "infeasible")
    if len(allowed):
        slack = 1e-11 * np.abs(total[np.isfinite(total)]).max() + 1e-12
        assert total[tuple(map(compiled.reader(final.x), model.variables))] == pytest.approx(best, abs=slack)
        assert final.bound == pytest.approx(best, abs=slack if backend == "toulbar2" else 1e5 * slack)
        assert all(each.bound <= best + slack for each in news if each.bound is not None)


@pytest.mark.parametrize("number", range(len(OPTIONS)))
def test_toulbar2_agrees_with_enumeration_under_any_option(number):
    for seed in range(12 * number, 12 * number + 12):
        agrees(seed, "toulbar2", OPTIONS[number])


@pytest.mark.parametrize("backend", ["highs", "scip", "cpsat"])
def test_the_linear_encoding_agrees_with_enumeration(backend):
    for seed in range(8):
        agrees(seed, backend, {})
