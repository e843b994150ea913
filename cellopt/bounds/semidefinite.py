"""The semidefinite bound of a partition into colours, with cuts, and the way back from its certificate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.backends.sdp import Admm, BoxSdp
from cellopt.bounds.hypermetric import cuts_of, violated
from cellopt.engine.rng import new_state
from cellopt.engine.run import Run
from cellopt.models.base import Ints
from cellopt.models.certificate import Certificate

_STEPS_A_ROUND, _FIRST_CUTS_AT, _MOST_STEPS = 20, 80, 10_000
_PATIENCE = 10
_TRIES, _CUTS_A_NODE, _CUTTING_UNTIL = 18, 6, 0.8
# A useful bound takes some 300 eigendecompositions, of about 1e-10 n^3 seconds each.
_SECONDS_A_CUBE = 3e-8
MOST_NODES = 2500


def affordable_nodes(seconds: float) -> int:
    return int(np.clip((seconds / _SECONDS_A_CUBE) ** (1 / 3), 100, MOST_NODES))


@dataclass(frozen=True, eq=False)
class Partition:
    """The program's first matrix counts the pairs of two nodes' items that share a colour, over the root of the
    product of their numbers of items.
    """

    program: BoxSdp
    items: Ints
    colours: int

    def recompute(self, certificate: Certificate) -> float:
        count = len(self.items)
        factors = [certificate.floats(f"factor {cone}", count, None) for cone in range(len(self.program.mix))]
        weights = certificate.floats("cut weights", None)
        cut = certificate.whole("cut", None, most=len(weights) - 1)
        node = certificate.whole("cut node", len(cut), most=count - 1)
        sign = certificate.whole("cut sign", len(cut), least=-1, most=1)
        vectors = sparse.csr_array((sign, (cut, node)), (len(weights), count))
        return self.program.bound(factors, cuts_of(vectors, self.items, self.colours), weights)


class Ascent:
    """ADMM in stretches, with new cuts between them. `bound` is the best so far, and `arrays` prove it."""

    def __init__(self, run: Run[Any], partition: Partition) -> None:
        self.partition, self.solver, self.steps = partition, Admm(partition.program), 0
        self.bound, self.converged = 0.0, False
        self.arrays: dict[str, Any] = {}
        self._vectors = sparse.csr_array((0, len(partition.items)), dtype=np.int64)
        self._random, self._history = new_state(run.rng()), [-1.0] * _PATIENCE

    @property
    def infeasible(self) -> bool:
        return self.bound > 2 * self.partition.program.ceiling + 1

    def advance(self, run: Run[Any]) -> None:
        solver = self.solver
        while run.progress(self.steps) < 1:
            solver.step()
            self.steps += 1
            if self.steps % _STEPS_A_ROUND == 0:
                break
        factors, weights = solver.factors, solver.cut_weights
        bound = solver.program.bound(factors, solver.cuts, weights)
        if bound > self.bound:
            cuts = self._vectors[weights > 0].tocoo()
            self.bound, self.arrays = bound, {f"factor {cone}": factor for cone, factor in enumerate(factors)}
            self.arrays |= {"cut weights": weights[weights > 0], "cut": cuts.row, "cut node": cuts.col}
            self.arrays["cut sign"] = cuts.data
        if self.steps >= _FIRST_CUTS_AT and not run.stopped:
            self._history.append(self.bound)
            near = abs(solver.estimate - self.bound) <= 2e-3 * self.bound + 1e-6 * solver.program.ceiling
            self.converged = self.steps >= _MOST_STEPS or (near and self._history[-_PATIENCE] >= 0.998 * self.bound)
            # New cuts upset the multipliers, which need the last of the time to settle.
            if run.progress(self.steps) < _CUTTING_UNTIL:
                self._renew_cuts()

    def _renew_cuts(self) -> None:
        items, colours, weights = self.partition.items, self.partition.colours, self.solver.cut_weights
        found = violated(self.solver.point[0], items, colours, self._random, _TRIES, _CUTS_A_NODE * len(items))
        self._vectors = sparse.vstack([self._vectors[weights > 0], found], format="csr")
        weights = np.append(weights[weights > 0], np.zeros(found.shape[0]))
        self.solver.set_cuts(cuts_of(self._vectors, items, colours), weights)
