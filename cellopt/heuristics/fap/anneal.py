"""Simulated annealing with three kinds of move, and a learned price on each separation.

A separation may be broken at its price. The price rises while it is broken and falls with the temperature, so it
stays just high enough, and the search can cross between feasible plans that no single move joins. A user's rules get
prices too, which join the cost of each channel in each cell.
"""

import math

import numpy as np

from cellopt.engine.prices import Prices
from cellopt.engine.rng import new_state, uniform
from cellopt.engine.run import Run
from cellopt.engine.search import Walk, search
from cellopt.heuristics.fap.dsatur import complete
from cellopt.heuristics.fap.exchange import exchange, tries_a_sweep
from cellopt.heuristics.fap.reversal import reverse
from cellopt.heuristics.fap.sweeps import lower_prices, sweep
from cellopt.heuristics.fap.tables import NOWHERE, Graph, State, Tables, move_all
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints
from cellopt.models.fap import Network, Plan

# The first temperature, as a share of what the TRXs that matter pay, and the last as a share of the first.
_HOT = 0.19
_COOLING = 1 / 9
# In units of temperature: a price at first, and its rise if it were broken for a whole cooling.
# A faster rise walls the plan in early.
_FIRST_PRICE = 2
_PRICE_RISE = 300
_RISE_A_SWEEP = (0.006, 1.0)
# A plan from the pool keeps the prices up to a number of temperatures drawn from this range.
_KEPT_PRICE = (30, 3000)
# Shares of a cooling: from the first, prices only rise; from the second, the temperature drops tenfold.
_SETTLE_FROM = 0.85
_QUENCH_FROM = 0.96
# Exchanges follow so many sweeps. A pair binds a group if it costs a number of temperatures drawn from this range.
_SWEEPS_A_ROUND = 20
_BONDS = (5, 80)
# While no reversal succeeds, the sweeps between two tries double up to this. A wide spectrum has too many stretches.
_LONGEST_WAIT = 5_000
_MOST_CHANNEL_PAIRS = 200_000
_PROPOSALS_A_CALL = 300_000
# One cooling takes at most this many sweeps, times the square of the number of TRXs.
_SWEEPS_A_SQUARE = 10
_NO_RECORD = 2**62
# The prices of rules move after this many proposals, by this share of the temperature. They must fit the tables.
_PROPOSALS_A_PRICING = 50_000
_RULE_STEP = 0.1
_DEAREST_RULE = 2**26


def anneal(run: Run[Network]) -> None:
    """An iteration is a sweep over all TRXs."""
    run.announce("anneal")
    tables, kind = Tables(run.instance), _RuledChain if run.instance.added_rules else _Chain
    search(run, lambda thread: kind(thread, tables))


class _Chain(Walk):
    """One thread's state, and the best feasible positions of its present cooling."""

    def __init__(self, run: Run[Network], tables: Tables) -> None:
        self.run, self.tables, self.random = run, tables, new_state(run.rng())
        graph, greedy = tables.graph, tables.state(weight=tables.heaviest_weight)
        self._own = greedy.cost[graph.cell_of] + greedy.penalty
        complete(graph, greedy, self.random)
        self._greedy_stake = _stake(graph, greedy)
        self.state = tables.state(run.start or tables.plan(greedy.position), tables.heaviest_weight)
        complete(graph, self.state, self.random)
        if not self.state.total[1]:
            run.offer(tables.plan(self.state.position))
        count = len(greedy.position)
        self.batch, self.longest = max(_PROPOSALS_A_CALL // count, 1), max(_SWEEPS_A_SQUARE * count**2, 2_000)
        self.positions, self.record = greedy.position, np.array([_NO_RECORD])
        self._exchanges, self._rest = tries_a_sweep(tables), np.zeros_like(self.positions)
        reversible = graph.reach * tables.width**2 <= _MOST_CHANNEL_PAIRS and not run.instance.added_rules
        # The sweeps until the next reversal, and between two.
        self._wait = np.array([0 if reversible else _NO_RECORD, _SWEEPS_A_ROUND])
        self._done, self._heated_for = 0, None

    def begin(self, plan: Plan | None, heat: float) -> None:
        tables, best = self.tables, self.run.plan
        if best is not self._heated_for or best is None:
            # A greedy plan overstates the stakes, and the best plan has lost those that make the search hard.
            stake = self._greedy_stake if best is None else _stake(tables.graph, tables.state(best))
            self._hot = max(_HOT * math.sqrt(self._greedy_stake * max(stake, self._greedy_stake / 30)), 1.0)
            self._heated_for = best
        self._first, self._last = self._hot * _COOLING ** (1 - heat), self._hot * _COOLING
        if plan is None:
            # The barriers of a small network are high, so once a cooling has had its full length, they vary in heat.
            self._first *= 30 ** uniform(self.random) if self._done >= self.longest and self.longest < 1e5 else 1
            lower_prices(tables.graph, self.state, 0, math.ceil(_FIRST_PRICE * self._first))
        else:
            # The prices stay high: at their first values, the plan would melt.
            ceiling = self._first * _KEPT_PRICE[0] * (_KEPT_PRICE[1] / _KEPT_PRICE[0]) ** uniform(self.random)
            lower_prices(tables.graph, self.state, 0, math.ceil(min(ceiling, tables.heaviest_weight)))
            wanted = tables.position(plan)
            move_all(tables.graph, self.state, np.where(wanted == NOWHERE, self.state.position, wanted))
        self.record[0], self._done, self._priced_at, self._fresh = _NO_RECORD, 0, self._first, plan is None

    def advance(self, steps: int, progress: float) -> None:
        temperature = self._first * (self._last / self._first) ** progress * 0.1 ** _past(progress, _QUENCH_FROM)
        # Until the cooling has met a feasible plan, finding one comes first. Prices that were kept get some time.
        searching = self.record[0] == _NO_RECORD and (self._fresh or progress > 0.5)
        haste = 10 ** (3 * _past(progress, _SETTLE_FROM) + 2 * progress * searching)
        rise = min(max(_PRICE_RISE * progress / max(self._done, 1), _RISE_A_SWEEP[0]), _RISE_A_SWEEP[1])
        self._sweep(steps, temperature, math.ceil(rise * temperature * haste), haste)
        self._done += steps
        if progress < _SETTLE_FROM and temperature < 0.98 * self._priced_at:
            fall, self._priced_at = round(self._priced_at - temperature), temperature
            lower_prices(self.tables.graph, self.state, fall, self.tables.heaviest_weight)

    def best(self) -> Plan | None:
        return None if self.record[0] == _NO_RECORD else self.tables.plan(self.positions)

    def traits(self, plan: Plan) -> Floats:
        """What each cell suffers, which stays the same if channels only change their names."""
        return np.sum(self.run.instance.suffered(plan), axis=0)

    def _sweep(self, sweeps: int, temperature: float, rise: int, haste: float) -> None:
        tables, heat = self.tables, (temperature, rise, self.tables.heaviest_weight)
        large_moves, best = (self._exchanges, self._own, tables.positions, self._wait), (self.positions, self.record)
        moves = _rounds(tables.graph, self.state, self.random, sweeps, *large_moves, *heat, self._rest, *best)
        self.run.count(evaluations=sweeps * len(self.positions), accepted=moves)


class _RuledChain(_Chain):
    """A chain whose costs include the prices of the user's rules. Its record counts only plans that keep them."""

    def __init__(self, run: Run[Network], tables: Tables) -> None:
        super().__init__(run, tables)
        self._prices, self._charged = Prices(run.instance), np.zeros_like(self.state.cost)
        self.batch = max(_SWEEPS_A_ROUND, _PROPOSALS_A_PRICING // len(self.positions))

    def finish(self) -> Plan | None:
        # If no plan kept the rules, this is the one to repair.
        return self.best() or self.tables.plan(self.state.position)

    def _sweep(self, sweeps: int, temperature: float, rise: int, haste: float) -> None:
        state, cell_of = self.state, self.tables.graph.cell_of
        kept, self.record = self.record, np.array([-_NO_RECORD])
        super()._sweep(sweeps, temperature, rise, haste)
        self.record = kept

        step = _RULE_STEP * temperature
        keeps_rules = self._prices.learn(self.tables.plan(state.position), step * haste, step / haste)
        interference = state.total[0] - self._charged[cell_of, state.position].sum()
        if keeps_rules and not state.total[1] and interference < kept[0]:
            kept[0], self.positions[:] = interference, state.position
        (cells, channels), price = self._prices.of("uses")
        places = (cells, self.tables.positions[channels])
        price = np.clip(price, -_DEAREST_RULE, _DEAREST_RULE).astype(np.int32)
        state.cost[places] += price - self._charged[places]
        self._charged[places] = price
        state.total[0] = interference + self._charged[cell_of, state.position].sum()


def _past(progress: float, mark: float) -> float:
    return max(0.0, progress - mark) / (1 - mark)


def _stake(graph: Graph, state: State) -> float:
    """What the TRXs that matter pay.

    The mean is weighted by cost, so that a quiet countryside does not cool a hard city, and capped, so that
    a few costs which nothing can lower do not heat it.
    """
    paid = state.cost[graph.cell_of, state.position].astype(float)
    if not paid.any():
        return float(graph.links[:, 1:].max(axis=1).mean()) if len(graph.links) else 1000 / _HOT
    paid = np.minimum(paid, np.quantile(paid[paid > 0], 0.98))
    return float(paid @ paid / paid.sum())


@kernel
def _rounds(
    graph: Graph,
    state: State,
    random: Ints,
    sweeps: int,
    exchanges: float,
    own: Ints,
    positions: Ints,
    wait: Ints,
    temperature: float,
    rise: int,
    dearest: int,
    rest: Ints,
    best: Ints,
    record: Ints,
) -> int:
    """One kernel for many rounds, since each return to Python may have to wait for another thread."""
    moves = 0
    for done in range(0, sweeps, _SWEEPS_A_ROUND):
        count = min(_SWEEPS_A_ROUND, sweeps - done)
        wait[0] -= count
        if wait[0] <= 0:
            turned = reverse(graph, state, own, positions, random, temperature)
            wait[0] = wait[1] = _SWEEPS_A_ROUND if turned else min(2 * wait[1], _LONGEST_WAIT)
        bond = temperature * _BONDS[0] * (_BONDS[1] / _BONDS[0]) ** uniform(random)
        exchange(graph, state, random, math.ceil(exchanges * count), temperature, bond)
        moves += sweep(graph, state, random, count, temperature, rise, dearest, rest, best, record)
    return moves
