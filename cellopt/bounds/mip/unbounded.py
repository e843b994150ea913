"""Whether a model's objective has no limit, decided before any method spends its time on it."""

from dataclasses import replace

import numpy as np

from cellopt.backends.matrix import Matrix, Vector
from cellopt.engine.exact import job_for, run_job
from cellopt.engine.run import Run
from cellopt.errors import InputError
from cellopt.models.mip import Model, Plan

_SHARE = 0.1
_NAMED = 3


def refuse_unbounded(run: Run[Model], method: str) -> Run[Model] | None:
    """A model is unbounded if it has a plan, and a ray along which the objective improves for ever."""
    model = run.instance
    # The user's rules may well be what limits it.
    if np.isfinite(model.floor) or model.products.nnz or model.added_rules:
        return run
    cost = -model.cost if model.maximises else model.cost
    matrix = Matrix(model.a, model.row_lower, model.row_upper, cost, model.lower, model.upper, model.integer)
    run.announce("looking for an unbounded ray")
    if (ray := _ray(run.share(_SHARE), matrix)) is None:
        return run
    final = run_job(run, "highs", job_for(run, replace(matrix, cost=0 * cost)))
    if final.status == "infeasible":
        run.prove_infeasible()
        return None
    has_plan = final.x is not None and model.evaluate(Plan(model.variables, final.x)).feasible
    moving = np.argsort(cost * ray, kind="stable")[: min(np.count_nonzero(cost * ray < 0), _NAMED)]
    moves = " and ".join(f"{model.variables[j]} {'rises' if ray[j] > 0 else 'falls'}" for j in moving)
    raise InputError(
        f"{model.name} is unbounded{'' if has_plan else ' or infeasible'}: the objective "
        f"{'rises' if model.maximises else 'falls'} without limit as {moves}, and no row or bound stops that"
    )


def _ray(run: Run[Model], matrix: Matrix) -> Vector | None:
    def cone(limits: Vector, otherwise: float) -> Vector:
        return np.where(np.isfinite(limits), 0.0, otherwise)

    rows = cone(matrix.row_lower, -np.inf), cone(matrix.row_upper, np.inf)
    rays = Matrix(
        matrix.a, *rows, matrix.cost, cone(matrix.lower, -1), cone(matrix.upper, 1), np.zeros_like(matrix.integer)
    )
    ray = run_job(run, "highs", job_for(run, rays)).x
    if ray is None:
        return None
    # A solver's tolerance would let a row that is very slow to bind pass for one that never does.
    drift, noise = matrix.a @ ray, 1e-11 * (abs(matrix.a) @ np.abs(ray))
    holds = np.all((drift >= rows[0] - noise) & (drift <= rows[1] + noise))
    return ray if holds and matrix.cost @ ray < -1e-9 * (np.abs(matrix.cost) @ np.abs(ray)) else None
