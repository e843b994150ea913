"""`solve` and `bound`: check the request, run the method under supervision, and gather the result."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.backends.options import sections
from cellopt.backends.solver import check_options
from cellopt.backends.table import require_installed
from cellopt.engine.board import Board, relative_gap
from cellopt.engine.clock import Clock
from cellopt.engine.ruled import evidently_conflicting, explain_by_rules, relaxed, within_domains
from cellopt.engine.run import Method, Run
from cellopt.engine.supervise import supervise
from cellopt.errors import BeyondLicence, BoundError, TooBig, Unsupported
from cellopt.models.base import Instance
from cellopt.runners.certificates import certifying_method
from cellopt.runners.files import as_plan
from cellopt.runners.given import subject_of
from cellopt.runners.limits import DEFAULT_SECONDS, NOT_FOR_BOUNDS, Limits, available_cores, takes_limits
from cellopt.runners.methods import solving_method
from cellopt.runners.prepare import rehearsals, rehearsing
from cellopt.runners.progress import progress_display
from cellopt.runners.registry import Problem, problem_of
from cellopt.runners.result import Result, Status
from cellopt.runners.run_log import begin_run_log, end_run_log
from cellopt.runners.users_code import users_traceback

# The share of a run that a heuristic gets, where it is named as the start.
_START_SHARE = 0.2
_log = logging.getLogger("cellopt")
_helped: set[str] = set()


@takes_limits()
def solve(instance: Any, method: str = "auto", *, start: Any = None, progress: bool = False, **limits: Any) -> Result:
    """Find a plan, a bound and their gap.

    Ctrl-C returns the best plan so far, with `interrupted` set.

    instance: an instance, or a model from `formulate` with whatever rows you have added to it.
    method: `auto`, a formulation or heuristic of the problem, `lns`, or `lns:FORMULATION`.
    start: a plan, its file, its DataFrame or a `Result`; or the name of a heuristic to run first.
    progress: show the time, the best plan and the bound while it runs.
    """
    subject = subject_of(instance)
    chosen, as_given = subject.solving(method), subject.built is not None
    return execute(subject.instance, chosen, Limits(**limits), start, progress, as_given=as_given)


@takes_limits(without=NOT_FOR_BOUNDS)
def bound(
    instance: Any, method: str = "auto", *, progress: bool = False, certified: bool = False, **limits: Any
) -> Result:
    """Prove a bound. A linear formulation gives its LP bound, and `auto` the best for the time.

    certified: take only a method whose bound `Result.write_certificate` can save.
    """
    subject, given = subject_of(instance), Limits(**limits)
    name = subject.named(method)
    chosen = certifying_method(subject.problem, name, given.backend) if certified else subject.bounding(name)
    return execute(subject.instance, chosen, given, progress=progress, as_given=certified or subject.built is not None)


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
    in_series: bool = False,
) -> Result:
    """The clock runs from `started`, and `reserve` seconds are kept for writing outputs.

    `as_given` leaves the instance unprepared, and the start cannot stand as the answer. That suits a model with rows
    that the evaluator does not know, and a bound that is to be recomputed from the instance alone.
    `in_series` is for one of several runs, whose options are checked and whose common log is begun.
    """
    started = time.monotonic() if started is None else started
    if limits.backend:
        require_installed(limits.backend)
    if not in_series:
        check_options(limits.options, [limits.backend] if limits.backend else (), limits.threads or available_cores())
        begin_run_log(limits)
    asked, problem = instance, problem_of(instance)
    first = starting_heuristic(problem, start)
    start = None if first else start.plan if isinstance(start, Result) else start
    if start is not None:
        start = as_plan(instance, start)
        instance = instance if as_given else instance.starting_from(start)
    run = _new_run(instance, limits, start, started, reserve)
    run.board.as_given = as_given
    if start is not None:
        evaluation = run.offer(start) if instance.can_answer(start) and not as_given else instance.evaluate(start)
        if not evaluation.feasible:
            _log.warning("the start is not feasible (%s)", evaluation.violations[0])

    def work(run: Run[Any]) -> None:
        conflict = asked.evident_conflict()
        if not conflict:
            run.board.restriction = asked.restriction(None if as_given else start)
            conflict = () if instance is asked else instance.evident_conflict()
        if conflict or evidently_conflicting(instance):
            run.prove_infeasible(conflict)
        elif ready := run if as_given else problem.prepare(within_domains(run), method.name):
            method.run(_started_by(first, ready, as_given) if first else ready)
            problem.finish(run, ready)
        # A method's conflict may rest on rules that were folded into the instance, and would not name them.
        explained = conflict or (run.board.conflict and not instance.added_rules)
        if run.board.infeasible and not explained and not as_given:
            _explain(run, problem)

    failure, interrupted = None, False
    with progress_display(run, progress) as show, _compiling_bounds(run, problem, method) as help_to_compile:
        try:
            interrupted = supervise(run, work, show, help_to_compile)
        except BeyondLicence as refusal:
            if run.plan is None or run.plan is start:
                raise
            run.note(f"the run ended early: {refusal}")
        except Exception as error:
            failure = None if isinstance(error, BoundError | TooBig | Unsupported) else users_traceback(error)
            if failure is None or run.plan is None:
                raise
            _log.warning("your function failed, and the best plan so far is kept\n%s", failure)
            run.note(f"your function failed: {type(error).__name__}: {error}")
    if not in_series:
        _note_unused_options(run)
    result = replace(_gather(run, method, interrupted), traceback=failure, limits=replace(limits, threads=run.threads))
    end_run_log(limits, result)
    return result


@contextmanager
def _compiling_bounds(run: Run[Any], problem: Problem, method: Method) -> Iterator[Callable[[], None]]:
    """Yields what to call when a kernel is compiled. The run's other cores then compile the bounds of `auto`."""
    with ExitStack() as helpers:

        def begin() -> None:
            if method.name == "auto" and problem.name not in _helped and problem.name not in problem.users_own:
                _helped.add(problem.name)
                proofs = {each.name for each in problem.bounds} - problem.users_own
                tasks = [each for each in rehearsals(problem) if each.method in proofs]
                helpers.enter_context(rehearsing(tasks, min(run.threads - 1, len(proofs))))

        yield begin


def _note_unused_options(run: Run[Any]) -> None:
    if run.options and run.board.backend is None:
        run.note("no solver ran that takes options, so they were not used")
    elif others := [name for name in sections(run.options) if run.backend not in (None, name)]:
        run.note(f"the run was on {run.backend}, so the options for {', '.join(others)} were not used")


def starting_heuristic(problem: Problem, start: Any) -> Method | None:
    """The heuristic that a start names, unless there is a file of that name."""
    named = isinstance(start, str | Path) and str(start) in [each.name for each in problem.heuristics]
    return solving_method(problem, str(start)) if named and not os.path.exists(start) else None


def _new_run(instance: Instance[Any], limits: Limits, start: Any, started: float, reserve: float) -> Run[Any]:
    now, clock = time.monotonic(), Clock()
    # Even when reading has used up the limit, the method gets a moment in which to find some plan.
    deadline = max(started + limits.seconds - reserve, now + min(limits.seconds, 0.5))
    return Run(
        instance,
        Board(instance, started, clock),
        clock,
        began=now,
        deadline=deadline,
        gap=limits.gap,
        threads=limits.threads or available_cores(),
        seed=limits.seed,
        iterations=limits.iterations,
        start=start,
        backend=limits.backend,
        options=limits.options,
        max_nonzeros=limits.nonzeros,
        # With no clock to stop them, solvers get a limit on work, which repeats exactly too.
        effort=None if math.isfinite(deadline) else DEFAULT_SECONDS,
        neighbourhoods=limits.neighbourhoods and tuple(limits.neighbourhoods),
        log=None if limits.log is None else Path(limits.log),
    )


def _started_by(heuristic: Method, run: Run[Any], as_given: bool) -> Run[Any]:
    stage = run.share(_START_SHARE, backend=None, options={})
    stage = stage.on(run.instance) if as_given else stage
    run.announce(heuristic.name)
    heuristic.run(stage)
    if stage.plan is None and not run.closed:
        run.note(f"{heuristic.name} found no plan to start from")
    return replace(run, start=stage.plan, began=run.clock.now())


def _explain(run: Run[Any], problem: Problem) -> None:
    def solve_afresh(trial: Run[Any]) -> None:
        if ready := problem.prepare(trial, "auto"):
            solving_method(problem, "auto").run(ready)

    by_rules = run.instance.added_rules and explain_by_rules(run, solve_afresh)
    if not by_rules and not run.board.conflict and problem.explain:
        problem.explain(relaxed(run))


def _verdict(run: Run[Any], bound: float | None, infeasible: bool) -> dict[str, Any]:
    gap = relative_gap(run.board.objective, bound)
    status: Status = "optimal" if gap is not None and gap <= run.gap else "feasible"
    if run.plan is None:
        status = "infeasible" if infeasible else "no_solution"
    return {"status": status, "bound": None if infeasible else run.board.reported(bound), "gap": gap}


def _root_bound(board: Board) -> float | None:
    """Like `bound`, it is kept between the instance's floor and the plan, which a solver's noise may pass."""
    if board.root_bound is None or board.bound is None or board.infeasible:
        return None
    return min(max(board.root_bound, board.instance.floor), board.bound)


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
            objective=board.reported(board.objective),
            **proved,
            seconds=run.clock.now() - board.started,
            compile_seconds=run.clock.compile_seconds,
            kpis={**(board.evaluation.kpis if board.evaluation else {}), **board.kpis},
            trace=pd.DataFrame(board.trace, columns=["seconds", "objective", "bound"], dtype=float),
            certificate=board.certificate,
            conflict=board.conflict,
            notes=(*run.instance.caveats(), *board.notes),
            size=board.size,
            build_seconds=board.build_seconds,
            nodes=board.nodes,
            cuts=board.cuts,
            iterations=board.counts.get("iterations"),
            evaluations=board.counts.get("evaluations"),
            accepted=board.counts.get("accepted"),
            neighbourhoods={name: dict(record) for name, record in board.neighbourhoods.items()},
            root_bound=None if board.restriction else board.reported(_root_bound(board)),
            interrupted=interrupted,
            crashed=board.crashed,
        )
