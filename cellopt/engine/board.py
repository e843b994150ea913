"""The best checked plan and the best bound of a run, shared by all its threads."""

import math
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from cellopt.engine.clock import Clock
from cellopt.errors import BoundError
from cellopt.formulations.base import Size
from cellopt.models.base import Evaluation, Instance, Violation, ruling_of
from cellopt.models.certificate import Certificate

# Solvers prove bounds up to their own tolerances, which are of this order.
_SOLVER_TOLERANCE = 1e-6
_FLOAT_NOISE = 1e-9


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if objective else None


class Board:
    """Nothing is posted here without passing the evaluator.

    While `restriction` is set, `bound`, `gap` and `infeasible` hold only for the plans that it names. Methods stop by
    them all the same, and `unrestricted_bound` is what holds for the instance.
    """

    def __init__(self, instance: Instance[Any], started: float, clock: Clock | None = None) -> None:
        self.instance = instance
        self.clock = clock or Clock()
        # The board minimises. `reported` turns its figures back.
        self.sign = -1.0 if instance.maximises else 1.0
        self.started = started
        self.plan: Any = None
        self.evaluation: Evaluation | None = None
        self.certificate: Certificate | None = None
        self.infeasible = False
        self.conflict: tuple[Violation, ...] = ()
        self.trace: list[tuple[float, float | None, float | None]] = []
        self.notes: list[str] = []
        # Indicators of the method, which the result gives after those of the plan.
        self.kpis: dict[str, Any] = {}
        self.activity = ""
        self.backend: str | None = None
        self.size: Size | None = None
        self.build_seconds: float | None = None
        self.nodes: int | None = None
        self.cuts: int | None = None
        self.root_bound: float | None = None
        # The searches' work, which the boards of a run's stages and sub-problems share.
        self.counts: Counter[str] = Counter()
        self.neighbourhoods: dict[str, dict[str, float]] = {}
        self.crashed = False
        self.restriction: str | None = None
        # The user asked about a model with their own rows, so the plans that it forbids make it no restriction.
        self.as_given = False
        self.lock = threading.RLock()
        # Of the plans that break only the user's rules, the one that breaks them least.
        self.near_miss: Any = None
        self._missed_by = (math.inf, math.inf)
        self._proved = -math.inf

    @property
    def objective(self) -> float | None:
        return None if self.evaluation is None else self.sign * self.evaluation.objective

    @property
    def bound(self) -> float | None:
        objective = self.objective
        if objective is not None:
            proved = max(self._proved, self.instance.floor)
            # Where costs of both signs cancel, the noise does not shrink with their sum.
            if proved >= objective - _FLOAT_NOISE * max(abs(objective), self.instance.floor < 0 and not objective):
                return objective
        return max(self._proved, self.instance.floor) if math.isfinite(self._proved) else None

    @property
    def unrestricted_bound(self) -> float | None:
        if self.restriction is None:
            return self.bound
        return self.objective if self.objective is not None and self.objective <= self.instance.floor else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def closed(self, gap: float) -> bool:
        reached = self.gap
        return self.infeasible or (reached is not None and reached <= gap)

    def reported(self, value: float | None) -> float | None:
        """An objective or a bound in the instance's own sense."""
        return None if value is None else self.sign * value + 0.0

    def offer(self, plan: Any) -> Evaluation:
        evaluation = self.instance.evaluate(plan)
        with self.lock:
            # A tie replaces the incumbent, which lets a search drift across a plateau.
            if evaluation.feasible and (self.evaluation is None or not self._worse(evaluation, self.evaluation)):
                self.plan, self.evaluation = plan, evaluation
                self._record()
            elif self.plan is None and (rules := self.instance.added_rules) and self.instance.can_answer(plan):
                excess = np.abs(ruling_of(self.instance).excess(plan))
                missed_by = (float(excess @ (1 / rules.units())), self.sign * evaluation.objective)
                if len(evaluation.violations) == np.count_nonzero(excess) and missed_by <= self._missed_by:
                    self.near_miss, self._missed_by = plan, missed_by
        return evaluation

    def tried(self, neighbourhood: str, gain: float, seconds: float) -> None:
        """Book one sub-problem of LNS."""
        with self.lock:
            record = self.neighbourhoods.setdefault(
                neighbourhood, {"tries": 0, "gains": 0, "gained": 0.0, "seconds": 0.0}
            )
            for name, more in zip(record, (1, gain > 0, gain if 0 < gain < math.inf else 0.0, seconds)):
                record[name] += more

    def forget_near_miss(self) -> None:
        self.near_miss, self._missed_by = None, (math.inf, math.inf)

    def withdraw(self) -> None:
        """Forget the plans so far, for a method whose model has rows that they were not held to."""
        with self.lock:
            self.plan = self.evaluation = None
            self.trace.clear()

    def prove(self, bound: float) -> None:
        with self.lock:
            if bound > self._proved:
                self._proved = float(bound)
                self._record()

    def certify(self, certificate: Certificate) -> None:
        with self.lock:
            if self.certificate is None or certificate.bound > self.certificate.bound:
                self.certificate = certificate
            self.prove(certificate.bound)

    def prove_infeasible(self, conflict: tuple[Violation, ...]) -> None:
        with self.lock:
            self.infeasible, self.conflict = True, conflict or self.conflict
            self._record()

    def _record(self) -> None:
        objective = self.objective
        if objective is not None:
            if self.infeasible:
                raise BoundError(f"{self.instance.name} was proved infeasible, yet a plan passes the check")
            if self._proved > objective + _SOLVER_TOLERANCE * max(abs(objective), 1e-3):
                raise BoundError(
                    f"the bound {self.sign * self._proved:.10g} is {'above' if self.sign > 0 else 'below'} a checked "
                    f"plan of {self.sign * objective:.10g} on {self.instance.name}: "
                    "the model is not a relaxation of the problem, or the solver is wrong"
                )
        point = (self.reported(objective), self.reported(self.unrestricted_bound))
        if point != (self.trace[-1][1:] if self.trace else (None, None)):
            self.trace.append((self.clock.now() - self.started, *point))

    def _worse(self, new: Evaluation, old: Evaluation) -> bool:
        if new.tiebreak and math.isclose(new.objective, old.objective, rel_tol=1e-12):
            return new.tiebreak > old.tiebreak
        return self.sign * new.objective > self.sign * old.objective


class View(Board):
    """The board of `Run.viewing`. It keeps its own best plan and bound, and all else is the whole run's."""

    _OWN = frozenset(
        {"instance", "sign", "plan", "evaluation", "certificate", "infeasible", "conflict", "trace", "near_miss"}
    )

    def __init__(self, instance: Instance[Any], whole: Board, relaxes: bool, until: Callable[[], bool]) -> None:
        fresh = vars(Board(instance, whole.started))
        vars(self).update({name: value for name, value in fresh.items() if self._is_own(name)})
        self._whole, self._relaxes, self._until = whole, relaxes, until

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_own(name):
            vars(self)[name] = value
        else:
            setattr(self._whole, name, value)

    def _is_own(self, name: str) -> bool:
        return name in self._OWN or name.startswith("_")

    def closed(self, gap: float) -> bool:
        return super().closed(gap) or self._whole.closed(gap) or self._until()

    def offer(self, plan: Any) -> Evaluation:
        evaluation = super().offer(plan)
        if evaluation.feasible:
            self._whole.offer(plan)
        return evaluation

    def prove(self, bound: float) -> None:
        super().prove(bound)
        if self._relaxes:
            self._whole.prove(bound)

    def certify(self, certificate: Certificate) -> None:
        super().certify(certificate)
        if self._relaxes:
            self._whole.certify(certificate)

    def prove_infeasible(self, conflict: tuple[Violation, ...]) -> None:
        super().prove_infeasible(conflict)
        if self._relaxes:
            self._whole.prove_infeasible(conflict)
