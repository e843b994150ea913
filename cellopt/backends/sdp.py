"""A first-order solver for semidefinite programs over a box, whose bound is valid at every iteration.

The unknowns are L symmetric matrices Y[l] with lower <= Y <= upper, entry by entry. The program minimises
<cost, Y> with, for each cone c, sum over l of mix[c, l] Y[l] - shift[c] positive semidefinite. A cut asks for
u' Y[0] u >= least, where u is a sparse vector.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.backends.matrix import Vector
from cellopt.kernels import kernel

_RELAXATION = 1.6
_BALANCE_EVERY, _BALANCE = 10, 0.3
_CUT_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class Cuts:
    """A row of `vectors` is a cut's u."""

    vectors: sparse.csr_array
    least: Vector


@dataclass(frozen=True, eq=False)
class BoxSdp:
    """The columns of `mix` are orthogonal, which makes the step in Y a clip. The box is finite."""

    cost: Vector
    lower: Vector
    upper: Vector
    mix: Vector
    shift: Vector

    @cached_property
    def ceiling(self) -> float:
        """The most that any point of the box costs. A bound above it proves that the program has no point."""
        return float(np.maximum(self.cost * self.lower, self.cost * self.upper).sum())

    def bound(self, factors: list[Vector], cuts: Cuts, weights: Vector) -> float:
        """The Lagrangian bound of the multipliers F F', semidefinite whatever F is, and of the cuts' weights."""
        exact, weights = [factor.astype(np.float64) for factor in factors], np.maximum(weights, 0)
        multipliers = np.stack([factor @ factor.T for factor in exact])
        reduced = self.cost - np.tensordot(self.mix.T, multipliers, 1)
        reduced[0] -= (cuts.vectors.T @ sparse.diags_array(weights) @ cuts.vectors).toarray()
        cheapest = np.where(reduced > 0, self.lower, self.upper)
        terms = [multipliers * self.shift, reduced * cheapest, weights * cuts.least]
        # No entry of F F' is off by more than F's width times 1e-16 times the norms of its two rows.
        spread = sum(np.linalg.norm(factor, axis=1).sum() ** 2 * (factor.shape[1] + 10) for factor in exact)
        spread += weights @ abs(cuts.vectors).sum(axis=1) ** 2 * (len(weights) + 10)
        margin = 1e-15 * spread * max(np.abs(self.upper).max(), np.abs(self.shift).max())
        return float(sum(term.sum() - 1e-12 * np.abs(term).sum() for term in terms) - margin)


class Admm:
    """The alternating direction method, in single precision. An iteration is an eigendecomposition a cone."""

    def __init__(self, program: BoxSdp) -> None:
        self.program = program
        self._unit = float(np.linalg.norm(program.cost)) or 1.0
        self._cost = (program.cost / self._unit).astype(np.float32)
        self._lower, self._upper = program.lower.astype(np.float32), program.upper.astype(np.float32)
        self._mix, self._shift = program.mix.astype(np.float32), program.shift.astype(np.float32)
        self._weight = (self._mix**2).sum(axis=0)[:, None, None]
        self.point = self._lower.copy()
        self._cone, self._dual = np.zeros_like(self._shift), np.zeros_like(self._shift)
        self._rho = 1e-3
        self._factors: list[Vector] = [np.zeros((len(block), 0)) for block in self._shift]
        self._steps = 0
        self.set_cuts(Cuts(sparse.csr_array((0, self._cost.shape[1])), np.zeros(0)), np.zeros(0))

    def set_cuts(self, cuts: Cuts, weights: Vector) -> None:
        self.cuts, self._cut_weights = cuts, weights / self._unit

    def step(self) -> None:
        pull = np.tensordot(self._mix.T, self._cone + self._shift + self._dual / self._rho, 1)
        wanted = (pull - self._cost / self._rho) / self._weight
        if len(self._cut_weights):
            rows, stiffness = self.cuts.vectors, self._rho * float(self._weight[0, 0, 0])
            pushes = self._cut_weights / stiffness
            box = self._lower[0], self._upper[0]
            _meet_cuts(wanted[0], *box, rows.indptr, rows.indices, rows.data, self.cuts.least, pushes)
            self._cut_weights = pushes * stiffness
        self.point = np.clip(wanted, self._lower, self._upper)
        image = np.tensordot(self._mix, self.point, 1) - self._shift
        target = _RELAXATION * image + (1 - _RELAXATION) * self._cone - self._dual / self._rho
        for c, block in enumerate(target):
            values, vectors = _eigh(block)
            self._factors[c] = vectors[:, values < 0] * np.sqrt(-self._rho * values[values < 0], dtype=np.float32)
            self._dual[c] = self._factors[c] @ self._factors[c].T
        self._cone = target + self._dual / self._rho
        self._steps += 1
        if self._steps % _BALANCE_EVERY == 0 and self._dual.any() and self._cone.any():
            # The method is fastest when both sides of the optimality conditions are of a size.
            balanced = _BALANCE * float(np.linalg.norm(self._dual) / np.linalg.norm(self._cone))
            self._rho = float(np.clip(np.sqrt(self._rho * balanced), self._rho / 2, min(self._rho * 2, 1e3)))

    @property
    def factors(self) -> list[Vector]:
        return [factor * np.float32(np.sqrt(self._unit)) for factor in self._factors]

    @property
    def cut_weights(self) -> Vector:
        return self._cut_weights * self._unit

    @property
    def estimate(self) -> float:
        """The objective of the current point, which is no bound."""
        return float((self._cost * self.point).sum()) * self._unit


@kernel
def _eigh(block: Vector) -> tuple[Vector, Vector]:
    """LAPACK through Numba, since NumPy's call works in double precision and SciPy's stalls other threads."""
    return np.linalg.eigh(block)


@kernel
def _meet_cuts(
    y: Vector, lower: Vector, upper: Vector, start: Vector, index: Vector, u: Vector, least: Vector, push: Vector
) -> None:
    """Hildreth's method: push `y` along each cut until its clip to the box meets it. The pushes carry over."""
    for sweep in range(_CUT_SWEEPS + 1):
        for cut in range(len(least)):
            members, change = range(start[cut], start[cut + 1]), push[cut]
            if sweep:
                short, norm = least[cut], 1e-9
                for a in members:
                    for b in members:
                        i, j = np.uint32(index[a]), np.uint32(index[b])
                        short -= u[a] * u[b] * min(max(y[i, j], lower[i, j]), upper[i, j])
                        norm += (u[a] * u[b]) ** 2 * (lower[i, j] < upper[i, j])
                change = max(short / max(norm, 1.0), -push[cut])
                push[cut] += change
            if change:
                for a in members:
                    for b in members:
                        y[np.uint32(index[a]), np.uint32(index[b])] += change * u[a] * u[b]
