"""A covering as the matrix of `cumulative`, for methods that solve many and cannot wait for Pyomo."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Matrix, Vector
from cellopt.formulations.mpco.covering import Covering
from cellopt.formulations.mpco.levels import Ladder
from cellopt.formulations.mpco.rule_rows import rule_rows
from cellopt.models.base import Floats
from cellopt.models.mpco import Network, Plan


def matrix_of(covering: Covering) -> Matrix:
    """A column for each level but the lowest. The covering's rows come first, and it must be reduced."""
    ladder = covering.ladder
    raised = np.flatnonzero(~ladder.is_lowest)
    count, upper = len(raised), np.flatnonzero(~ladder.is_lowest[raised - 1])
    identity = sparse.eye_array(count, format="csr")
    a = sparse.vstack([covering.incidence[:, raised], identity[upper - 1] - identity[upper]], format="csr")
    return Matrix(
        a,
        row_lower=np.append(np.ones(covering.row_count), np.zeros(len(upper))),
        row_upper=np.full(a.shape[0], np.inf),
        cost=ladder.rise[raised],
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, dtype=bool),
        offset=float(ladder.power[ladder.is_lowest].sum()),
    )


def ruled_matrix(covering: Covering, network: Network) -> Matrix:
    """Under rules, a column follows for what each cell runs above its level, and the rules are the last rows."""
    matrix, rules, ladder = matrix_of(covering), rule_rows(network), covering.ladder
    if not rules:
        return matrix
    count, columns = len(network.cells), len(matrix.cost)
    levels = sparse.csr_array((matrix.cost, (ladder.cell[~ladder.is_lowest], np.arange(columns))), (count, columns))
    identity = sparse.eye_array(count, format="csr")
    limited = np.flatnonzero(rules.floats & np.isfinite(network.max_power))
    rows = sparse.vstack([identity[limited], rules.a], format="csr")
    spent = rows @ ladder.power[ladder.is_lowest]
    lower, upper = (
        np.append(np.full(len(limited), -np.inf), rules.lower),
        np.append(network.max_power[limited], rules.upper),
    )
    # A limit that the lowest levels meet exactly must not be missed by the error of their sum.
    lower, upper = (
        np.where(np.isclose(limit, spent, rtol=1e-12, atol=0), 0, limit - spent) for limit in (lower, upper)
    )
    return Matrix(
        sparse.block_array([[matrix.a, None], [rows @ levels, rows]], format="csr"),
        row_lower=np.append(matrix.row_lower, lower),
        row_upper=np.append(matrix.row_upper, upper),
        cost=np.append(matrix.cost, np.ones(count)),
        lower=np.zeros(columns + count),
        upper=np.append(matrix.upper, np.where(rules.floats, np.inf, 0)),
        integer=np.append(matrix.integer, ~rules.floats),
        offset=matrix.offset,
    )


def vector_of(ladder: Ladder, plan: Plan, network: Network) -> Vector:
    chosen, rules = ladder.chosen(plan), rule_rows(network)
    x = ladder.reached(chosen)[~ladder.is_lowest].astype(float)
    return np.append(x, np.maximum(plan.power - ladder.power[chosen], 0) * rules.floats) if rules else x


def priced(covering: Covering, network: Network, duals: Floats) -> tuple[Covering, float]:
    """The covering with the rules priced into its levels, and a constant. No plan within the rules costs less."""
    rules, ladder = rule_rows(network), covering.ladder
    limits = np.where(duals > 0, rules.lower, rules.upper)
    duals, limits = (np.where(np.isfinite(limits), each, 0) for each in (duals, limits))
    weight = 1 - rules.a.T @ duals
    # A cell that gains by more power is at best at its limit. With no limit, such a weight is the LP's noise.
    rising = rules.floats & (weight < 0)
    constant = duals @ limits + weight[rising] @ np.nan_to_num(network.max_power[rising], posinf=0)
    power = ladder.power * np.where(rising, 0, weight)[ladder.cell]
    return replace(covering, ladder=replace(ladder, power=power)), float(constant)
