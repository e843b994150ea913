"""What all problems share: an instance that evaluates plans."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from cellopt.errors import InputError
from cellopt.models.display import html_table
from cellopt.models.rules import Decision, Rules, Ruling

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
PlanT = TypeVar("PlanT")
InstanceT = TypeVar("InstanceT")
# No number in a file or setting is larger, so whole ones are exact, and sums and products stay finite.
LARGEST = 1e15


@dataclass(frozen=True)
class Violation:
    """A broken rule, and the ids of the cells (or antennas, or sites) that break it."""

    rule: str
    cells: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}" if self.rule else self.message


@dataclass(frozen=True)
class Evaluation:
    """The evaluator's verdict on a plan.

    objective: the plan's value.
    violations: the rules that it breaks, each as text or as a `Violation`. A plan with none is feasible.
    kpis: further figures by name, which results and reports show.
    tiebreak: orders plans of equal objective, least first.
    """

    objective: float
    violations: tuple[Violation, ...] = ()
    kpis: Mapping[str, Any] = field(default_factory=dict)
    tiebreak: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        given: Any = [self.violations] if isinstance(self.violations, str | Violation) else self.violations or ()
        violations = tuple(each if isinstance(each, Violation) else Violation("", (), str(each)) for each in given)
        object.__setattr__(self, "violations", violations)
        object.__setattr__(self, "objective", float(self.objective))

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations

    def _repr_html_(self) -> str:
        verdict = [("feasible", self.feasible), ("objective", self.objective), ("violations", len(self.violations))]
        return html_table([*verdict, *((each.rule, each.message) for each in self.violations[:20]), *self.kpis.items()])


@dataclass(frozen=True, eq=False, repr=False)
class _Ruled:
    added_rules: Rules | None = field(default=None, kw_only=True)


class Instance(_Ruled, ABC, Generic[PlanT]):
    """A problem's data. Subclasses are frozen dataclasses.

    A user's class need not be one: `adopt` gives it the defaults here. `added_rules` holds what `constrain` added.
    Where `maximises` is set, plans are reported in that sense, and methods and models minimise the negative.
    """

    problem: ClassVar[str]
    name: str

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _judge_rules_too(cls)

    @abstractmethod
    def evaluate(self, plan: PlanT) -> Evaluation:
        """The problem's definition. It shares no code with formulations or search kernels."""

    @abstractmethod
    def describe(self) -> str:
        """The instance's size, in a line."""

    def evident_conflict(self) -> tuple[Violation, ...]:
        """Rules that plainly no plan can meet. Asked before any method starts."""
        return ()

    def caveats(self) -> tuple[str, ...]:
        """What every result on this instance should say about itself."""
        return ()

    def starting_from(self, plan: PlanT) -> "Instance[PlanT]":
        """The instance to solve from this start. It differs where a plan file can mark parts as fixed."""
        return self

    def cleaned(self, plan: PlanT) -> PlanT:
        """A plan that was decoded from a solver's point, without that solver's noise. It is checked afterwards."""
        return plan

    def restriction(self, start: PlanT | None = None) -> str | None:
        """The plans that methods keep to from this start, in words, if those are not all that `evaluate` accepts.

        What a method then proves is reported in a result's `restricted_` fields, and not as its bound or status.
        """
        return None

    def can_answer(self, start: PlanT) -> bool:
        """Whether this start may stand as the answer. If not, it is only something to build on."""
        return True

    def decisions(self) -> Mapping[str, Decision]:
        """What a user's rules may speak of, by name."""
        return {}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Instance[PlanT]":
        """The instance with limits on some decisions folded into its data, as far as it can hold them.

        `places` has the decisions' positions along each axis. No plan within the limits may be lost or change its
        value, and plans keep their shape. Searches that know nothing of rules then keep these limits.
        """
        return self

    @property
    def maximises(self) -> bool:
        return False

    @property
    def floor(self) -> float:
        """A value that no objective is below, so that a plan which reaches it is optimal."""
        return 0.0

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}: {self.describe()}>"

    def _repr_html_(self) -> str:
        notes = (("note", caveat) for caveat in self.caveats())
        return html_table([("problem", self.problem), ("instance", self.name), ("size", self.describe()), *notes])


def adopt(kind: type, problem: str) -> None:
    """Make a class with an `evaluate` into the instances of a problem, by giving it what it lacks."""
    if not callable(getattr(kind, "evaluate", None)):
        raise InputError(f"{kind.__name__} needs a method evaluate(self, plan) that returns a cellopt.Evaluation")
    if Instance not in kind.__mro__:
        if getattr(kind, "maximises", False) and getattr(kind, "floor", -math.inf) != -math.inf:
            raise InputError(
                f"{kind.__name__} maximises, so a floor proves nothing; post an upper bound with run.prove"
            )
        defaults = {name: value for name, value in vars(Instance).items() if not name.startswith("_")}
        defaults |= {"name": problem, "describe": lambda self: f"an instance of {problem}"}
        for name, value in (defaults | {"added_rules": None, "floor": -math.inf, "maximises": False}).items():
            if not hasattr(kind, name):
                setattr(kind, name, value)
        Instance.register(kind)
        _judge_rules_too(kind)
    kind.problem = problem  # type: ignore[attr-defined]


def with_rules(instance: InstanceT, rules: Rules | None) -> InstanceT:
    """A copy with these rules in place of its own."""
    rules = rules or None
    if isinstance(instance, _Ruled):
        return replace(instance, added_rules=rules)
    _judge_rules_too(type(instance))
    ruled = copy.copy(instance)
    vars(ruled).update(added_rules=rules, _ruling=None, _without_rules=None)
    return ruled


def without_rules(instance: Any) -> Any:
    """The same object each time, so that what is derived from it is derived once."""
    if not instance.added_rules:
        return instance
    if vars(instance).get("_without_rules") is None:
        vars(instance)["_without_rules"] = with_rules(instance, None)
    return vars(instance)["_without_rules"]


def ruling_of(instance: Any) -> Ruling:
    if vars(instance).get("_ruling") is None:
        vars(instance)["_ruling"] = Ruling(instance.added_rules, instance.decisions())
    return vars(instance)["_ruling"]


def folded(instance: Any) -> Any:
    """The instance with all that its rules imply for single decisions folded into its data."""
    if not instance.added_rules:
        return instance
    ruling = ruling_of(instance)
    lower, upper = ruling.implied_limits()
    tighter = (lower > ruling.lower) | (upper < ruling.upper)
    for name, (columns, places) in sorted(ruling.families.items()):
        if (kept := tighter[columns]).any():
            positions = tuple(axis[kept] for axis in places)
            instance = instance.narrowed(name, positions, lower[columns[kept]], upper[columns[kept]])
    return instance


def rule_violation(rules: Rules, row: int, remark: str = "") -> Violation:
    ids = dict.fromkeys(str(ids[0]) for (_, ids), _ in rules.terms(row))
    return Violation(rules.names[row], tuple(ids), rules.text(row) + remark)


def _broken_rules(rules: Rules, excess: Floats) -> Iterator[Violation]:
    for row in np.flatnonzero(excess).tolist():
        limit = rules.upper[row] if excess[row] > 0 else rules.lower[row]
        yield rule_violation(rules, row, f", but the plan gives {limit + excess[row]:.10g}")


def _judge_rules_too(kind: Any) -> None:
    """Wrap a class's `evaluate`, so that no problem can forget the user's rules."""
    own = kind.evaluate
    if getattr(own, "judges_rules", False):
        return

    @wraps(own)
    def evaluate(self: Any, plan: Any) -> Evaluation:
        verdict = own(self, plan)
        if not isinstance(verdict, Evaluation):
            raise InputError(f"{kind.__name__}.evaluate returns a {type(verdict).__name__}, not a cellopt.Evaluation")
        if verdict.feasible and not math.isfinite(verdict.objective):
            verdict = replace(verdict, violations=(Violation("objective", (), f"it is {verdict.objective}"),))
        # Where a subclass calls this one, its own wrapper sees to the rules.
        if not (rules := self.added_rules) or type(self).evaluate is not evaluate:
            return verdict
        excess = ruling_of(self).excess(plan)
        if rules.penalty is None:
            return replace(verdict, violations=(*verdict.violations, *_broken_rules(rules, excess)))
        paid = float(rules.penalty @ np.abs(excess))
        return replace(verdict, objective=verdict.objective + (-paid if self.maximises else paid))

    evaluate.judges_rules = True  # type: ignore[attr-defined]
    kind.evaluate = evaluate
