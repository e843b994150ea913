"""Dynamic slope scaling (Gribling's Algorithm 2, after Kim and Pardalos), and a repair that makes it a plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cellopt.backends.compile import compile_pyomo
from cellopt.backends.solver import run_solver
from cellopt.engine.exact import job_for
from cellopt.engine.run import Run
from cellopt.errors import Unsupported
from cellopt.formulations.base import modelling
from cellopt.formulations.cflp.thesis import mixed
from cellopt.heuristics.cflp.serving import Arrays, arrays_of, offer_served, serve
from cellopt.models.base import Bools, Floats
from cellopt.models.cflp import Network

_MOST_ROUNDS = 100
_ZERO = 1e-7
# A slope is at most so many times its cost, or the solver's arithmetic would fail.
_STEEPEST = 1e7


def slope_scaling(run: Run[Network]) -> None:
    """An iteration is one linear program. Each answer is repaired and offered."""
    data, fractional = arrays_of(run.instance), 0
    for y in iterates(run):
        fractional = int(((y > _ZERO) & (y < 1 - _ZERO)).sum())
        offer_served(run, data, repair(run, data, y))
    run.board.kpis["fractional_facilities"] = fractional
    if fractional:
        run.note(f"slope scaling ended with {fractional} fractional facilities, so its answer was repaired")


def iterates(run: Run[Network]) -> Iterator[Floats]:
    """The y of each linear program of (5.2.5), up to a fixed point. A start plan sets the first slopes."""
    network, backend = run.instance, run.backend or "highs"
    if backend == "cpsat":
        raise Unsupported("cpsat cannot express the continuous variables of slope scaling; use highs or scip")
    built = mixed.formulate(network, run.max_nonzeros)
    model = built.model
    with modelling():
        compiled = compile_pyomo(model)
    column = np.array([compiled.column.get(id(y), -1) for y in model.y.values()])
    program, present = compiled.model.relaxed(), column >= 0
    run.board.backend = backend
    settings, fixed = network.settings, network.fixed_cost + network.settings.slope_offset
    y, highest = np.zeros(len(column)), fixed
    if run.start is not None:
        y = network.carried(run.start) / np.where(network.capacity > 0, network.capacity, 1)
    for done in range(_MOST_ROUNDS):
        if run.progress(done) >= 1:
            return
        run.announce(f"slope scaling, round {done + 1}")
        steepness = np.minimum(settings.slope_factor / np.maximum(y, _ZERO) ** settings.slope_power, _STEEPEST)
        slope = np.where(y > _ZERO, fixed * steepness, highest)
        highest, cost = np.maximum(highest, slope), program.cost.copy()
        cost[column[present]] = slope[present]
        answer = run_solver(backend, job_for(run, replace(program, cost=cost)), stop=lambda: run.stopped)
        if answer.status == "infeasible":
            run.prove_infeasible()
        if answer.status != "optimal" or answer.x is None:
            return
        # With the true costs, the program is the model's linear relaxation.
        if answer.bound is not None and np.array_equal(slope, network.fixed_cost):
            run.prove(answer.bound)
        before, y = y, np.where(present, answer.x[column], 0.0)
        if built.decode and np.allclose(y, np.round(y), atol=_ZERO):
            run.offer(built.decode(compiled.reader(answer.x)))
        run.count(1, 1, not np.allclose(y, before, atol=1e-6))
        yield y
        if done and np.allclose(y, before, atol=1e-6):
            return


def repair(run: Run[Network], data: Arrays, y: Floats) -> Bools:
    """Round y up, one option a location. Then make the single change that lessens the overload most, and repeat."""
    network, no_shares = run.instance, np.zeros(0)
    required = network.required[network.location_of]
    opened = network.best_options(y) & ((y > _ZERO) | required)

    def changed(j: int) -> Bools:
        trial = opened & (network.location_of != network.location_of[j])
        trial[j] = required[j] or not opened[j]
        return trial

    def overload_and_cost(trial: Bools) -> tuple[float, float]:
        return serve(data, trial, no_shares, False)[::-1]

    while (overload := overload_and_cost(opened)[0]) > 0 and not run.stopped:
        trial = min(map(changed, range(len(y))), key=overload_and_cost)
        if overload_and_cost(trial)[0] >= overload:
            break
        opened = trial
    return opened
