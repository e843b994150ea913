"""ATSA, the adaptive tabu search of Touhami's section 3.3."""

import math
from dataclasses import dataclass

import numpy as np

from cellopt.engine.rng import below, new_state, uniform
from cellopt.engine.run import Run
from cellopt.heuristics.fap.atsa_moves import Context, best_swap, compound_move, new_context, price
from cellopt.heuristics.fap.tables import NOWHERE, Graph, State, Tables, move, move_all
from cellopt.kernels import kernel
from cellopt.models.base import Ints
from cellopt.models.fap import Network, Settings

WINDOW = 200
TABU_LAMBDA = 100
FIRST_SAMPLE = 0.01
MOST_FORCED_DESCENTS = 5


@dataclass
class Penalties:
    """Alpha weighs TRXs with no channel, and beta broken separations (3.3.4)."""

    unit: float
    alpha: float
    beta: float
    infeasible_for: int = 0

    def theta(self, score: tuple[int, int, int]) -> float:
        interference, missing, broken = score
        return interference + self.alpha * missing + self.beta * broken

    def update(self, missing: int, broken: int) -> None:
        self.alpha = self._bounded(self.alpha * (1.05 if missing else 0.95))
        self.beta = self._bounded(self.beta * (1.10 if broken else 0.95))
        self.infeasible_for = self.infeasible_for + 1 if missing or broken else 0
        # The thesis lowers beta after "a long time" without a feasible plan. We take one window.
        if self.infeasible_for >= WINDOW:
            self.beta, self.infeasible_for = self.unit, 0

    def _bounded(self, weight: float) -> float:
        return min(max(weight, 1e-6 * self.unit), 1e9 * self.unit)


@dataclass
class Phases:
    """The switch between tabu search and local descent, and the size of the sample (3.3.3)."""

    growth: float = FIRST_SAMPLE
    descending: bool = False
    began: int = 0
    ends: int = 0
    idle: int = 0
    patience: int = 2 * WINDOW
    forced: int = 0
    sample: float = FIRST_SAMPLE
    least: float = math.inf

    def advance(self, now: int, *, theta: float, new_best: bool) -> bool:
        """Returns whether it is time to diversify. A descent goes on only while it lowers its own `least` Theta."""
        self.idle, self.forced = (0, 0) if new_best else (self.idle + 1, self.forced)
        if self.descending:
            if theta < self.least:
                self.ends, self.least = now + WINDOW, theta
            if now >= self.ends:
                self.descending, self.idle, self.patience = False, 0, 2 * (self.ends - self.began)
        elif new_best or self.idle >= self.patience:
            self.descending, self.began, self.ends, self.least = True, now, now + WINDOW, theta
            self.forced += not new_best
            if self.forced == MOST_FORCED_DESCENTS:
                self.forced, self.sample = 0, FIRST_SAMPLE
                return True
            if self.forced > 1:
                self.sample = min(self.sample + self.growth, 1.0)
        return False


def atsa(run: Run[Network]) -> None:
    """Each thread runs a search of its own. An iteration is one move."""
    run.announce("atsa")
    tables = Tables(run.instance)
    run.on_each_thread(lambda thread: _search(thread, tables))


def _search(run: Run[Network], tables: Tables) -> None:
    graph, rng, settings = tables.graph, run.rng(), run.instance.settings or Settings()
    state, context = tables.state(run.start), new_context(run.instance, tables.width, new_state(rng))
    unit = float(graph.links[:, 1:].max(initial=1))
    penalties, phases = Penalties(unit, alpha=1000 * unit, beta=unit), Phases(settings.atsa_growth)
    activations, chosen = np.zeros_like(context.tabu), context.log.copy()

    def construct(now: int) -> None:
        """3.3.5: the cells in random order, and then once more as a descent."""
        order = np.argsort(rng.permutation(len(run.instance.cells))[graph.cell_of], kind="stable")
        for _ in range(2):
            _descend_once(graph, state, context, order, penalties.beta, now)

    def score() -> tuple[int, int, int]:
        return int(state.total[0]), int((state.position == NOWHERE).sum()), int(state.total[1])

    construct(0)
    best, best_position, offered, now = score(), state.position.copy(), None, 0
    while run.progress(now) < 1:
        now += 1
        sample = math.ceil((settings.atsa_sample or phases.sample) * len(best_position))
        p = settings.atsa_p or settings.atsa_least_p + (1 - settings.atsa_least_p) * uniform(context.random)
        length = _best_neighbour(
            graph, state, context, sample, p, penalties.alpha, penalties.beta, now, phases.descending, chosen
        )
        _accept(graph, state, context, chosen[:length], activations, now)
        run.count(1, sample, length > 0)
        current = score()
        new_best = _beats(current, best, penalties)
        if new_best:
            best, best_position = current, state.position.copy()
        theta = penalties.theta(current)
        penalties.update(*current[1:])
        if phases.advance(now, theta=theta, new_best=new_best):
            move_all(graph, state, np.full_like(best_position, NOWHERE))
            construct(now)
        if now % WINDOW == 0 and best != offered:
            run.offer(tables.plan(best_position))
            offered = best
    run.offer(tables.plan(best_position))


def _beats(current: tuple[int, int, int], best: tuple[int, int, int], penalties: Penalties) -> bool:
    """Step 2.4. The first feasible plan is kept too, whatever the penalties happen to be."""
    if any(best[1:]) and not any(current[1:]):
        return True
    return penalties.theta(current) < penalties.theta(best) and current[1] <= best[1] and current[2] <= best[2]


@kernel
def _descend_once(graph: Graph, state: State, context: Context, order: Ints, beta: float, now: int) -> None:
    for trx in order:
        here = np.int64(state.position[trx])
        at = best_swap(graph, state, context, trx, 1.0, beta, now, np.bool_(False))
        if at != NOWHERE and price(graph, state, trx, at, np.inf, beta) < price(graph, state, trx, here, np.inf, beta):
            move(graph, state, trx, at)


@kernel
def _best_neighbour(
    graph: Graph,
    state: State,
    context: Context,
    sample: int,
    p: float,
    alpha: float,
    beta: float,
    now: int,
    descending: bool,
    chosen: Ints,
) -> int:
    """Steps 2.1 to 2.3: try a move from each TRX of a random sample, and copy the best one's log to `chosen`."""
    log, cost, broken = context.log, state.total[0], state.total[1]
    least, chosen_length = 0.0 if descending else np.inf, 0
    for _ in range(sample):
        length = compound_move(graph, state, context, below(context.random, len(state.position)), p, alpha, beta, now)
        change = state.total[0] - cost + beta * (state.total[1] - broken)
        for swap in range(length - 1, -1, -1):
            change -= alpha * (log[swap, 1] == NOWHERE)
            move(graph, state, log[swap, 0], log[swap, 1])
        if length and change < least:
            least, chosen_length = change, length
            for swap in range(length):
                chosen[swap, 0], chosen[swap, 1], chosen[swap, 2] = log[swap, 0], log[swap, 1], log[swap, 2]
    return chosen_length


@kernel
def _accept(graph: Graph, state: State, context: Context, swaps: Ints, activations: Ints, now: int) -> None:
    """A cell may not return to a channel for a time in proportion to how often it has had it (3.3.4)."""
    for swap in range(len(swaps)):
        trx, left, taken = swaps[swap, 0], swaps[swap, 1], swaps[swap, 2]
        cell = graph.cell_of[trx]
        move(graph, state, trx, taken)
        activations[cell, taken] += 1
        if left != NOWHERE:
            activations[cell, left] = max(activations[cell, left], 1)
            context.tabu[cell, left] = now + math.ceil(TABU_LAMBDA * activations[cell, left] / activations[cell].sum())
