"""Population annealing: plans cool side by side, and at each step the cheaper ones take the places of the dearer.

Crowded sites freeze long before the rest, in a pattern that decides most of the cost. One chain keeps the pattern that
it fell into, but a population can choose among many.
"""

import math

import numpy as np

from cellopt import Run, kernel
from cellopt.rlfap.crossover import total
from cellopt.rlfap.landscape import Landscape, landscape_of
from cellopt.rlfap.moves import Bands, Choices, Rivals, State, exchange, new_state, restart, rivals_of, swap, sweep
from cellopt.rlfap.network import Network
from cellopt.toolkit import Floats, Ints, random_state, random_uniform

# Each cooling takes this share of the time that is left. The early ones give a plan soon, and measure the speed.
_COOLINGS = (0.002, 0.01, 0.06, 1.0)
_STEPS = 80
# At each step, a plan gets about so many sweeps for each plan of the population.
_SWEEPS_A_PLAN = 4
_MOST_VALUES_HELD = 5_000_000
# The first temperature, as a share of what a unit pays in a greedy plan, and the last, of a cheap constraint.
_HOT = 0.33
_COLD = 0.4
_GREEDY_PLANS = 7
_CHEAP_QUANTILE = 0.1
# A hard constraint costs so many first temperatures, and more after each step at which too few plans are feasible.
_FIRST_PRICE = 12.0
_PRICE_RISE = 1.15
_SWAPS_A_RIVALRY = 0.3
_EXCHANGES_A_LONE_LINK = 0.008
# A pair binds an exchange's group if it costs a number of temperatures drawn from this range.
_WEAKEST_BOND = 2.5
_STRONGEST_BOND = 40.0
_MOST_QUENCHING_SWEEPS = 100
_LINKS_SWEPT_A_CALL = 300_000


def anneal(run: Run[Network]) -> None:
    """population annealing on every thread, for crowded spectra with many hard separations"""
    run.announce("anneal")
    if land := landscape_of(run.instance):
        run.on_each_thread(lambda thread: _coolings(thread, land))


def _coolings(run: Run[Network], land: Landscape) -> None:
    """An iteration is a sweep of one plan."""
    annealer, sweeps_a_second = _Annealer(run, land), 0.0
    for share in _COOLINGS:
        if run.stopped:
            break
        stage, began = run.share(share), run.remaining
        sweeps = stage.iterations or sweeps_a_second * stage.remaining
        sweeps = annealer.cool(stage, max(sweeps / _STEPS, 1))
        sweeps_a_second = 0.0 if run.iterations else sweeps / max(began - run.remaining, 1e-6)


class _Annealer:
    def __init__(self, run: Run[Network], land: Landscape) -> None:
        self.run, self.land, self.rng, self.record = run, land, run.rng(), math.inf
        self.random, self.state = random_state(self.rng), new_state(land.bands, land.choices)
        self.rivals, self.hard = rivals_of(land.bands, land.units), np.isinf(land.units.between.cost)
        soft = land.price[~self.hard]
        self.cold = _COLD * float(np.quantile(soft, _CHEAP_QUANTILE) if len(soft) else land.cheapest)
        payment = float(np.median([self._typical_payment() for _ in range(_GREEDY_PLANS)]))
        self.hot = max(_HOT * payment, land.cheapest, 4 * self.cold)
        self._offer(self._quenched(land.values(run.start if run.plan is None else run.plan, self.rng)))

    def cool(self, stage: Run[Network], sweeps_a_step: float) -> int:
        """The temperature follows the stage's progress, so the cooling ends with it. Returns the sweeps made."""
        land, price, done = self.land, _FIRST_PRICE * self.hot, 0
        size = max(min(round(math.sqrt(sweeps_a_step / _SWEEPS_A_PLAN)), _MOST_VALUES_HELD // len(land.units)), 1)
        values = self.rng.integers(land.units.count, size=(size, len(land.units)))
        sweeps, temperature, costs = math.ceil(sweeps_a_step / size), self.hot, np.zeros(size)
        while (progress := stage.progress(done)) < 1:
            before, temperature = temperature, self.hot * (self.cold / self.hot) ** progress
            odds = np.exp((costs.min() - costs) * (1 / temperature - 1 / before)).cumsum()
            values = values[np.searchsorted(odds, (np.arange(size) + self.rng.random()) / size * odds[-1])]
            prices = np.where(self.hard, price, land.price)
            for value in values:
                self._advance(stage, value, prices, temperature, sweeps)
            costs, true = (np.array([total(land.graph, each, v) for v in values]) for each in (prices, land.price))
            self._offer(values[true.argmin()])
            if np.mean(true < land.units.ceiling) < min(4 * progress, 0.5):
                price = min(price * _PRICE_RISE, max(land.units.ceiling, price))
            done += size * sweeps
        self._offer(self._quenched(values[costs.argmin()], min(sweeps, _MOST_QUENCHING_SWEEPS)))
        stage.count(iterations=done)
        return done

    def _advance(self, stage: Run[Network], value: Ints, prices: Floats, temperature: float, sweeps: int) -> None:
        land, at_a_time = self.land, _LINKS_SWEPT_A_CALL // len(self.state.at) + 1
        arrays = (land.bands, land.choices, self.state, self.rivals, land.free)
        for first in range(0, sweeps, at_a_time):
            if stage.remaining > 0:
                _sweeps(*arrays, value, prices, temperature, min(at_a_time, sweeps - first), self.random)

    def _quenched(self, value: Ints, sweeps: int = 4) -> Ints:
        """From the last temperature down to none, with hard constraints at their full price."""
        land = self.land
        arrays = (land.bands, land.choices, self.state, self.rivals, land.free)
        for temperature in np.geomspace(self.cold, 0.01 * land.cheapest, 8):
            _sweeps(*arrays, value, land.price, temperature, sweeps, self.random)
        return value

    def _typical_payment(self) -> float:
        """The mean soft cost of a unit in a greedy plan, weighted by cost, so that quiet units do not dilute it."""
        units = self.land.units
        value, rules = self._quenched(self.rng.integers(units.count)), units.between
        f = units.plan(value).frequency
        cost = np.where(rules.broken(f[rules.first], f[rules.second]) & ~self.hard, rules.cost, 0.0)
        paid = units.own[np.arange(len(units)), value] - units.own.min(axis=1)
        np.add.at(paid, units.unit_of[np.append(rules.first, rules.second)], np.tile(cost, 2))
        return float(paid @ paid / paid.sum()) if paid.any() else 0.0

    def _offer(self, value: Ints) -> None:
        if (cost := total(self.land.graph, self.land.price, value)) < self.record:
            self.record = cost
            self.run.offer(self.land.units.plan(value))


@kernel
def _sweeps(
    bands: Bands,
    choices: Choices,
    state: State,
    rivals: Rivals,
    free: Ints,
    value: Ints,
    price: Floats,
    temperature: float,
    sweeps: int,
    random: Ints,
) -> None:
    """Move `value` in place."""
    restart(bands, choices, state, value, price)
    exchanges = _EXCHANGES_A_LONE_LINK * (2 * len(value) - len(state.at))
    for _ in range(sweeps):
        sweep(bands, choices, state, free, temperature, False, random)
        swap(bands, choices, state, rivals, math.ceil(_SWAPS_A_RIVALRY * len(rivals.link)), temperature, random)
        for _ in range(math.ceil(exchanges)):
            bond = temperature * _WEAKEST_BOND * (_STRONGEST_BOND / _WEAKEST_BOND) ** random_uniform(random)
            exchange(bands, choices, state, temperature, bond, random)
    for u in range(len(value)):
        value[u] = state.value[u]
