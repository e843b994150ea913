"""The search under the best-server rule, where the open facilities decide who serves whom. Overload has a price."""

import numpy as np

from cellopt.engine.rng import below, new_state, uniform
from cellopt.engine.run import Run
from cellopt.engine.search import Walk
from cellopt.heuristics.cflp.serving import Arrays, serve
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.cflp import Network, Plan

_LINKS_A_CALL = 10_000_000
# Temperatures, as shares of what a facility costs to open and use.
_HOT = 0.3
_COLD = 0.006
_MOVES_A_SQUARE = 100


class BestServerWalk(Walk):
    """A step is a move: open, close or swap."""

    def __init__(self, run: Run[Network], data: Arrays) -> None:
        network, count = run.instance, len(data.capacity)
        self.run, self.data, self.random = run, data, new_state(run.rng())
        self.opened = network.best_options(network.capacity) if run.plan is None else run.plan.open.copy()
        self.unit = float(data.fixed_cost.mean() + data.cost[data.first[:-1]].sum() / count) or 1.0
        self.price = np.array([5 * self.unit / (float(data.capacity.mean()) or 1.0)])
        self.iteration, self.shortest, self.longest = count, 2 * count, _MOVES_A_SQUARE * count**2
        self.batch = max(_LINKS_A_CALL // (len(data.cost) + 50 * len(data.demand)), 1)

    def begin(self, plan: Plan | None, heat: float) -> None:
        self.opened, self.heat = self.opened if plan is None else plan.open.copy(), heat
        self.kept, self.record = self.opened.copy(), np.full(2, np.inf)

    def advance(self, steps: int, progress: float) -> None:
        temperature = self.unit * _COLD * (_HOT / _COLD) ** (self.heat * (1 - progress))
        kept = _walk(self.data, self.opened, self.kept, self.record, self.price, self.random, steps, temperature)
        self.run.count(evaluations=steps, accepted=kept)

    def best(self) -> Plan:
        share = np.zeros(len(self.data.cost))
        serve(self.data, self.kept, share, True)
        return Plan(self.kept.copy(), share)


@kernel
def _walk(
    data: Arrays, opened: Bools, best: Bools, record: Floats, price: Floats, random: Ints, moves: int, heat: float
) -> int:
    """`best` follows the set with the least overload and then cost, which are its `record`. Counts the moves kept."""
    no_shares, trial, accepted = np.zeros(0), opened.copy(), -1
    cost, overload = np.inf, 0.0
    for move in range(moves + 1):
        trial[:] = opened
        j = below(random, len(opened))
        if move:
            _flip(data, trial, j)
        # Look for a partner in the opposite state, which makes the move a swap.
        for _ in range(10 if move and uniform(random) < 0.6 else 0):
            partner = below(random, len(opened))
            if opened[partner] != opened[j] and data.location[partner] != data.location[j]:
                _flip(data, trial, partner)
                break
        new_cost, new_overload = serve(data, trial, no_shares, False)
        if new_overload < record[0] or (new_overload == record[0] and new_cost < record[1]):
            record[0], record[1] = new_overload, new_cost
            best[:] = trial
        if new_cost - cost + price[0] * (new_overload - overload) <= -heat * np.log(uniform(random)):
            cost, overload, accepted = new_cost, new_overload, accepted + 1
            opened[:] = trial
        price[0] = min(max(price[0] * (1.01 if overload > 0 else 0.995), 1e-12), 1e18)
    return accepted


@kernel
def _flip(data: Arrays, opened: Bools, j: int) -> None:
    """Open j in place of its location's other options, or close it if the location may be empty."""
    was_open = opened[j]
    for other in range(len(opened)):
        if data.location[other] == data.location[j]:
            opened[other] = False
    opened[j] = not was_open or data.required[data.location[j]]
