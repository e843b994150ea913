"""The process in which runs are made, one at a time."""

import pickle
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from numba.core.registry import cpu_target

from cellopt.backends.compile import compile_model
from cellopt.backends.job import Job
from cellopt.backends.process import Parent
from cellopt.backends.solver import run_solver
from cellopt.errors import CelloptError, InputError
from cellopt.instances.output import write_csv
from cellopt.runners.compare import failure_row, lp_row, result_row
from cellopt.runners.formatting import plain
from cellopt.runners.methods import bounding_method, has_lp_bound, solving_method
from cellopt.runners.registry import Problem, get_problem
from cellopt.runners.solve import execute
from cellopt.runners.study.code import install
from cellopt.runners.study.design import Parcel
from cellopt.runners.study.environment import environment
from cellopt.runners.study.spec import Spec
from cellopt.runners.study.store import RUN_LOG, Outcome
from cellopt.runners.users_code import users_traceback


def serve(parent: Parent) -> None:
    """Answer each parcel with its outcome, and with whether this process is fit for another run."""
    while True:
        parcel, before = parent.receive(), set(threading.enumerate())
        try:
            outcome = _run(parcel, parent.scratch)
        except MemoryError as error:
            outcome = Outcome({"status": "out_of_memory", "note": str(error) or "out of memory"}, environment())
        except Exception as error:
            outcome = Outcome(failure_row(error) | {"traceback": users_traceback(error)}, environment())
        # A thread that outlives its run would take a core from the next.
        for thread in set(threading.enumerate()) - before:
            thread.join(0.2)
        parent.send((outcome, set(threading.enumerate()) <= before))


def _run(parcel: Parcel, scratch: Path) -> Outcome:
    spec = parcel.spec
    install(parcel.code, scratch)
    problem = get_problem(spec.problem)
    method = (bounding_method if spec.goal == "bound" else solving_method)(problem, spec.method)
    instance = pickle.loads(parcel.instance)
    start = pickle.loads(parcel.start) if parcel.start else None
    _warm_up(problem, spec, method.uses_backend)
    result = execute(instance, method, replace(parcel.limits, log=scratch / RUN_LOG), start)
    linear = [each.name for each in problem.formulations if has_lp_bound(each)]
    values: dict[str, Any] = result_row(result) | {
        "compile_seconds": result.compile_seconds,
        "backend": result.backend,
        "traceback": result.traceback,
        "kpis": result.kpis,
        "conflict": [str(rule) for rule in result.conflict],
        "trace": result.trace.to_numpy().tolist(),
    }
    if spec.goal == "bound" and spec.method in linear:
        values |= lp_row(result)
    if result.crashed and result.plan is None:
        values["status"] = "crashed"
    if result.plan is None:
        return Outcome(plain(values), environment())
    try:
        write_csv(scratch / "plan.csv", result.plan_table())
    except InputError as error:
        values["note"] = "; ".join(filter(None, (values["note"], f"the plan is not stored: {error}")))
        return Outcome(plain(values), environment())
    return Outcome(plain(values), environment(), (scratch / "plan.csv").read_bytes())


def _warm_up(problem: Problem, spec: Spec, uses_backend: bool) -> None:
    """Start Numba and the solver before the clock starts, or a process's first run would pay for them."""
    cpu_target.target_context.refresh()
    if uses_backend:
        named = {each.name: each for each in problem.formulations}
        formulation = named.get(spec.method.removeprefix("lns:"), problem.default_formulation())
        if formulation is None:
            return
        default = "highs" if spec.goal == "bound" and has_lp_bound(formulation) else formulation.backend
        model = pyo.ConcreteModel()
        model.x = pyo.Var(domain=pyo.Binary)
        model.row = pyo.Constraint(expr=model.x >= 1)
        model.cost = pyo.Objective(expr=model.x)
        # Whatever is wrong with the back end, the run itself will say.
        with suppress(CelloptError):
            run_solver(spec.backend or default, Job(compile_model(model).model, threads=spec.threads))
