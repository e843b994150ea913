"""Local search over the open facilities: open, close and swap, with annealing and a learned price on overload."""

import numpy as np

from cellopt.engine.rng import below, new_state, uniform
from cellopt.engine.run import Run
from cellopt.heuristics.cflp.serving import Arrays, arrays_of, offer_served, serve
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.cflp import Network

_LINKS_A_SLICE = 10_000_000
_MOST_MOVES_A_SLICE = 1000
# Linear programs would be wasted on the sets that the search passes while it is still hot.
_EXACT_FROM = 0.7


def anneal(run: Run[Network]) -> None:
    """An iteration is a sweep: as many moves as there are facilities."""
    run.announce("anneal")
    data = arrays_of(run.instance)
    run.on_each_thread(lambda thread: _cool(thread, data))


def _cool(run: Run[Network], data: Arrays) -> None:
    network, random = run.instance, new_state(run.rng())
    opened = network.best_options(network.capacity) if run.plan is None else run.plan.open.copy()
    offer_served(run, data, opened, exactly=False)
    cheapest = float(data.cost[data.first[:-1]].sum())
    unit = float(data.fixed_cost.mean()) + cheapest / len(opened) or 1.0
    price = np.array([5 * unit / (float(data.capacity.mean()) or 1.0)])
    moves = int(np.clip(_LINKS_A_SLICE // (len(data.cost) + 50 * len(data.demand)), 1, _MOST_MOVES_A_SLICE))
    if run.iterations is not None:
        moves = min(moves, len(opened))
    best, served, done, exactly = opened.copy(), set[bytes](), 0, False
    while (progress := run.progress(done // len(opened))) < 1:
        if progress > _EXACT_FROM and not exactly and run.plan is not None:
            served, exactly = set(), True
            offer_served(run, data, run.plan.open)
        value = _walk(data, opened, best, price, random, moves, 0.3 * unit * 0.02**progress)
        done += moves
        # The greedy assignment overstates the cost a little, so near misses are served with care too.
        if value < 1.01 * run.objective and best.tobytes() not in served:
            served.add(best.tobytes())
            offer_served(run, data, best, exactly=exactly)


@kernel
def _walk(data: Arrays, opened: Bools, best: Bools, price: Floats, random: Ints, moves: int, heat: float) -> float:
    """Leaves the best set of the walk in `best`, one with no overload if any was met, and returns its cost."""
    no_shares = np.zeros(0)
    cost, overload = serve(data, opened, no_shares, False)
    record, least = cost, overload
    best[:] = opened
    for _ in range(moves):
        trial = opened.copy()
        j = below(random, len(opened))
        _flip(data, trial, j)
        if uniform(random) < 0.6:
            # Look for a partner in the opposite state, which makes the move a swap.
            for _ in range(10):
                partner = below(random, len(opened))
                if opened[partner] != opened[j] and data.location[partner] != data.location[j]:
                    _flip(data, trial, partner)
                    break
        new_cost, new_overload = serve(data, trial, no_shares, False)
        if new_overload < least or (new_overload == least and new_cost < record):
            record, least = new_cost, new_overload
            best[:] = trial
        if new_cost - cost + price[0] * (new_overload - overload) <= -heat * np.log(uniform(random)):
            cost, overload = new_cost, new_overload
            opened[:] = trial
        price[0] = min(max(price[0] * (1.01 if overload > 0 else 0.995), 1e-12), 1e18)
    return record


@kernel
def _flip(data: Arrays, opened: Bools, j: int) -> None:
    """Open j in place of its location's other options, or close it if the location may be empty."""
    was_open = opened[j]
    for other in range(len(opened)):
        if data.location[other] == data.location[j]:
            opened[other] = False
    opened[j] = not was_open or data.required[data.location[j]]
