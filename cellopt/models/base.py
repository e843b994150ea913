"""What all problems share: an instance that evaluates plans."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from cellopt.models.display import html_table

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
PlanT = TypeVar("PlanT")
# No number in a file or setting is larger, so whole ones are exact, and sums and products stay finite.
LARGEST = 1e15


@dataclass(frozen=True)
class Violation:
    """A broken rule, and the ids of the cells (or antennas, or sites) that break it."""

    rule: str
    cells: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Evaluation:
    """The evaluator's verdict on a plan. `tiebreak` orders plans of equal objective, least first."""

    objective: float
    violations: tuple[Violation, ...] = ()
    kpis: Mapping[str, Any] = field(default_factory=dict)
    tiebreak: tuple[float, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations

    def _repr_html_(self) -> str:
        verdict = [("feasible", self.feasible), ("objective", self.objective), ("violations", len(self.violations))]
        return html_table([*verdict, *((each.rule, each.message) for each in self.violations[:20]), *self.kpis.items()])


class Instance(ABC, Generic[PlanT]):
    """A problem's data. Subclasses are frozen dataclasses, and every objective is minimised."""

    problem: ClassVar[str]
    name: str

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

    def restriction(self, start: PlanT | None = None) -> str | None:
        """The plans that methods keep to from this start, in words, if those are not all that `evaluate` accepts.

        What a method then proves is reported in a result's `restricted_` fields, and not as its bound or status.
        """
        return None

    def can_answer(self, start: PlanT) -> bool:
        """Whether this start may stand as the answer. If not, it is only something to build on."""
        return True

    @property
    def floor(self) -> float:
        """A value that no objective is below, so that a plan which reaches it is optimal."""
        return 0.0

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}: {self.describe()}>"

    def _repr_html_(self) -> str:
        notes = (("note", caveat) for caveat in self.caveats())
        return html_table([("problem", self.problem), ("instance", self.name), ("size", self.describe()), *notes])
