"""A compiled model and its incumbent, shared by the threads of one LNS."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellopt.backends.checking import violations
from cellopt.backends.compile import Compiled, CompiledPyomo
from cellopt.backends.compiled_tables import EncodedTables
from cellopt.backends.job import Update
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.solver import model_for
from cellopt.engine.cuts import Cuts, cuts_of
from cellopt.engine.exact import build, compile_built, job_for, run_job
from cellopt.engine.fixing.indices import Labels
from cellopt.engine.fixing.linear import LinearModel, SubProblem
from cellopt.engine.fixing.native import NativeModel
from cellopt.engine.fixing.picks import Guide
from cellopt.engine.fixing.tables import TablesModel
from cellopt.engine.run import Run
from cellopt.errors import Unsupported
from cellopt.formulations.base import Built, Formulation, modelling

# A sub-problem's gap is of the whole objective, so it must be finer than the run's.
_GAP_SHARE = 0.1


@dataclass(frozen=True)
class State:
    """The model as it stands, and its best point. It is replaced whole, so that a thread never sees a mixture."""

    compiled: Compiled
    guide: Guide
    labels: Labels
    cuts: Cuts | None = None
    x: Vector | None = None
    plan: Any = None
    objective: float = math.inf


class ModelSearch:
    """See `lns` for `binding`."""

    def __init__(self, run: Run[Any], model: Formulation | Built, *, binding: bool) -> None:
        built = model if isinstance(model, Built) else build(run, model)
        assert built.formulation and run.backend
        self.run, self.built, self.backend, self.name = run, built, run.backend, built.formulation.name
        if built.decode is None:
            raise Unsupported(f"{self.name} has no decode, so it gives lns no plans")
        self.binding, self.proves = binding, built.proves or built.formulation.role != "approximation"
        # The whole model is solved, so no sub-problem has anything to add.
        self.exhausted = False
        self._tried: Any = None
        self._lock = threading.RLock()
        self.state = self._compile()

    def encoded(self, plan: Any) -> Vector | None:
        return None if self.built.encode is None else self.state.compiled.vector(self.built.encode(plan))

    def adopt(self, stage: Run[Any], plan: Any) -> None:
        """Offer a plan from elsewhere, if the model has a solution with its decisions."""
        state, x, self._tried = self.state, self.encoded(plan), plan
        if x is None:
            return
        model = state.guide.model
        if (
            isinstance(model, LinearModel)
            and model.matrix.admits(x)
            and (not state.cuts or state.cuts.admits_start(x, plan))
        ):
            self._offer(state, x, plan)
        # Encoding may leave out the variables that follow from the decisions.
        elif self._solve(stage, state, model.fix(x, ~model.structure.decision)) == "infeasible" and self.binding:
            self._forbid(plan, state, x)

    def current(self, stage: Run[Any]) -> State:
        """The state, with any better plan that another method has found since."""
        plan = self.run.plan
        if plan is not self._tried and self.run.objective < self.state.objective:
            self.adopt(stage, plan)
        return self.state

    def improve(self, stage: Run[Any], state: State, x: Vector, free: Vector) -> bool:
        """Solve with all but `free` fixed at `x`. Returns whether that was done to the end."""
        model = state.guide.model
        if isinstance(model, NativeModel):
            return self._solve(stage, state, model.fix(x, free, feasible=x is state.x)) is not None
        return self._solve(stage, state, model.fix(x, free)) is not None

    def solve_whole(self, stage: Run[Any], enough: Callable[[], bool] = lambda: False) -> bool:
        state = self.current(stage)
        model, columns = state.guide.model, np.arange(len(state.guide.price))
        stage.announce(f"{self.name} on {self.backend}")
        start = state.x
        if start is not None and isinstance(model, LinearModel) and not model.matrix.admits(start):
            start = None
        whole = SubProblem(model.whole, columns, np.zeros(len(columns)), start)
        status = self._solve(stage, state, whole, is_whole=True, enough=enough)
        if status == "infeasible" and self.proves and self.run.plan is None:
            self.run.prove_infeasible()
        elif status == "infeasible":
            self.run.note(f"the model {self.name} has no solution, which proves nothing about the instance")
        self.exhausted |= status is not None and self.state.compiled is state.compiled
        return self.exhausted

    def prove(self, bound: float) -> None:
        if self.proves:
            self.run.prove(bound)

    def guide_by(self, lp: Vector | None, reduced_costs: Vector) -> None:
        with self._lock:
            self.state = replace(self.state, guide=Guide(self.state.guide.model, reduced_costs, lp))

    def _solve(
        self,
        stage: Run[Any],
        state: State,
        part: SubProblem | None,
        *,
        is_whole: bool = False,
        enough: Callable[[], bool] = lambda: False,
    ) -> str | None:
        """The status, or None if the solver was stopped."""
        if part is None:
            return "infeasible"
        plan, seen, passed = None, state.x, False

        def post(update: Update) -> None:
            nonlocal plan, seen, passed
            if update.x is not None:
                x = self._rounded(state, part.whole_point(update.x))
                if seen is None or not np.array_equal(x, seen):
                    assert self.built.decode
                    seen, merged = x, self._with_others_gains(state, x)
                    plan = self.built.decode(state.compiled.reader(merged))
                    passed |= self._offer(state, merged, plan)
            if is_whole and update.bound is not None:
                self.prove(update.bound)

        options = {**self.built.options.get(self.backend, {}), **stage.options}
        job = job_for(
            stage if is_whole else replace(stage, gap=_GAP_SHARE * stage.gap), part.model, part.start, options
        )
        if state.cuts:
            status = state.cuts.solve(stage, self.backend, job, post, enough, (part.columns, part.point)).status
        else:
            status = run_job(stage, self.backend, job, post, enough).status
        if self.built.refine and not stage.stopped:
            self._refine(state.plan if plan is None and is_whole else plan)
        elif plan is not None and not passed and self.state.x is None:
            self.run.note(f"a plan of {self.name} fails the check: {self.run.instance.evaluate(plan).violations[0]}")
        return status if status in ("optimal", "infeasible") else None

    def _offer(self, state: State, x: Vector, plan: Any) -> bool:
        evaluation = self.run.offer(plan)
        objective = self.run.board.sign * evaluation.objective
        with self._lock:
            if evaluation.feasible and objective <= self.state.objective:
                x = _carried(state.compiled, self.state.compiled, x)
                self.state = replace(self.state, x=x, plan=plan, objective=objective)
        return evaluation.feasible

    def _forbid(self, plan: Any, state: State, x: Vector) -> None:
        """A plan that passes the check and breaks the model shows that its proofs are not about the instance."""
        board = self.run.board
        if board.restriction is None and not board.as_given and self.run.instance.evaluate(plan).feasible:
            board.restriction = f"the plans that {self.name} allows"
            compiled = state.compiled
            faults = violations(compiled.model, x, compiled, most=1) if isinstance(compiled, CompiledPyomo) else []
            self.run.note(
                ": ".join([f"{self.name} forbids a plan that passes the check, so lns did not keep it", *faults])
            )

    def _rounded(self, state: State, x: Vector) -> Vector:
        whole = state.guide.model.whole
        return np.where(whole.integer, np.round(x), x) if isinstance(whole, Matrix) else x.astype(np.int64)

    def _with_others_gains(self, state: State, x: Vector) -> Vector:
        """Another thread may have moved the incumbent meanwhile. Both changes are kept where they fit together."""
        latest, whole = self.state, state.guide.model.whole
        if self.run.threads == 1 or state.x is None or latest.x is state.x or latest.compiled is not state.compiled:
            return x
        both = np.where(x != state.x, x, latest.x)  # type: ignore[arg-type]
        fits = isinstance(whole, Matrix) and whole.objective(both) < whole.objective(x) and whole.admits(both)
        return both if fits and (not state.cuts or state.cuts.admits(both)) else x

    def _refine(self, plan: Any) -> None:
        assert self.built.refine
        with self._lock:
            with modelling():
                if plan is None or not self.built.refine(plan):
                    return
            old, new = self.state, self._compile()
            if isinstance(new.guide.model, LinearModel):
                price, lp = (_carried(old.compiled, new.compiled, each) for each in (old.guide.price, old.guide.lp))
                new = replace(new, guide=Guide(new.guide.model, price, lp))
            x = _carried(old.compiled, new.compiled, old.x)
            self.state = replace(new, x=x, plan=old.plan, objective=old.objective)

    def _compile(self) -> State:
        compiled = compile_built(self.run, self.built, self.backend)
        began, whole = self.run.clock.now(), model_for(self.backend, compiled)
        complete = self.built.separate is None
        model: LinearModel | NativeModel | TablesModel
        if isinstance(whole, Matrix):
            model = LinearModel(whole, complete=complete)
        else:
            model = NativeModel(whole) if isinstance(whole, str) else TablesModel(whole)
        self.run.board.build_seconds = (self.run.board.build_seconds or 0.0) + self.run.clock.now() - began
        labels = Labels(compiled, self.built.model, model.structure.decision)
        return State(compiled, Guide(model, model.structure.regret), labels, cuts_of(self.run, self.built, compiled))


def _carried(old: Compiled, new: Compiled, values: Any) -> Any:
    """A value for each column, after `refine` has added rows and perhaps columns."""
    if values is None or old is new:
        return values
    if type(old) is CompiledPyomo:
        return new.vector(zip(old.variables, values.tolist()))
    if isinstance(old, EncodedTables):
        # The indicators keep their columns, and the others move.
        values = values[: len(old.tables.model.unary)]
    return np.pad(values, (0, new.size[0] - len(values)))
