"""Hand a formulation to a back end, and post what comes back."""

import math
import time
from typing import Any

from cellopt.backends.certain import certain_bound
from cellopt.backends.checking import violations
from cellopt.backends.compile import Compiled, CompiledPyomo, compile_model
from cellopt.backends.job import Update
from cellopt.backends.pool import start_worker
from cellopt.backends.solver import check_backend, model_for
from cellopt.backends.table import described, require_installed
from cellopt.engine.cuts import Cuts, cuts_of
from cellopt.engine.jobs import job_for as job_for
from cellopt.engine.jobs import run_job as run_job
from cellopt.engine.run import Run
from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, Formulation, Size, backend_for, modelling
from cellopt.models.certificate import Certificate


def solve_exactly(run: Run[Any], formulation: Formulation) -> None:
    """Build the model and solve it, warm-started from the best plan so far."""
    solvers_plan(run, formulation)


def solvers_plan(run: Run[Any], formulation: Formulation) -> Any:
    """The same, and return the solver's last plan, which may have failed the check. None if there was none."""
    backend = run.backend or backend_for(formulation, run.instance)
    check_backend(backend, native=formulation.name if formulation.native else None)
    require_installed(backend)
    if run.stopped:
        return None
    start_worker(backend, run.threads)
    return solve_built(run, build(run, formulation))


def solve_built(run: Run[Any], built: Built) -> Any:
    """Solve, and solve again for as long as the model cuts off plans that it misjudged."""
    assert built.formulation
    backend = run.backend or backend_for(built.formulation, run.instance)
    if built.refine:
        run.board.cuts = run.board.cuts or 0
    plan = None
    while not run.stopped:
        status, plan = _solve_once(run, built, backend)
        if status not in ("optimal", "unproved") or plan is None or built.refine is None or run.stopped:
            break
        with modelling():
            before, is_refined = _row_count(built.model), built.refine(plan)
            run.board.cuts = (run.board.cuts or 0) + _row_count(built.model) - before
        if not is_refined:
            break
    return plan


def bound_by_lp(run: Run[Any], formulation: Formulation) -> None:
    """Prove the bound of the formulation's linear programming relaxation."""
    backend = run.backend or "highs"
    if not described(backend).continuous:
        raise Unsupported(f"{backend} cannot express the continuous variables of an LP bound; use highs or scip")
    start_worker(backend, run.threads)
    built = build(run, formulation)
    compiled = compile_built(run, built, backend)
    if not isinstance(compiled, CompiledPyomo):
        raise Unsupported(f"{formulation.name} is a CP-SAT model, which has no LP bound")
    run.announce(f"LP of {formulation.name} on {backend}")
    relaxed, cuts = compiled.model.relaxed(), cuts_of(run, built, compiled)
    job = job_for(run, relaxed, options=run.options, title=f"the LP of {formulation.name}")
    answers = cuts.rounds(run, backend, run.options) if cuts else [run_job(run, backend, job, names=compiled)]
    for number, final in enumerate(answers):
        # A certificate is checked against the model's own rows, so it cannot rest on cuts.
        if number == 0 and final.duals is not None and final.bound is not None:
            certain = max(certain_bound(relaxed, final.duals, final.bound), run.instance.floor)
            if certain > -math.inf:
                run.certify(formulation.name, certain, {"rows": final.duals})
        if final.status == "infeasible":
            run.prove_infeasible()
        elif final.bound is not None:
            run.prove(final.bound)
    if final.status == "stopped" and not run.closed:
        run.note(f"the LP of {formulation.name} was not solved to the end")


def recompute_lp(instance: Any, certificate: Certificate, formulation: Formulation, max_nonzeros: int) -> float:
    """The Lagrangian bound of a multiplier for each row of the formulation."""
    built = formulation.formulate(instance, max_nonzeros)
    with modelling():
        compiled = compile_model(built.model, built.implied_integer)
    assert isinstance(compiled, CompiledPyomo)
    relaxed = compiled.model.relaxed()
    return certain_bound(relaxed, certificate.floats("rows", len(relaxed.row_lower)), certificate.bound)


def build(run: Run[Any], formulation: Formulation) -> Built:
    run.announce(f"building {formulation.name}")
    began = run.clock.now()
    built = formulation.formulate(run.instance, run.max_nonzeros)
    run.board.build_seconds = (run.board.build_seconds or 0.0) + run.clock.now() - began
    return built


def compile_built(run: Run[Any], built: Built, backend: str) -> Compiled:
    began = run.clock.now()
    with modelling():
        later_rows, tables = built.separate is not None, described(backend).tables
        compiled = compile_model(built.model, built.implied_integer, every_variable=later_rows, tables=tables)
    run.board.build_seconds = (run.board.build_seconds or 0.0) + run.clock.now() - began
    run.board.size, run.board.backend = Size(*compiled.size), backend
    return compiled


def _row_count(model: Any) -> int:
    if not hasattr(model, "component_objects"):
        return len(model.proto.constraints) if hasattr(model, "proto") else 0
    from pyomo.core import Constraint

    return sum(map(len, model.component_objects(Constraint, active=True)))


def _solve_once(run: Run[Any], built: Built, backend: str) -> tuple[str | None, Any]:
    assert built.formulation
    name, proves = built.formulation.name, built.proves or built.formulation.role != "approximation"
    compiled = compile_built(run, built, backend)
    model, cuts = model_for(backend, compiled), cuts_of(run, built, compiled)
    start = None if run.stopped else _warm_start(run, built, compiled, cuts)
    if cuts and not run.stopped:
        cuts.tighten_root(run, backend, run.prove if proves else lambda bound: None)
    if run.stopped:
        return None, None
    options = {**built.options.get(backend, {}), **run.options}
    job = job_for(run, model, start, options, title=name)
    plan, verdict, nodes_before = None, None, run.board.nodes or 0

    def post(update: Update) -> None:
        nonlocal plan, verdict
        if update.x is not None and built.decode is not None:
            plan = built.decode(compiled.reader(update.x))
            verdict = run.offer(plan)
        if proves and update.bound is not None:
            run.prove(update.bound)
        if update.nodes is not None:
            run.board.nodes = nodes_before + update.nodes

    run.announce(f"{name} on {backend}")
    if cuts:
        final = cuts.solve(run, backend, job, post)
    else:
        final = run_job(run, backend, job, post, names=compiled if isinstance(compiled, CompiledPyomo) else None)
    # A root that the clock cut short says nothing about the model.
    if proves and run.board.root_bound is None and ((final.nodes or 0) > 1 or time.time() < job.deadline):
        run.board.root_bound = final.root_bound
    if final.status == "infeasible":
        if proves:
            run.prove_infeasible()
        else:
            run.note(f"the model {name} has no solution, which proves nothing about the instance")
    elif verdict is not None and not verdict.feasible and built.refine is None:
        run.note(f"the plan of {name} fails the check: {verdict.violations[0]}")
    return final.status, plan


def _warm_start(run: Run[Any], built: Built, compiled: Compiled, cuts: Cuts | None) -> Any:
    plan = run.start if run.plan is None else run.plan
    if plan is None or built.encode is None or not run.instance.evaluate(plan).feasible:
        return None
    start = compiled.vector(built.encode(plan))
    if isinstance(compiled, CompiledPyomo) and (faults := violations(compiled.model, start, compiled, most=1)):
        # Solvers drop such a start in silence.
        assert built.formulation
        if built.formulation.role != "approximation":
            name = built.formulation.name
            run.note(f"the start breaks a row of {name}, so the solver was not given it: {faults[0]}")
        return None
    return start if not cuts or cuts.admits_start(start, plan) else None
