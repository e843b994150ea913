"""One pass of annealing, and the temperatures that suit an instance."""

import time

import numpy as np

from cellopt.engine.fines import BROKEN, RATE, Fines
from cellopt.engine.rng import below
from cellopt.engine.run import Run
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
    lean_kernel,
    unit_cost,
)
from cellopt.models.base import Ints
from cellopt.models.pci import Network

_SLICE_SECONDS = 0.04
# The shares of uphill moves from a local optimum that would be accepted at the first and last temperatures.
_HOT, _COLD = 0.12, 3e-4


def cool(
    run: Run[Network], graph: Graph, state: State, hot: float, cold: float, sweeps: int, fines: Fines | None = None
) -> Ints | None:
    """The best labels met within the budget of changes, and with no fine. The pass is hurried if time is short."""
    best, done, step = state.label.copy(), 0, 1
    record = np.array([state.counts[TOTAL] if state.counts[CHANGES] <= graph.budget else NEVER])
    if fines is not None:
        record[0], fines.tally[RATE] = NEVER if fines.tally[BROKEN] else record[0], HEAVIEST
    run, late = run.share(), 0.0
    while done < sweeps and late < 1:
        began, step = time.monotonic(), min(step, sweeps - done)
        progress = np.maximum(np.arange(done, done + step) / sweeps, late)
        sweep(graph, state, fines, hot * (cold / hot) ** progress, best, record)
        done, late = done + step, run.progress()
        step = max(1, int(step * min(4, _SLICE_SECONDS / (time.monotonic() - began + 1e-9))))
    return best if record[0] < NEVER else None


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
