"""Annealing of the open facilities at their exact split cost, and then, under single sourcing, of the customers."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from cellopt.engine.rng import new_state
from cellopt.engine.run import Run
from cellopt.engine.search import Walk, search
from cellopt.heuristics.cflp.best_server import BestServerWalk
from cellopt.heuristics.cflp.flow import STRANDED, VALUE, balanced_flow, graph_of, shares
from cellopt.heuristics.cflp.opening import reopen
from cellopt.heuristics.cflp.prices import Prices, ascend
from cellopt.heuristics.cflp.serving import arrays_of, offer_served
from cellopt.heuristics.cflp.sourcing import Sourcing, reassign, sourcing_of
from cellopt.models.base import Bools, Floats
from cellopt.models.cflp import Network, Plan

# A customer keeps so many links that about this many lead to open facilities.
_OPEN_LINKS = 10
# Temperatures for the facilities, as shares of a plan's cost for each open one.
_HOT = 0.06
_COLD = 0.007
# For the customers, as shares of what a second choice costs more.
_HOT_SOURCING = 0.6
_COLD_SOURCING = 0.12
# The share of a cooling that goes to the facilities under single sourcing. A mild one leaves them as they are.
_OPENING_SHARE = 0.4
_MILD = 0.5
# For each pass over the customers: how much the price of an overloaded facility rises, and that of another falls.
_RISE = 1.0015
_FALL = 0.9999
_SHIFTS_A_STEP = 60
_MOVES_A_FACILITY = 3_000
_LINKS_A_CALL = 50_000_000
# Whole customers do not fill facilities exactly. Each holds back up to this share of a mean demand, at first.
_FIRST_RESERVE = 0.08
# The search keeps to the facilities of the best worth: so many times the demand in room, and so many at least.
_PROMISING = 2.5
_FEWEST_PROMISING = 40
_PRICING_STEPS = 300


def anneal(run: Run[Network], prices: Prices | None = None) -> None:
    """An iteration is a sweep: as many moves as there are facilities. `prices` are found here if none are given."""
    run.announce("anneal")
    network, data = run.instance, arrays_of(run.instance)
    opened = network.best_options(network.capacity)
    if run.plan is None:
        offer_served(run, data, opened, exactly=False)
    if network.settings.best_server:
        search(run, lambda thread: BestServerWalk(thread, data))
        return
    pricing = run.share(0.1) if run.iterations is None else replace(run, iterations=_PRICING_STEPS)
    worth = (prices or deque(ascend(pricing), maxlen=1)[0]).facility
    search(run, lambda thread: _FlowWalk(thread, worth))


class _FlowWalk(Walk):
    """A step is a move of facilities, or some dozen moves of customers."""

    def __init__(self, run: Run[Network], worth: Floats) -> None:
        network, self.run, self.worth, self.rng = run.instance, run, np.append(worth, 0.0), run.rng()
        self.promising = _by_worth(network, worth, _PROMISING * network.demand.sum(), _FEWEST_PROMISING)
        first = _by_worth(network, worth, network.demand.sum(), 1) & network.best_options(-worth)
        self.graph = graph = graph_of(
            network, self.promising, math.ceil(_OPEN_LINKS * self.promising.sum() / first.sum())
        )
        self.random, self.reserve, count = new_state(self.rng), _FIRST_RESERVE, len(network.facilities)
        self.iteration, self.shortest, self.longest = count, 50 * count, _MOVES_A_FACILITY * count
        self.longest *= 3 if network.unsplit else 1
        self.batch = max(_LINKS_A_CALL // len(graph.unit), 1)
        self.largest = network.best_options(network.capacity)
        self._load(first)

    def begin(self, plan: Plan | None, heat: float) -> None:
        network, self.heat, self.start = self.run.instance, heat, None
        self.sourcing: Sourcing | None = None
        self._load(self.opened if plan is None else plan.open)
        self.opening_share, self.need = 1.0, float(network.demand.sum())
        if network.unsplit:
            self.opening_share = _OPENING_SHARE
            spare = self.reserve * self.rng.random() * network.demand.mean() * self.opened.sum()
            self.need = min(self.need + spare, network.capacity[self.largest].sum())
            if plan is not None and heat < _MILD and plan.share.any():
                self.opening_share, self.start = 0.0, plan.share[self.graph.original]

    @property
    def opened(self) -> Bools:
        return self.flow.opened[:-1]

    def advance(self, steps: int, progress: float) -> None:
        network = self.run.instance
        if progress < self.opening_share or self.flow.totals[STRANDED]:
            cost = min(self.flow.totals[VALUE], self.run.objective) / max(self.opened.sum(), 1)
            heat = cost * _COLD * (_HOT / _COLD) ** (self.heat * max(1 - progress / (self.opening_share or 1), 0))
            choices = (network.location_of, network.required, self.worth, self.random)
            self.run.count(evaluations=steps, accepted=reopen(self.graph, self.flow, *choices, steps, heat, self.need))
            return
        if self.sourcing is None:
            share = self.flow.carried if self.start is None else self.start
            self.sourcing, self.stake = sourcing_of(self.graph, self.flow, share)
        left = (1 - progress) / (1 - self.opening_share)
        heat = _COLD_SOURCING * (_HOT_SOURCING / _COLD_SOURCING) ** (left * (1.0 if self.start is None else 0.7))
        haste = 1.0 if self.sourcing.totals[0] < math.inf else 1 + 200 * (1 - left) ** 4
        moves = steps * min(_SHIFTS_A_STEP, 2 * len(network.demand))
        self.run.count(
            evaluations=moves,
            accepted=reassign(self.sourcing, self.random, moves, self.stake * heat, _RISE**haste, _FALL),
        )

    def finish(self) -> Plan | None:
        network, graph = self.run.instance, self.graph
        share = np.zeros(len(network.link_cost)) if network.unsplit else shares(network, graph, self.flow)
        if self.sourcing is not None and self.sourcing.totals[0] < math.inf:
            share[graph.original[self.sourcing.link[np.arange(len(graph.demand)), self.sourcing.best]]] = 1.0
        plan = network.cleaned(Plan(self.opened.copy(), share))
        used = np.bincount(network.link_facility, plan.share, len(plan.open)) > 0
        plan = Plan(plan.open & (used | network.required[network.location_of]), plan.share)
        if plan.share.sum() > len(graph.demand) - 1e-6:
            self.reserve = max(0.7 * self.reserve, _FIRST_RESERVE)
            return plan
        self.reserve = min(1.5 * self.reserve, 10.0)
        if self.run.plan is None:
            # The links that were left out may be needed.
            self.graph = graph_of(network, np.ones_like(self.promising), 2 * int(np.diff(graph.first).max()))
        return None

    def combine(self, first: Plan, second: Plan) -> Plan:
        """The second plan's facilities around a customer, and the first's elsewhere."""
        network, graph = self.run.instance, self.graph
        near = np.zeros(len(network.required), dtype=bool)
        customer, wanted = self.rng.integers(len(graph.demand)), self.rng.uniform(0.2, 0.5) * len(near)
        for _ in range(len(near)):
            rivals = graph.facility[graph.first[customer] : graph.first[customer + 1] - 1][: math.ceil(wanted)]
            near[network.location_of[rivals]] = True
            if near.sum() >= wanted or not len(rivals):
                break
            j = self.rng.choice(rivals)
            customer = graph.customer[self.rng.choice(graph.at_facility[slice(*graph.facility_start[j : j + 2])])]
        return Plan(np.where(near[network.location_of], second.open, first.open), np.zeros(0))

    def traits(self, plan: Plan) -> Floats:
        return plan.open.astype(float)

    def _load(self, opened: Bools) -> None:
        self.flow = balanced_flow(self.graph, opened, lambda: self.run.stopped)


def _by_worth(network: Network, worth: Floats, room: float, fewest: int) -> Bools:
    """The best facilities, until they have so much room together. Those of required locations come anyway."""
    order, wanted = np.argsort(worth, kind="stable"), network.required[network.location_of].copy()
    count = np.searchsorted(np.cumsum(network.capacity[order]), room) + 1
    wanted[order[: max(count, fewest, round(np.sum(worth < 0) * room / (network.demand.sum() or 1.0)))]] = True
    return wanted
