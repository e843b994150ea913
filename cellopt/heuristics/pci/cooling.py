"""One pass of annealing, and the temperatures that suit an instance."""

from dataclasses import replace

import numpy as np

from cellopt.engine import search
from cellopt.engine.fines import BROKEN, RATE, Fines
from cellopt.engine.rng import below
from cellopt.engine.run import Run
from cellopt.engine.search import Walk
from cellopt.heuristics.pci.chains import survey
from cellopt.heuristics.pci.sweeps import sweep
from cellopt.heuristics.pci.tables import (
    CHANGES,
    HARD,
    HEAVIEST,
    NEVER,
    SHUFFLE,
    TOTAL,
    Graph,
    State,
    arrange,
    unit_cost,
)
from cellopt.kernels import lean_kernel
from cellopt.models.base import Ints
from cellopt.models.pci import Network

_PROPOSALS_A_CALL = 1_000_000
# The shares of uphill moves from a local optimum that would be accepted at the first and last temperatures.
_HOT, _COLD = 0.12, 3e-4


class Pass(Walk):
    """One cooling of a state. `labels` are the best met within the budget of changes, and with no fine."""

    def __init__(self, run: Run[Network], graph: Graph, state: State, hot: float, cold: float, fines: Fines | None):
        self.run, self.graph, self.state, self.hot, self.cold, self.fines = run, graph, state, hot, cold, fines
        self.batch, self._best = sweeps_a_call(graph), state.label.copy()
        self._record = np.array([state.counts[TOTAL] if state.counts[CHANGES] <= graph.budget else NEVER])
        if fines is not None:
            self._record[0], fines.tally[RATE] = NEVER if fines.tally[BROKEN] else self._record[0], HEAVIEST

    @property
    def labels(self) -> Ints | None:
        return self._best if self._record[0] < NEVER else None

    def advance(self, steps: int, progress: float) -> None:
        heat = np.full(steps, self.hot * (self.cold / self.hot) ** progress)
        accepted = sweep(self.graph, self.state, self.fines, heat, self._best, self._record)
        self.run.count(evaluations=steps * (len(self.graph.first) - 1), accepted=accepted)


def sweeps_a_call(graph: Graph) -> int:
    """A proposal for a PCI may start a chain, and takes far longer than one for a residue."""
    return max(_PROPOSALS_A_CALL // (len(graph.first) * (20 if graph.joint else 1)), 1)


def cool(
    run: Run[Network], graph: Graph, state: State, hot: float, cold: float, sweeps: int, fines: Fines | None = None
) -> Ints | None:
    """The labels of a pass of so many sweeps. It is hurried if time is short."""
    walk = Pass(run, graph, state, hot, cold, fines)
    search.cool(run if run.iterations is None else replace(run, iterations=sweeps), walk, sweeps)
    return walk.labels


def temperatures(graph: Graph, state: State) -> tuple[float, float]:
    """The first and last temperatures, from a state near a local optimum."""
    rises = np.zeros(4000, dtype=np.int64)
    _sample_rises(graph, state, rises)
    rises = rises[(rises > 4 * SHUFFLE) & (rises < HARD // 2)]
    if not len(rises):
        return float(SHUFFLE), 1.0
    scale = np.geomspace(rises.min() / 20, rises.max(), 200)
    accepted = np.exp(-rises / scale[:, None]).mean(axis=1)
    hot, cold = np.interp([_HOT, _COLD], accepted, scale)
    return float(max(hot, 2 * cold)), float(cold)


@lean_kernel
def _sample_rises(graph: Graph, state: State, rises: Ints) -> None:
    """What random moves would cost, were no PCI barred."""
    for sample in range(len(rises)):
        unit = below(state.random, len(graph.first) - 1)
        arrange(graph, state, unit, True)
        base = graph.low + below(state.random, graph.high - graph.low)
        now = survey(graph, state, unit) + unit_cost(graph, state, unit, -1)
        rises[sample] = unit_cost(graph, state, unit, base) + (state.price[base] + HARD // 2) % HARD - HARD // 2 - now
