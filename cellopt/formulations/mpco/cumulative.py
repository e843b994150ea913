"""Our formulation, with a variable for "cell i runs at level k or above"."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.mpco.covering import Covering, covering_of
from cellopt.formulations.mpco.decisions import with_power
from cellopt.models.mpco import Network

# The LP bound is nearly the optimum, and CP-SAT leaves clauses out of its LP unless it is told otherwise.
FULL_LP = {"cpsat": {"linearization_level": 2}}
# HiGHS would spend longer in presolve, on the chains of levels, than it needs for the whole solve.
SOLVER_OPTIONS: dict[str, Any] = {**FULL_LP, "highs": {"presolve": "off"}}


def rows_to_model(network: Network) -> Covering:
    covering = covering_of(network)
    return covering.reduced() if network.settings.preprocess else covering


def size(network: Network) -> Size:
    covering = rows_to_model(network)
    steps = int((~covering.ladder.is_lowest).sum())
    return Size(steps, covering.row_count + steps, len(covering.terms) + 2 * steps)


@formulation("cumulative", "a variable for each level and above: overlap rows of two terms", size=size, backend="cpsat")
def cumulative(network: Network) -> Built:
    """F2 under the substitution y_ik = x_ik + x_i,k+1 + ..., so its LP bound is F2's.

    The least pairs of levels that give two cells their overlap form a staircase. One row cuts off each notch in it:
    i is at level a or above, or h is at level b or above. Preprocessing drops the rows that others imply, and merges
    the levels that no row names.
    """
    covering = rows_to_model(network)
    ladder, terms = covering.ladder, covering.terms.tolist()

    m = pyo.ConcreteModel("cumulative")
    m.LEVELS = pyo.Set(initialize=ladder.names, dimen=2)
    m.y = pyo.Var(m.LEVELS, domain=pyo.Binary)
    y = list(m.y.values())
    for level in ladder.first[:-1]:
        y[level].setlb(1)
    rows = list(pairwise(covering.starts.tolist()))

    m.total_power = pyo.Objective(expr=pyo.quicksum(rise * variable for rise, variable in zip(ladder.rise.tolist(), y)))
    m.nested = pyo.Constraint([(i, k) for i, k in m.LEVELS if k > 1], rule=lambda m, i, k: m.y[i, k] <= m.y[i, k - 1])
    m.covering = pyo.Constraint(range(len(rows)), rule=lambda m, r: sum(y[n] for n in terms[slice(*rows[r])]) >= 1)
    built = Built(
        m,
        decode=lambda value: ladder.plan(ladder.highest_of(np.array([value(each) > 0.5 for each in y]))),
        encode=lambda plan: zip(y, ladder.reached(ladder.chosen(plan)).tolist()),
        options=SOLVER_OPTIONS,
    )
    return with_power(built, network, ladder, ladder.rise, y)
