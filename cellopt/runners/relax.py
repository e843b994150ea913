"""`relax`: a model's LP relaxation, to look at and to build on."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cellopt.backends.job import Job
from cellopt.backends.solver import check_options
from cellopt.backends.table import BACKENDS, described
from cellopt.engine.relaxation import solve_relaxation
from cellopt.errors import CelloptError, InputError, Unsupported
from cellopt.formulations.base import Built
from cellopt.runners.limits import NOT_FOR_BOUNDS, Limits, available_cores, takes_limits
from cellopt.runners.registry import problem_of
from cellopt.runners.run_log import begin_run_log

_log = logging.getLogger("cellopt")


class Relaxation:
    """A solved LP relaxation. Every figure is in the model's own units and sense, and is of the last solve.

    model: the Pyomo model. Change it as you like, and call `resolve`.
    status: `optimal`, `infeasible`, `unbounded`, `stopped` at a limit, or `unproved` under an option that voids proofs.
    bound: the LP's optimum, which is infinite if it is infeasible or unbounded. If it was stopped, this is a valid
        bound on that optimum.
    iterations: the simplex iterations of the last solve, with its rounds of cuts.
    cuts: how many rows from `separate` are in the LP.
    seconds: the time of the last solve.
    notes: what else you should know of it.

    With variables on both sides, Pyomo reads `a <= b` and `a >= b` as `<=` rows. A row that is deactivated has the
    dual 0. A fixed variable's reduced cost is the slope of `bound` in its value, as a Benders cut needs; in a model
    with products or `separate`, give it equal bounds instead of fixing it.
    """

    def __init__(self, built: Built, limits: Limits) -> None:
        self.model = built.model
        self._built, self._limits = built, limits
        self.resolve()

    def resolve(self) -> "Relaxation":
        """Solve the model as it now stands, starting from the last basis. Updates this object, and returns it."""
        began, limits, instance = time.time(), self._limits, self._built.instance
        job = Job(
            "",
            deadline=began + limits.seconds,
            gap=0.0,
            threads=limits.threads or available_cores(),
            seed=limits.seed % 2**30,
            options=limits.options,
            log=None if limits.log is None else Path(limits.log),
            title=f"the LP of {self.model.name}",
            negated=instance is not None and instance.maximises,
        )
        self._lp = lp = solve_relaxation(self._built, limits.backend or "highs", job)
        self._sign = -1 if job.negated else lp.compiled.sign
        answer = lp.answer
        self.status: str = answer.status or "unbounded"
        bound = math.inf if self.status == "infeasible" else -math.inf if answer.bound is None else answer.bound
        self.bound: float = self._sign * float(bound) + 0.0
        self.iterations, self.cuts, self.notes = lp.iterations, lp.cuts, answer.notes
        if self.status == "stopped":
            self.notes += ("the LP was not solved to the end, so its bound may be weak; raise time_limit",)
        self._duals = None
        self._reduced_costs = None
        if self.status == "optimal" and answer.duals is not None:
            self._duals = lp.compiled.by_constraint(self._sign * answer.duals)
            self._reduced_costs = lp.matrix.cost - lp.matrix.a.T @ answer.duals
        self.seconds = time.time() - began
        for note in self.notes:
            _log.warning("%s", note)
        return self

    def value(self, variable: Any) -> Any:
        """The value of a variable or an expression at the LP's point. An indexed one gives a dict by index."""
        import pyomo.environ as pyo
        from pyomo.core.expr import identify_variables, replace_expressions

        if _is_indexed(variable):
            return _by_index(self.value, variable)
        if isinstance(variable, int | float | np.number):
            return float(variable)
        if not _is(variable, "is_numeric_type"):
            raise InputError(f"value takes a variable or an expression of the model, not {_shown(variable)}")
        if not variable.is_variable_type():
            values = {id(each): self.value(each) for each in identify_variables(variable)}
            return float(pyo.value(replace_expressions(variable, values)))
        x = self._known(self._lp.answer.x if self.status in ("optimal", "unproved") else None, "point")
        if id(variable) in self._lp.fixed_values:
            return float(self._lp.fixed_values[id(variable)])
        return float(x[self._column(variable)]) + 0.0

    def dual(self, row: Any) -> Any:
        """How much `bound` rises for each unit that the row's limit rises.

        An indexed constraint gives a dict by index, and a `RowBlock` an array in the order of its keys.

        The limit is the row's `lower` or `upper` as Pyomo holds it. Pyomo reads `a <= b`, with variables on both
        sides, as `a - b <= 0`, and `a >= b` as `b - a <= 0`. A row that is deactivated, or has only constants and
        fixed variables, has the dual 0.
        """
        from pyomo.core.base.constraint import ConstraintData

        from cellopt.backends.blocks import RowBlock

        duals, compiled = self._known(self._duals, "duals"), self._lp.compiled.constraints
        if positions := compiled.packed_positions(row):
            return duals[list(positions.values())]
        if isinstance(row, RowBlock):
            return np.array([self.dual(each) for each in row.values()]) if row.active else np.zeros(len(row))
        if _is_indexed(row):
            return _by_index(self.dual, row)
        if not isinstance(row, ConstraintData):
            raise InputError(f"dual takes a constraint of the model, not {_shown(row)}")
        if (position := compiled.position(row)) is not None:
            return float(duals[position])
        if row.active:
            raise InputError(_absent(row))
        return 0.0

    def reduced_cost(self, variable: Any) -> Any:
        """A variable's cost, less its coefficients times the duals. An indexed variable gives a dict by index.

        It is how much `bound` rises for each unit that the variable's bound, or its fixed value, rises.
        """
        if _is_indexed(variable):
            return _by_index(self.reduced_cost, variable)
        if not _is(variable, "is_variable_type"):
            raise InputError(f"reduced_cost takes a variable of the model, not {_shown(variable)}")
        reduced_costs = self._known(self._reduced_costs, "reduced costs")
        if id(variable) not in self._lp.fixed_values:
            return self._sign * float(reduced_costs[self._column(variable)]) + 0.0
        if id(variable) not in self._lp.fixed_slopes:
            raise Unsupported(
                f"{variable.name} is fixed, and in a model with products or cuts that makes it a constant; "
                "for its reduced cost, give it equal bounds instead"
            )
        return self._sign * self._lp.fixed_slopes[id(variable)] + 0.0

    def __repr__(self) -> str:
        cuts = f", {self.cuts:,} cuts" if self.cuts else ""
        return (
            f"<LP of {self.model.name}: {self.status}, bound {self.bound:.10g}, {self.iterations:,} iterations{cuts}>"
        )

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._lp.compiled.column:
            raise InputError(_absent(variable))
        return self._lp.compiled.column[id(variable)]

    def _known(self, figures: Any, what: str) -> Any:
        if figures is None:
            raise CelloptError("; ".join([f"the LP has no {what}: its status is {self.status}", *self.notes]))
        return figures


@takes_limits(without=NOT_FOR_BOUNDS)
def relax(model: Any, method: str | None = None, **limits: Any) -> Relaxation:
    """Solve a model's LP relaxation, and return its bound, point, duals and reduced costs.

    model: a `Built`, a Pyomo model of either sense, or an instance. It is left as it is.
    method: with an instance, the formulation to build. Its model is then the result's `model`.

    A model that was relaxed before starts from its last basis, whatever rows, columns, bounds or costs have changed.
    The cuts of a `Built`'s `separate` are added until it finds none. The back end is highs, gurobi, cplex or xpress.

        built = cellopt.formulate(cellopt.read("cflp", "preset:tiny"), "weak")
        lp = cellopt.relax(built)
        print(lp.bound, lp.value(built.model.y), lp.reduced_cost(built.model.y))
    """
    given = Limits(**limits)
    backend = given.backend or "highs"
    if not described(backend).duals:
        able = ", ".join(name for name, each in BACKENDS.items() if each.duals)
        raise Unsupported(f"{backend} gives no duals, so relax cannot use it; use one of {able}")
    check_options(given.options, [backend], given.threads or available_cores())
    built = _built(model, method, given.nonzeros)
    if not hasattr(built.model, "component_objects"):
        raise Unsupported("relax takes a Pyomo model; a CP-SAT model or cost tables have no LP relaxation")
    begin_run_log(given)
    return Relaxation(built, given)


def _built(given: Any, method: str | None, max_nonzeros: int) -> Built:
    if isinstance(given, Built) or hasattr(given, "component_objects") or hasattr(given, "proto"):
        built = given if isinstance(given, Built) else Built(given)
        if method not in (None, built.formulation and built.formulation.name):
            raise InputError(f"this model is built already; to relax {method}, pass the instance instead")
        return built
    problem = problem_of(given)
    names = [each.name for each in problem.formulations if not each.native]
    if method is None and len(names) != 1:
        raise InputError(f"name the formulation to relax: {', '.join(names) or 'this problem has none in Pyomo'}")
    return problem.formulation(method or names[0]).formulate(given, max_nonzeros)


def _is(component: Any, question: str) -> bool:
    return hasattr(component, question) and getattr(component, question)()


def _is_indexed(component: Any) -> bool:
    return _is(component, "is_indexed")


def _by_index(figure: Callable[[Any], Any], component: Any) -> dict[Any, Any]:
    return {index: figure(member) for index, member in component.items()}


def _shown(thing: Any) -> str:
    return f"the {type(thing).__name__} {str(thing)[:80]}"


def _absent(component: Any) -> str:
    return f"{component.name} was not in this LP; if you have added it to the model since, call resolve() first"
