"""A genetic search after Kolen: each plan of a population is replaced by its best child with a random partner."""

import numpy as np

from cellopt import Run, kernel
from cellopt.rlfap.crossover import Graph, cross, total
from cellopt.rlfap.landscape import Landscape, landscape_of
from cellopt.rlfap.moves import Bands, Choices, State, new_state, restart, sweep
from cellopt.rlfap.network import Network
from cellopt.toolkit import Floats, Ints, random_below, random_state

_FIRST_POPULATION = 16
_MOST_PLANS_A_UNIT = 40
_MOST_VALUES_HELD = 20_000_000
# A founder is cooled in so many sweeps, from and to these shares of the dearest and the cheapest cost.
_FOUNDING_SWEEPS = 10
_HOT = 0.3
_COLD = 0.2
# A population has converged after so many generations in which its best plan has not improved.
_PATIENCE = 8
_CONSTRAINTS_A_CALL = 100_000


def evolve(run: Run[Network]) -> None:
    """a genetic search whose crossover is a minimum cut, on every thread"""
    run.announce("evolve")
    if land := landscape_of(run.instance):
        run.on_each_thread(lambda thread: _rounds(thread, land))


def _rounds(run: Run[Network], land: Landscape) -> None:
    """Each population is twice the last, or as large as the time left allows. An iteration is a child."""
    rng, size, done = run.rng(), _FIRST_POPULATION, 0
    largest = min(_MOST_PLANS_A_UNIT * len(land.units), _MOST_VALUES_HELD // len(land.units))
    while run.progress(done) < 1:
        began, population = run.remaining, Population(run, land, size, rng)
        done = population.converge(done)
        if (best := run.start if run.plan is None else run.plan) is not None:
            population.meet(land.values(best, rng))
        timed = run.iterations is None and began < np.inf
        affordable = 0.8 * run.remaining / max(began - run.remaining, 1e-6) if timed else 2
        size = max(min(int(size * min(2, affordable)), largest), _FIRST_POPULATION)


class Population:
    """`values` has a row for each plan. Each new best plan is offered to the run."""

    def __init__(self, run: Run[Network], land: Landscape, size: int, rng: np.random.Generator) -> None:
        self.run, self.land, self.random, self.best = run, land, random_state(rng), np.inf
        self.values: Ints = rng.integers(land.units.count, size=(size, len(land.units)))
        self.costs = np.full(size, np.inf)
        self._state = new_state(land.bands, land.choices)
        self._pass(np.geomspace(_HOT * land.dearest, _COLD * land.cheapest, _FOUNDING_SWEEPS), self.values[:0])

    def converge(self, done: int) -> int:
        """Breed until the plans are alike or improve no more. `done` counts the children."""
        fruitless = 0
        while fruitless < _PATIENCE and self.run.progress(done) < 1:
            before = self.best
            self._pass(self._quench, self.values)
            done, fruitless = done + len(self.costs), 0 if self.best < before else fruitless + 1
            self.run.count(iterations=len(self.costs))
            if np.median(self.costs) <= self.best:
                break
        return done

    def meet(self, value: Ints) -> None:
        """Cross a plan from outside with each of these in turn."""
        self.values, self.costs, partners = value[None].copy(), np.full(1, np.inf), self.values
        for partner in partners[:: max(len(partners) // _FIRST_POPULATION, 1)]:
            self._pass(self._quench, partner[None])

    @property
    def _quench(self) -> Floats:
        return np.full(1, 0.01 * self.land.cheapest)

    def _pass(self, temperatures: Floats, partners: Ints) -> None:
        land, step = self.land, _CONSTRAINTS_A_CALL // (len(self.land.price) * len(temperatures) + 100) + 1
        moving = (land.bands, land.choices, land.graph, self._state, land.free, land.price, temperatures, self.random)
        for first in range(0, len(self.costs), step):
            _breed(*moving, self.values[first : first + step], self.costs[first : first + step], partners)
            if self.run.stopped:
                break
        if self.costs.min() < self.best:
            self.best = self.costs.min()
            self.run.offer(land.units.plan(self.values[self.costs.argmin()]))


@kernel
def _breed(
    bands: Bands,
    choices: Choices,
    graph: Graph,
    state: State,
    free: Ints,
    price: Floats,
    temperatures: Floats,
    random: Ints,
    values: Ints,
    costs: Floats,
    partners: Ints,
) -> None:
    """Cross each plan with one of the partners, if there are any, and sweep the child once at each temperature."""
    for k in range(len(values)):
        mate = random_below(random, len(partners))
        child = cross(graph, price, values[k], partners[mate], random) if len(partners) else values[k]
        restart(bands, choices, state, child, price)
        for temperature in temperatures:
            sweep(bands, choices, state, free, temperature, True, random)
        cost = total(graph, price, state.value)
        if cost <= costs[k]:
            costs[k] = cost
            for u in range(len(child)):
                values[k, u] = state.value[u]
