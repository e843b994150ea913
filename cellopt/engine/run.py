"""What a method is given: the instance, its share of time and threads, and the board to post results on."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from cellopt.engine.board import Board, View
from cellopt.engine.clock import Abandoned, Clock
from cellopt.formulations.base import MAX_NONZEROS
from cellopt.models.base import Evaluation, Instance, Violation
from cellopt.models.certificate import Certificate

InstanceT = TypeVar("InstanceT", bound=Instance[Any])
_MOST_UNASKED_NONZEROS = 5_000_000
OtherT = TypeVar("OtherT", bound=Instance[Any])
Recompute = Callable[[Any, Certificate], float]
_COUNTING = threading.Lock()


@dataclass(frozen=True)
class Run(Generic[InstanceT]):
    """A method is a function of a `Run`. It offers plans and proves bounds until `stopped`, then returns.

    instance: what is to be solved, with the user's rules.
    start: the user's plan, feasible or not, or None.
    threads: how many the method may use.
    backend: the one that the user chose, or None.
    iterations: a limit in the method's own steps. With a seed and one thread, it makes the run repeat exactly.
    """

    instance: InstanceT
    board: Board
    clock: Clock
    began: float
    deadline: float
    gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    iterations: int | None = None
    start: Any = None
    backend: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    max_nonzeros: int = MAX_NONZEROS
    effort: float | None = None
    neighbourhoods: Sequence[str] | None = None
    log: Path | None = None

    @property
    def plan(self) -> Any:
        """The best feasible plan so far, or None."""
        return self.board.plan

    @property
    def objective(self) -> float:
        """The best plan's value, or infinity."""
        return math.inf if self.board.objective is None else self.board.objective

    @property
    def bound(self) -> float:
        """The best lower bound so far, which is at least the instance's floor."""
        return self.instance.floor if self.board.bound is None else self.board.bound

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return 0.0 if self.clock.cancelled else max(0.0, self.deadline - self.clock.now())

    @property
    def closed(self) -> bool:
        """The best plan is proved good enough, or there is proved to be none."""
        return self.board.closed(self.gap)

    @property
    def stopped(self) -> bool:
        """The time is up, the gap is closed, or the user pressed Ctrl-C.

        In a heuristic of the user's under `iterations`, each look at it is one iteration.
        """
        return self.remaining <= 0 or self.closed

    def progress(self, done: int = 0) -> float:
        """How much of the budget is spent after `done` steps; at 1 the method should return."""
        if self.stopped:
            return 1.0
        if self.iterations is not None:
            return min(1.0, done / self.iterations)
        return (self.clock.now() - self.began) / (self.deadline - self.began)

    def rng(self) -> np.random.Generator:
        """A NumPy generator, seeded with the run's seed."""
        return np.random.default_rng(self.seed)

    def offer(self, plan: Any) -> Evaluation:
        """Evaluate a plan, and keep it if it is feasible and the best. Do not change its arrays afterwards."""
        return self.board.offer(plan)

    def prove(self, bound: float) -> None:
        """Post a lower bound on the whole instance."""
        self.board.prove(bound)

    def certify(self, method: str, bound: float, arrays: Mapping[str, Any]) -> None:
        """Post a lower bound with the multipliers from which `method` recomputes it."""
        self.board.certify(Certificate(method, max(float(bound), self.instance.floor), arrays))

    def prove_infeasible(self, conflict: tuple[Violation, ...] = ()) -> None:
        """Post that there is no plan, with rules that conflict if they are known."""
        self.board.prove_infeasible(conflict)

    def announce(self, activity: str) -> None:
        """Say in the progress line what is going on."""
        self.board.activity = activity

    def note(self, text: str) -> None:
        """Add a remark to the result."""
        if text not in self.board.notes:
            self.board.notes.append(text)

    def count(self, iterations: int = 0, evaluations: int = 0, accepted: int = 0) -> None:
        """Add to the work that the result reports: the method's steps, the moves it priced, and those it kept.

        Stages and threads add up.
        """
        with _COUNTING:
            self.board.counts.update(iterations=int(iterations), evaluations=int(evaluations), accepted=int(accepted))

    def share(self, fraction: float = 1.0, *, seconds: float = math.inf, **changes: Any) -> "Run[InstanceT]":
        """A stage that starts now, with a fraction of the remaining time and at most `seconds`.

        Under an iteration limit, the fraction applies to the iterations, and solvers get `seconds` of effort.
        """
        now = self.clock.now()
        if self.iterations is None:
            budget: dict[str, Any] = {"deadline": now + min(self.remaining * fraction, seconds)}
        else:
            effort = seconds if math.isfinite(seconds) else self.effort
            budget = {"iterations": math.ceil(self.iterations * fraction), "effort": effort}
        return replace(self, began=now, **(budget | changes))

    def on(self, instance: OtherT, start: Any = None) -> "Run[OtherT]":
        """The same budget for another instance, such as a freed part. It has a board of its own."""
        other: Run[Any] = replace(self, board=Board(instance, self.board.started, self.clock), start=start)
        other = replace(other, instance=instance)
        other.board.counts = self.board.counts
        if start is not None:
            other.offer(start)
        return other

    def viewing(
        self, instance: OtherT, *, relaxes: bool, until: Callable[[], bool] = lambda: False, start: Any = None
    ) -> "Run[OtherT]":
        """The same budget for an instance that has the same kind of plans, such as this one without some rules.

        Every plan is offered here too. If it `relaxes` this instance, so is every proof. It stops once `until` holds.
        """
        other: Run[Any] = replace(self, board=View(instance, self.board, relaxes, until))
        other = replace(other, instance=instance)
        for plan in (self.start, self.plan, start):
            if plan is not None and (plan is not self.start or instance.can_answer(plan)):
                Board.offer(other.board, plan)
        return other

    def together(self, *jobs: Callable[[], object]) -> None:
        """Run jobs side by side and wait for all. The first to fail ends the run."""

        def guard(job: Callable[[], object]) -> None:
            try:
                job()
            except Abandoned:
                pass
            except Exception as error:
                self.clock.errors.append(error)
                self.clock.cancelled = True

        threads = [threading.Thread(target=guard, args=(job,), daemon=True) for job in jobs]
        self.clock.threads.update(threads)
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.clock.threads.difference_update(threads)
        if self.clock.errors:
            raise self.clock.errors[0]

    def alongside(
        self, search: Callable[["Run[InstanceT]"], object], bound: Callable[["Run[InstanceT]"], object], fraction: float
    ) -> None:
        """Give `bound` one thread, which joins the search once it is done. A lone thread gives it `fraction`."""

        def spare(run: "Run[InstanceT]") -> None:
            bound(run.share(fraction if self.threads == 1 else 1.0))
            if not run.stopped:
                search(run.share())

        if self.threads == 1:
            spare(self)
        else:
            others = self.share(threads=self.threads - 1)
            self.together(lambda: search(others), lambda: spare(self.share(threads=1, seed=self.seed + 1)))

    def on_each_thread(self, search: Callable[["Run[InstanceT]"], object]) -> None:
        """Run a one-thread search on every thread given, each with its own seed."""
        seeds = [self.seed, *self.rng().integers(2**31, size=self.threads - 1).tolist()]
        runs = [replace(self, threads=1, seed=seed) for seed in seeds]
        self.together(*(lambda run=run: search(run) for run in runs))  # type: ignore[misc]


@dataclass(frozen=True)
class Method:
    """A heuristic or a bounding procedure. `uses_backend` tells `compare` to give it a row per back end.

    `recompute` takes an instance and any certificate under this method's name, and returns a valid bound.
    Unless it `knows_rules`, it is given the instance without the user's rules.
    """

    name: str
    summary: str
    run: Callable[[Run[Any]], object]
    uses_backend: bool = False
    recompute: Recompute | None = None
    knows_rules: bool = True


def unasked_nonzeros(run: Run[Any]) -> int:
    """The largest model that a method builds of its own accord.

    More memory does not make a model quicker to build or solve, so only a limit of the user's own raises this.
    """
    return min(MAX_NONZEROS, _MOST_UNASKED_NONZEROS) if run.max_nonzeros == MAX_NONZEROS else run.max_nonzeros
