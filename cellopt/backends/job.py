"""What a solver is asked, and what it answers. These cross the pipe to the worker process."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from cellopt.backends.basis import Basis
from cellopt.backends.matrix import Matrix, Vector
from cellopt.backends.network import Network

# "unproved": the solver came to its end, but under options that void its verdict.
Status = Literal["optimal", "infeasible", "stopped", "unproved"]


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= a x <= upper."""

    a: sparse.csr_array
    lower: Vector
    upper: Vector

    def __len__(self) -> int:
        return len(self.lower)

    def one_sided(self) -> tuple[sparse.csr_array, Vector, Vector, Vector]:
        """The coefficients, senses (E, G or L), right-hand sides and origins of the rows, with each range as two."""
        equal = self.lower == self.upper
        first, second = np.flatnonzero(np.isfinite(self.lower)), np.flatnonzero(np.isfinite(self.upper) & ~equal)
        order = np.argsort(np.concatenate([first, second]), kind="stable")
        origin = np.concatenate([first, second])[order]
        senses = np.concatenate([np.where(equal[first], "E", "G"), np.full(len(second), "L")])[order]
        a = self.a if np.array_equal(origin, np.arange(len(self))) else self.a[origin]
        return a, senses, np.where(senses == "L", self.upper[origin], self.lower[origin]), origin

    def each(self) -> Iterator[tuple[list[int], list[float], str, float]]:
        """Each one-sided row's columns, coefficients, sense and right-hand side."""
        a, senses, sides, _ = self.one_sided()
        starts, columns, values = a.indptr.tolist(), a.indices.tolist(), a.data.tolist()
        for start, end, sense, side in zip(starts, starts[1:], senses.tolist(), sides.tolist()):
            yield columns[start:end], values[start:end], sense, side


# Takes a point, and whether it is a candidate solution, and returns rows that it breaks.
Separate = Callable[[Vector, bool], Rows]


@dataclass(frozen=True)
class Job:
    """`model` is a matrix, cost tables, or a CP-SAT model in protobuf text. `deadline` is on the `time.time()` clock.

    `effort` limits the work in a way that repeats exactly; one unit is about a second on a small model.
    `separate` serves back ends with callbacks. `log` is the file that takes the solver's log, under `title`.
    `negated` says that the user maximises. `cost_factor` is what conditioning has multiplied the objective by.
    `basis` starts a linear program, on the back ends that give duals.
    """

    model: Matrix | Network | str
    start: Vector | None = None
    deadline: float = math.inf
    gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    effort: float | None = None
    separate: Separate | None = None
    log: Path | None = None
    title: str = ""
    negated: bool = False
    cost_factor: float = 1.0
    basis: Basis | None = None

    @property
    def seconds_left(self) -> float:
        return min(max(self.deadline - time.time(), 1e-3), 1e9)

    @property
    def node_limit(self) -> int | None:
        return None if self.effort is None else math.ceil(20 * self.effort)

    @property
    def matrix(self) -> Matrix:
        assert isinstance(self.model, Matrix)
        return self.model


@dataclass(frozen=True)
class OptionCheck:
    """In place of a job: only see whether the solver takes these options."""

    options: Mapping[str, Any]


@dataclass(frozen=True)
class Question:
    """From the worker, which waits for the rows of `Job.separate`."""

    x: Vector
    candidate: bool


@dataclass(frozen=True)
class Update:
    """A solver's news. Only the last of a job has a `status`, and only that of a linear program has `duals`.

    `root_bound` is the bound before the first branching. `notes` are for the user. `basis` and the count of simplex
    `iterations` come with the duals.
    """

    x: Vector | None = None
    bound: float | None = None
    nodes: int | None = None
    status: Status | None = None
    duals: Vector | None = None
    root_bound: float | None = None
    notes: tuple[str, ...] = ()
    basis: Basis | None = None
    iterations: int | None = None

    def after(self, earlier: "Update") -> "Update":
        """All that is known from both."""
        bounds = [bound for bound in (earlier.bound, self.bound) if bound is not None]
        root_bounds = [bound for bound in (earlier.root_bound, self.root_bound) if bound is not None]
        return replace(
            self,
            x=earlier.x if self.x is None else self.x,
            bound=max(bounds, default=None),
            nodes=earlier.nodes if self.nodes is None else self.nodes,
            root_bound=max(root_bounds, default=None),
            notes=tuple(dict.fromkeys((*earlier.notes, *self.notes))),
        )


Report = Callable[[Update], None]


def finite(bound: float | None) -> float | None:
    """Solvers say "no bound" with infinity or a huge number."""
    return bound if bound is not None and abs(bound) < 1e19 else None


def cannot_be_unbounded(matrix: Matrix) -> bool:
    """Presolve may end with "infeasible or unbounded". Where bounds limit the objective, it is the first."""
    reach = [np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]]
    if matrix.quadratic is not None:
        reach += [(matrix.upper - matrix.lower)[factors] for factors in (matrix.quadratic.row, matrix.quadratic.col)]
    return bool(np.isfinite(np.concatenate(reach)).all())
