"""Simulated annealing that weighs all of a TRX's channels at once, with a learned price on each separation.

A separation may be broken at its price. The price rises while it is broken and falls with the temperature, so it
stays just high enough, and the search can cross between feasible plans that no single move joins. Between sweeps,
whole groups exchange two channels. A user's rules get prices too, which join the cost of each channel in each cell.
"""

import math

import numpy as np

from cellopt.engine.prices import Prices
from cellopt.engine.rng import below, new_state, uniform
from cellopt.engine.run import Run
from cellopt.heuristics.fap.dsatur import complete
from cellopt.heuristics.fap.exchange import exchange, tries_a_sweep
from cellopt.heuristics.fap.tables import FORBIDDEN, Graph, State, Tables, move
from cellopt.kernels import kernel, lean_kernel
from cellopt.models.base import Ints
from cellopt.models.fap import Network

_COOLING = 1 / 12
# In units of temperature: a price at first, its rise if it were broken for the whole run, and its fall for each unit of
# cooling. A faster rise walls the plan in early; a faster fall breaks separations that a cold plan mends at a loss.
_FIRST_PRICE, _PRICE_RISE, _PRICE_FALL = 2, 300, 1
_RISE_A_SWEEP = (0.006, 1.0)
# Exchanges follow so many sweeps. A pair binds a group if it costs a number of temperatures drawn from this range.
_SWEEPS_A_ROUND, _BONDS = 20, (5, 80)
# Shares of the run: from the first, prices only rise; from the second, the temperature drops tenfold.
_SETTLE_FROM, _QUENCH_FROM = 0.85, 0.96
_PROPOSALS_A_CALL = 1_000_000
# One cooling takes at most this many sweeps, times the square of the number of TRXs.
_SWEEPS_A_SQUARE = 200
_OFFER_EVERY_SECONDS = 0.5
_NO_RECORD = 2**62
# The prices of rules move after this many proposals, by this share of the temperature. They must fit the tables.
_PROPOSALS_A_PRICING = 50_000
_RULE_STEP = 0.1
_DEAREST_RULE = 2**26


def anneal(run: Run[Network]) -> None:
    """Each thread runs a search of its own. An iteration is a sweep over all TRXs."""
    run.announce("anneal")
    tables = Tables(run.instance)
    run.on_each_thread(lambda thread: _search(thread, tables))


def _search(run: Run[Network], tables: Tables) -> None:
    graph, random = tables.graph, new_state(run.rng())
    greedy = tables.state(weight=tables.heaviest_weight)
    complete(graph, greedy, random)
    hot = _first_temperature(graph, greedy)
    state = tables.state(
        run.start or tables.plan(greedy.position), min(math.ceil(_FIRST_PRICE * hot), tables.heaviest_weight)
    )
    complete(graph, state, random)
    if not state.total[1]:
        run.offer(tables.plan(state.position))
    # A start that is already good would melt at the first temperature.
    warm = run.start is not None and not state.total[1] and state.total[0] < 0.8 * greedy.total[0]
    chain = (_RuledChain if run.instance.added_rules else _Chain)(run.share(), tables, state, random)
    chain.cool(hot * (math.sqrt(_COOLING) if warm else 1), hot * _COOLING)
    # A small network settles long before the time is up. Its barriers are high, so it starts again hotter.
    while chain.run.progress(chain.done) < 1:
        chain.cool(hot * 10 ** uniform(random), hot * _COOLING)


class _Chain:
    """One thread's state, and the best feasible positions that it has passed through."""

    def __init__(self, run: Run[Network], tables: Tables, state: State, random: Ints) -> None:
        self.run, self.tables, self.state, self.random = run, tables, state, random
        self.best, self.record = state.position.copy(), np.array([_NO_RECORD])
        self._exchanges, self._rest = tries_a_sweep(tables), np.zeros_like(self.best)
        self.done, self._offered, self._offered_at = 0, _NO_RECORD, -math.inf

    def cool(self, first: float, last: float) -> None:
        """Cool over the rest of the budget, or over as many sweeps as a network of this size can use."""
        graph, state, dearest = self.tables.graph, self.state, self.tables.heaviest_weight
        length = _SWEEPS_A_SQUARE * len(self.best) ** 2
        hundredth = min(self.run.iterations or length, length) // 100
        sweeps = max(1, min(_PROPOSALS_A_CALL // len(self.best), 500, hundredth))
        began, priced_at, spent = self.done, first, min(self.run.progress(self.done), 1 - 1e-9)
        while (progress := max((self.run.progress(self.done) - spent) / (1 - spent), (self.done - began) / length)) < 1:
            temperature = first * (last / first) ** progress * 0.1 ** _past(progress, _QUENCH_FROM)
            # While there is no feasible plan at all, finding one comes first.
            haste = 10 ** (3 * _past(progress, _SETTLE_FROM) + (2 * progress if self.record[0] == _NO_RECORD else 0))
            rise = np.clip(_PRICE_RISE * progress / max(self.done - began, 1), *_RISE_A_SWEEP)
            self._advance(sweeps, temperature, math.ceil(rise * temperature * haste), haste)
            if progress < _SETTLE_FROM and temperature < 0.98 * priced_at:
                _lower_prices(graph, state, round(_PRICE_FALL * (priced_at - temperature)), dearest)
                priced_at = temperature
            if self.run.clock.now() > self._offered_at + _OFFER_EVERY_SECONDS:
                self._offer()
        self._offer()
        # The last stretch drove the prices up, and the next cooling needs them low again.
        _lower_prices(graph, state, 0, math.ceil(_FIRST_PRICE * first))

    def _advance(self, sweeps: int, temperature: float, rise: int, haste: float) -> None:
        search, heat = (self.tables.graph, self.state, self.random), (temperature, rise, self.tables.heaviest_weight)
        _rounds(*search, sweeps, self._exchanges, *heat, self._rest, self.best, self.record)
        self.done += sweeps

    def _offer(self) -> None:
        if self.record[0] < self._offered:
            self.run.offer(self.tables.plan(self.best))
            self._offered, self._offered_at = self.record[0], self.run.clock.now()


class _RuledChain(_Chain):
    """A chain whose costs include the prices of the user's rules. Its record counts only plans that keep them."""

    def __init__(self, run: Run[Network], tables: Tables, state: State, random: Ints) -> None:
        super().__init__(run, tables, state, random)
        self._prices, self._charged = Prices(run.instance), np.zeros_like(state.cost)

    def cool(self, first: float, last: float) -> None:
        super().cool(first, last)
        # If no plan kept the rules, this is the one to repair.
        self.run.offer(self.tables.plan(self.state.position))

    def _advance(self, sweeps: int, temperature: float, rise: int, haste: float) -> None:
        state, cell_of = self.state, self.tables.graph.cell_of
        kept, self.record = self.record, np.array([_NO_RECORD])
        best, self.best = self.best, self.best.copy()
        sweeps = min(sweeps, max(_SWEEPS_A_ROUND, _PROPOSALS_A_PRICING // len(best)))
        super()._advance(sweeps, temperature, rise, haste)
        self.record, self.best = kept, best

        step = _RULE_STEP * temperature
        keeps_rules = self._prices.learn(self.tables.plan(state.position), step * haste, step / haste)
        interference = state.total[0] - self._charged[cell_of, state.position].sum()
        if keeps_rules and not state.total[1] and interference < kept[0]:
            kept[0], best[:] = interference, state.position
        (cells, channels), price = self._prices.of("uses")
        places = (cells, self.tables.positions[channels])
        price = np.clip(price, -_DEAREST_RULE, _DEAREST_RULE).astype(np.int32)
        state.cost[places] += price - self._charged[places]
        self._charged[places] = price
        state.total[0] = interference + self._charged[cell_of, state.position].sum()


def _past(progress: float, mark: float) -> float:
    return max(0.0, progress - mark) / (1 - mark)


def _first_temperature(graph: Graph, greedy: State) -> float:
    """A share of what the TRXs that matter pay in a greedy plan. Plans freeze a little below it.

    The mean is weighted by cost, so that a quiet countryside does not cool a hard city, and capped, so that
    a few costs which nothing can lower do not heat it.
    """
    paid = greedy.cost[graph.cell_of, greedy.position].astype(float)
    if not paid.any():
        return 0.15 * float(graph.links[:, 1:].max(axis=1).mean()) if len(graph.links) else 1000.0
    paid = np.minimum(paid, np.quantile(paid[paid > 0], 0.98))
    return max(0.15 * float(paid @ paid / paid.sum()), 1.0)


@kernel
def _rounds(
    graph: Graph,
    state: State,
    random: Ints,
    sweeps: int,
    exchanges: float,
    temperature: float,
    rise: int,
    dearest: int,
    rest: Ints,
    best: Ints,
    record: Ints,
) -> None:
    """One kernel for many rounds, since each return to Python may have to wait for another thread."""
    for done in range(0, sweeps, _SWEEPS_A_ROUND):
        count = min(_SWEEPS_A_ROUND, sweeps - done)
        bond = temperature * _BONDS[0] * (_BONDS[1] / _BONDS[0]) ** uniform(random)
        exchange(graph, state, random, math.ceil(exchanges * count), temperature, bond)
        _sweep(graph, state, random, count, temperature, rise, dearest, rest, best, record)


@lean_kernel
def _sweep(
    graph: Graph,
    state: State,
    random: Ints,
    sweeps: int,
    temperature: float,
    rise: int,
    dearest: int,
    rest: Ints,
    best: Ints,
    record: Ints,
) -> None:
    """Slice sampling: draw how much more a TRX may pay, then move it to any channel within that."""
    count, width = state.penalty.shape
    cost, penalty, position, rules = state.cost, state.penalty, state.position, graph.rules
    for _ in range(sweeps):
        for trx in range(count):
            cell, here = np.uint32(graph.cell_of[trx]), np.uint32(position[trx])
            if penalty[trx, here] > 0:
                for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
                    if abs(position[rules[k, 0]] - position[trx]) < rules[k, 1]:
                        _reprice(graph, state, trx, k, min(rise, dearest - state.weight[rules[k, 2]]))
            elif rest[trx] > 0:
                rest[trx] -= 1
                continue
            allowance = -temperature * np.log(np.float32(uniform(random)))
            limit = np.int32(min(cost[cell, here] + penalty[trx, here] + allowance, FORBIDDEN - 1))
            # Kept in 32 bits, this count takes a few vector instructions.
            choices = np.int32(0)
            for at in range(width):
                choices = np.int32(choices + np.int32(np.int32(cost[cell, at] + penalty[trx, at]) <= limit))
            if choices > 1:
                skip, target = below(random, int(choices)), -1
                while skip >= 0:
                    target += 1
                    skip -= cost[cell, target] + penalty[trx, target] <= limit
                if target != here:
                    # A TRX with many good channels is no bottleneck, yet its moves would take most of the time.
                    rest[trx] = min(int(choices - 1) ** 2 // 2, 200)
                    move(graph, state, trx, target)
        if state.total[1] == 0 and state.total[0] < record[0]:
            record[0] = state.total[0]
            for trx in range(count):
                best[trx] = position[trx]


@lean_kernel
def _lower_prices(graph: Graph, state: State, amount: int, ceiling: int) -> None:
    for trx in range(len(state.position)):
        for k in range(graph.rule_start[trx], graph.rule_start[trx + 1]):
            if graph.rules[k, 0] > trx:
                price = state.weight[graph.rules[k, 2]]
                _reprice(graph, state, trx, k, max(min(price - amount, ceiling), 1) - price)


@kernel(inline="always")
def _reprice(graph: Graph, state: State, trx: int, rule: int, change: int) -> None:
    other, gap = graph.rules[rule, 0], graph.rules[rule, 1]
    state.weight[graph.rules[rule, 2]] += change
    for step in range(1 - gap, gap):
        state.penalty[other, state.position[trx] + step] += change
        state.penalty[trx, state.position[other] + step] += change
