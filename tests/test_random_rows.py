"""Random rows of the kinds that trouble solvers, on every back end, held to enumeration in exact arithmetic."""

import itertools
import os
import time
from fractions import Fraction as F

import numpy as np
import pyomo.environ as pyo
import pytest

from cellopt.backends import solver
from cellopt.backends.checked_solve import CheckedSolve
from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job, Update
from cellopt.backends.solver import model_for, run_solver
from cellopt.backends.table import BUILT_IN

COUNT = 6
# For a longer hunt, set this to some thousands.
SEEDS = int(os.environ.get("CELLOPT_RANDOM_MODELS", "30"))


class RandomModel:
    """Six small integers, and perhaps one continuous z. Each row is a function that takes fractions or variables."""

    def __init__(self, seed, continuous):
        self.rng = rng = np.random.default_rng(seed)
        self.continuous = continuous
        self.tops = [1, 1, 1, 1, 1, 3]
        self.z_top = [F(5), F(10**9), None][rng.integers(3)] if continuous else F(0)
        self.fixed = {int(j): int(rng.integers(2)) for j in np.flatnonzero(rng.random(COUNT) < 0.15)}
        self.cost, self.z_cost = self.decimals(-30, 20), F(int(rng.integers(1, 30)), 10)
        kinds = [self.big_m, self.big_m, self.switched_off, self.tight, self.wide, self.cancelling]
        self.rows = [kinds[kind]() for kind in rng.integers(len(kinds), size=rng.integers(2, 6))]

    def decimals(self, least, most):
        return [F(int(n), 10) for n in self.rng.integers(least, most, COUNT)]

    def power(self, least, most):
        return F(10) ** int(self.rng.integers(least, most + 1))

    def body(self, weights, with_z=True):
        """A weighted sum. `n` turns a fraction into the kind of number in use."""
        z_weight = F(int(self.rng.integers(-9, 10)), 10) * self.continuous * with_z
        return lambda x, z, n: sum(n(w) * each for w, each in zip(weights, x)) + n(z_weight) * z

    def big_m(self):
        weights, m, j, limit = self.decimals(-5, 20), self.power(5, 12), self.rng.integers(5), self.limit()
        # A double has no room for a weight beside a larger M.
        weights[j] *= m <= 10**9
        body = self.body(weights)
        return lambda x, z, n: (body(x, z, n), n(limit) + n(m) * (1 - x[j]))

    def switched_off(self):
        """z makes up for a sum, and may do so only if a variable is on."""
        body, m, j, limit = (
            self.body(self.decimals(0, 20), False),
            self.power(5, 10),
            self.rng.integers(5),
            self.limit(),
        )
        if self.continuous and self.rng.random() < 0.5:
            return lambda x, z, n: (z, n(m) * x[j])
        return lambda x, z, n: (body(x, z, n) - z, n(limit))

    def tight(self):
        """Some point meets it exactly, which floating point may not see."""
        weights, point = self.decimals(0, 9), [self.fixed.get(j, self.rng.integers(2)) for j in range(COUNT)]
        weights = [w * (j in self.fixed or self.rng.random() < 0.5) for j, w in enumerate(weights)]
        body, unit = self.body(weights, False), self.power(-9, 9)
        limit = sum(w * int(each) for w, each in zip(weights, point))
        return lambda x, z, n: (n(unit) * body(x, z, n), n(unit * limit))

    def wide(self):
        large, weights = self.power(5, 9), self.decimals(-9, 20)
        factors = self.rng.integers(-1, 3, COUNT) * (self.rng.random(COUNT) < 0.5)
        body = self.body([w + int(f) * large for w, f in zip(weights, factors)])
        limit = self.limit() + large * int(self.rng.integers(3))
        return lambda x, z, n: (body(x, z, n), n(limit))

    def cancelling(self):
        body, large, j, limit = (
            self.body(self.decimals(-5, 9)),
            self.power(0, 9),
            self.rng.integers(COUNT),
            self.limit(),
        )
        return lambda x, z, n: (
            n(large) * x[j] + body(x, z, n) + n(F(1, 10)) * x[j] + n(F(2, 10)) * x[j] + n(large),
            n(limit) + n(F(3, 10)) * x[j] + n(large) * (1 + x[j]),
        )

    def limit(self):
        return F(int(self.rng.integers(-3, 25)), 10)

    def pyomo(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(COUNT), domain=pyo.Integers, bounds=lambda m, j: (0, self.tops[j]))
        m.z = pyo.Var(bounds=(0, None if self.z_top is None else float(self.z_top)))
        m.rows, x = pyo.ConstraintList(), list(m.x.values())
        for row in self.rows:
            left, right = row(x, m.z, float)
            m.rows.add(left <= right)
        m.cost = pyo.Objective(expr=sum(float(c) * each for c, each in zip(self.cost, x)) + float(self.z_cost) * m.z)
        for j, value in self.fixed.items():
            m.x[j].fix(value)
        if not self.continuous:
            m.z.fix(0)
        return m

    def excess(self, row, x, z):
        left, right = row(x, z, F)
        return left - right

    def least_z(self, x):
        least, most = F(0), self.z_top
        for row in self.rows:
            constant = self.excess(row, x, F(0))
            slope = self.excess(row, x, F(1)) - constant if self.continuous else 0
            if slope > 0:
                most = -constant / slope if most is None else min(most, -constant / slope)
            elif slope < 0:
                least = max(least, -constant / slope)
            elif constant > 0:
                return None
        return least if most is None or least <= most else None

    def optimum(self):
        choices = [[self.fixed[j]] if j in self.fixed else range(top + 1) for j, top in enumerate(self.tops)]
        points = ((x, self.least_z(x)) for x in itertools.product(*choices))
        return min((np.dot(self.cost, x) + self.z_cost * z for x, z in points if z is not None), default=None)


def check(backend, seed):
    case = RandomModel(seed, continuous=backend != "cpsat" and seed % 3 > 0)
    model, optimum, updates = case.pyomo(), case.optimum(), []
    compiled = compile_model(model)
    job = Job(model_for(backend, compiled), gap=0.0, deadline=time.time() + 60)
    final = run_solver(backend, job, updates.append, names=compiled)
    for update in updates:
        if update.x is not None:
            value = compiled.reader(update.x)
            x, z = [round(value(each)) for each in model.x.values()], F(value(model.z))
            assert case.least_z(x) is not None
            assert all(case.excess(row, x, z) <= 1e-5 + 1e-9 * z for row in case.rows)
        if update.bound is not None and optimum is not None:
            assert update.bound <= optimum + 1e-5 * max(1, abs(optimum))
    assert final.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert compiled.model.objective(final.x) == pytest.approx(float(optimum), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("backend", [*BUILT_IN, "pyomo:highs"])
def test_random_rows_match_enumeration(backend):
    for seed in range(SEEDS // (3 if backend.startswith("pyomo:") else 1)):
        check(backend, seed)


@pytest.mark.parametrize("lie", [Update(status="infeasible"), Update(bound=9.0, status="optimal")])
def test_a_proof_about_a_huge_coefficient_needs_a_second_solver(lie):
    m = pyo.ConcreteModel()
    m.y, m.z, m.w = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.switch, m.need = pyo.Constraint(expr=m.z <= 1e8 * m.y), pyo.Constraint(expr=m.z + m.w >= 1000)
    m.cost = pyo.Objective(expr=5 * m.y + 0.001 * m.z + m.w)
    compiled, updates = compile_model(m), []

    def ask(backend, job, report):
        if backend == "highs":
            report(lie)
            return lie
        return solver._ask(backend, job, report, stop=bool)

    final = CheckedSolve(ask, "highs", Job(compiled.model), updates.append, bool, compiled).solve()
    assert final.status == "optimal" and max(each.bound or 0 for each in updates) == pytest.approx(6)
    assert compiled.model.objective(final.x) == pytest.approx(6) and "the row switch has a huge" in final.notes[0]
