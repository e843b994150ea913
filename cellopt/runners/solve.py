"""`solve` and `bound`: check the request, run the method under supervision, and gather the result."""

import logging
import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cellopt.backends.solver import check_backend
from cellopt.engine.board import Board, relative_gap
from cellopt.engine.exact import solve_built
from cellopt.engine.run import Clock, Method, Run
from cellopt.engine.supervise import supervise
from cellopt.errors import InputError
from cellopt.formulations.base import MAX_NONZEROS, Built
from cellopt.models.base import Instance
from cellopt.runners.certificates import certifying_method
from cellopt.runners.files import as_plan
from cellopt.runners.methods import bounding_method, solving_method
from cellopt.runners.progress import progress_display
from cellopt.runners.registry import problem_of
from cellopt.runners.result import Result, Status

DEFAULT_SECONDS = 60.0
_log = logging.getLogger("cellopt")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How to run a method. See `solve` for each field."""

    backend: str | None = None
    time_limit: float | None = None
    gap: float = 1e-4
    threads: int | None = None
    seed: int = 0
    iterations: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    max_nonzeros: int = MAX_NONZEROS

    def __post_init__(self) -> None:
        if self.backend is not None:
            check_backend(self.backend)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit}")
        for name, least in (("gap", 0), ("threads", 1), ("seed", 0), ("iterations", 1), ("max_nonzeros", 1)):
            value = getattr(self, name)
            if value is not None and not value >= least:
                raise InputError(f"{name.replace('_', '-')} must be at least {least}, not {value}")

    @property
    def seconds(self) -> float:
        return self.time_limit or (DEFAULT_SECONDS if self.iterations is None else math.inf)


def solve(
    instance: Instance[Any] | Built,
    method: str = "auto",
    *,
    backend: str | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    max_nonzeros: int = MAX_NONZEROS,
    progress: bool = False,
) -> Result:
    """Solve an instance, or a model from `formulate` with whatever rows you have added to it.

    time_limit: seconds of wall clock; 60 unless `iterations` is given.
    gap: stop, as `optimal`, once (objective - bound) / |objective| is at most this.
    threads: all cores by default.
    iterations: a limit in the method's own steps. With a seed and one thread, the run repeats exactly.
    start: a plan, its file or its DataFrame.
    options: the back end's own, by its own names.

    Ctrl-C returns the best plan so far, with `interrupted` set.
    """
    limits = Limits(
        backend=backend,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        seed=seed,
        iterations=iterations,
        options=options or {},
        max_nonzeros=max_nonzeros,
    )
    if not isinstance(instance, Built):
        return execute(instance, solving_method(problem_of(instance), method), limits, start, progress)
    built = instance
    if built.formulation is None:
        raise InputError("register the formulation with cellopt.formulation, and build it with formulate")

    if method not in ("auto", built.formulation.name):
        raise InputError(f"this model is {built.formulation.name}; to run {method}, pass the instance instead")

    def solve_as_given(run: Run[Any]) -> None:
        run.note("status and bound hold for the model as given, with your rows and its own symmetry breaking")
        solve_built(run, built)

    model = Method(built.formulation.name, "", solve_as_given)
    return execute(built.instance, model, limits, start, progress, as_given=True)


def bound(
    instance: Instance[Any],
    method: str = "auto",
    *,
    backend: str | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    max_nonzeros: int = MAX_NONZEROS,
    progress: bool = False,
    certified: bool = False,
) -> Result:
    """Prove a lower bound. A linear formulation gives its LP bound, and `auto` the best for the time.

    certified: take only a method whose bound `Result.write_certificate` can save.
    """
    limits = Limits(
        backend=backend,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        options=options or {},
        max_nonzeros=max_nonzeros,
    )
    problem = problem_of(instance)
    chosen = certifying_method(problem, method, backend) if certified else bounding_method(problem, method)
    return execute(instance, chosen, limits, progress=progress, as_given=certified)


def execute(
    instance: Instance[Any],
    method: Method,
    limits: Limits,
    start: Any = None,
    progress: bool = False,
    *,
    started: float | None = None,
    reserve: float = 0.0,
    as_given: bool = False,
) -> Result:
    """The clock runs from `started`, and `reserve` seconds are kept for writing outputs.

    `as_given` leaves the instance unprepared, and the start cannot stand as the answer. That suits a model with rows
    that the evaluator does not know, and a bound that is to be recomputed from the instance alone.
    """
    started = time.monotonic() if started is None else started
    asked = instance
    if start is not None:
        start = as_plan(instance, start)
        instance = instance if as_given else instance.starting_from(start)
    now = time.monotonic()
    # Even when reading has used up the limit, the method gets a moment in which to find some plan.
    deadline = max(started + limits.seconds - reserve, now + min(limits.seconds, 0.5))
    run = Run(
        instance,
        Board(instance, started),
        Clock(),
        began=now,
        deadline=deadline,
        gap=limits.gap,
        threads=limits.threads or available_cores(),
        seed=limits.seed,
        iterations=limits.iterations,
        start=start,
        backend=limits.backend,
        options=limits.options,
        max_nonzeros=limits.max_nonzeros,
        # With no clock to stop them, solvers get a limit on work, which repeats exactly too.
        effort=None if math.isfinite(deadline) else DEFAULT_SECONDS,
    )
    if start is not None:
        evaluation = run.offer(start) if instance.can_answer(start) and not as_given else instance.evaluate(start)
        if not evaluation.feasible:
            _log.warning("the start is not feasible (%s)", evaluation.violations[0])

    def work(run: Run[Any]) -> None:
        conflict = asked.evident_conflict()
        if not conflict:
            run.board.restriction = asked.restriction(None if as_given else start)
            conflict = () if instance is asked else instance.evident_conflict()
        if conflict:
            run.prove_infeasible(conflict)
            return
        ready = run if as_given else problem_of(instance).prepare(run, method.name)
        if ready is not None:
            method.run(ready)
        explain = problem_of(instance).explain
        if run.board.infeasible and not run.board.conflict and explain and not as_given:
            explain(run)

    with progress_display(run, progress) as tick:
        interrupted = supervise(run, work, tick)
    return _gather(run, method, interrupted)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _verdict(run: Run[Any], bound: float | None, infeasible: bool) -> dict[str, Any]:
    gap = relative_gap(run.board.objective, bound)
    status: Status = "optimal" if gap is not None and gap <= run.gap else "feasible"
    if run.plan is None:
        status = "infeasible" if infeasible else "no_solution"
    return {"status": status, "bound": None if infeasible else bound, "gap": gap}


def _gather(run: Run[Any], method: Method, interrupted: bool) -> Result:
    board = run.board
    with board.lock:
        proved = _verdict(run, board.bound, board.infeasible)
        if board.restriction and (board.bound is not None or board.infeasible):
            restricted = {f"restricted_{name}": value for name, value in proved.items()}
            proved = _verdict(run, board.unrestricted_bound, False) | restricted | {"restriction": board.restriction}
        if board.plan is None and not board.infeasible and board.activity.startswith("building"):
            run.note(f"the run ended while {board.activity}")
        return Result(
            instance=run.instance,
            method=method.name,
            backend=board.backend,
            plan=board.plan,
            objective=board.objective,
            **proved,
            seconds=time.monotonic() - board.started,
            kpis=dict(board.evaluation.kpis) if board.evaluation else {},
            trace=pd.DataFrame(board.trace, columns=["seconds", "objective", "bound"], dtype=float),
            certificate=board.certificate,
            conflict=board.conflict,
            notes=(*run.instance.caveats(), *board.notes),
            size=board.size,
            build_seconds=board.build_seconds,
            nodes=board.nodes,
            interrupted=interrupted,
            crashed=board.crashed,
        )
