"""The tables that the searches share: what each TRX would pay on each channel, kept up move by move.

Channels stand at positions in padded rows, as far apart as any rule can tell, so that a move updates a few
neighbouring entries with no test for the edge. Costs are 32-bit integers, which never drift.
"""

from typing import NamedTuple

import numpy as np

from cellopt.formulations.fap.structure import allowed, cell_pairs, trx_pairs
from cellopt.kernels import lean_kernel
from cellopt.models.base import Ints
from cellopt.models.fap import UNASSIGNED, Network, Plan

NOWHERE = -1
# A cost stays below 2^23 and a sum of penalties below 2^29, so with this mark they still fit 32 bits.
FORBIDDEN = 2**30
_LARGEST_COST = 2**23
_LARGEST_PENALTY = 2**29


class Graph(NamedTuple):
    """What never changes. Cell c interferes with links[link_start[c]:link_start[c + 1]], rows of (cell, co,
    adjacent). Those on adjacent channels are in `near` too, as (cell, adjacent). TRX i is separated from
    rules[rule_start[i]:rule_start[i + 1]], rows of (TRX, gap, edge). From `link_later` and `rule_later` on, the rows
    name a higher number than their own. Nothing is felt as far as `reach` positions away.
    """

    cell_of: Ints
    link_start: Ints
    link_later: Ints
    links: Ints
    near_start: Ints
    near: Ints
    rule_start: Ints
    rule_later: Ints
    rules: Ints
    reach: int


class State(NamedTuple):
    """cost[cell, position] is interference. penalty[trx, position] adds up the `weight` of each separation
    that the TRX would break there. `total` holds the plan's interference and its count of broken separations.
    """

    position: Ints
    cost: Ints
    penalty: Ints
    weight: Ints
    total: Ints


class Tables:
    """Makes states for a network, and turns their positions into plans."""

    def __init__(self, network: Network) -> None:
        self.network = network
        cells = cell_pairs(network)
        self.edges = edges = trx_pairs(network, cells.separated()).separated()
        gap = np.minimum(edges.gap, np.ptp(network.channels) + 1)
        reach = max(2, int(gap.max(initial=0)))
        self.positions = reach - 1 + np.append(0, np.cumsum(np.minimum(np.diff(network.channels), reach)))
        self.width = -(-(int(self.positions[-1]) + reach + 1) // 16) * 16

        cells = cells.where(cells.co + cells.adjacent > 0)
        own, other = np.append(cells.first, cells.second), np.append(cells.second, cells.first)
        co, adjacent = np.tile(cells.co, 2), np.tile(cells.adjacent, 2)
        worst = np.bincount(own, np.maximum(co, adjacent) * network.demand[other], len(network.cells))
        self.scale = _LARGEST_COST / (float((worst + network.background.max(axis=1)).max()) or 1.0)
        co, adjacent = np.round(co * self.scale), np.round(adjacent * self.scale)
        links, felt = _grouped(own, len(network.cells), other, co, adjacent), adjacent > 0
        near_start, _, near = _grouped(own[felt], len(network.cells), other[felt], adjacent[felt])
        ends, others = np.append(edges.first, edges.second), np.append(edges.second, edges.first)
        rules = _grouped(ends, len(network.cell_of), others, np.tile(gap, 2), np.tile(np.arange(len(gap)), 2))
        self.graph = Graph(network.cell_of.astype(np.int32), *links, near_start, near, *rules, reach)
        self.heaviest_weight = _LARGEST_PENALTY // max(1, int(np.diff(self.graph.rule_start).max()))
        self._allowed = allowed(network)

    def state(self, plan: Plan | None = None, weight: int = 1) -> State:
        """A state that holds as much of the plan as uses allowed channels."""
        network = self.network
        cost = np.zeros((len(network.cells), self.width), dtype=np.int32)
        cost[:, self.positions] = np.round(network.background * self.scale)
        penalty = np.full((len(network.cell_of), self.width), FORBIDDEN, dtype=np.int32)
        penalty[:, self.positions] = np.where(self._allowed, 0, FORBIDDEN)
        position = np.full(len(penalty), NOWHERE, dtype=np.int32)
        weights = np.full(len(self.edges.gap), weight, dtype=np.int32)
        state = State(position, cost, penalty, weights, np.zeros(2, dtype=np.int64))
        if plan is not None:
            move_all(self.graph, state, self.position(plan))
        return state

    def position(self, plan: Plan) -> Ints:
        usable = self._allowed & (plan.channel[:, None] == self.network.channels)
        return np.where(usable.any(axis=1), self.positions[usable.argmax(axis=1)], NOWHERE).astype(np.int32)

    def plan(self, position: Ints) -> Plan:
        channel = self.network.channels[np.searchsorted(self.positions, position)]
        return Plan(np.where(position == NOWHERE, UNASSIGNED, channel))


def _grouped(owner: Ints, count: int, *columns: np.ndarray) -> tuple[Ints, Ints, Ints]:
    order = np.lexsort((columns[0], owner))
    starts = np.append(0, np.cumsum(np.bincount(owner, minlength=count)))
    later = starts[:-1] + np.bincount(owner[columns[0] < owner], minlength=count)
    rows = np.ascontiguousarray(np.column_stack(columns)[order], dtype=np.int32)
    return starts.astype(np.int32), later.astype(np.int32), rows


@lean_kernel
def move(graph: Graph, state: State, trx: int, target: int) -> None:
    """Put a TRX at a position, or NOWHERE."""
    cost, penalty, position, total = state.cost, state.penalty, state.position, state.total
    cell, source = np.uint32(graph.cell_of[trx]), position[trx]
    # NOWHERE counts as the first position with room on both sides, at no weight.
    leaves, arrives = np.int32(source != NOWHERE), np.int32(target != NOWHERE)
    old, new = (source if leaves else graph.reach), (target if arrives else graph.reach)
    total[0] += arrives * cost[cell, new] - leaves * cost[cell, old]
    position[trx] = target
    # Unsigned indices spare Numba's test for negative ones, which would double the time of these loops.
    for k in range(np.uint32(graph.link_start[cell]), np.uint32(graph.link_start[cell + 1])):
        other, co = np.uint32(graph.links[k, 0]), graph.links[k, 1]
        cost[other, np.uint32(old)] -= leaves * co
        cost[other, np.uint32(new)] += arrives * co
    for k in range(np.uint32(graph.near_start[cell]), np.uint32(graph.near_start[cell + 1])):
        other, adjacent = np.uint32(graph.near[k, 0]), graph.near[k, 1]
        for step in (-1, 1):
            cost[other, np.uint32(old + step)] -= leaves * adjacent
            cost[other, np.uint32(new + step)] += arrives * adjacent
    broken = 0
    for k in range(np.uint32(graph.rule_start[trx]), np.uint32(graph.rule_start[trx + 1])):
        other, gap = np.uint32(graph.rules[k, 0]), graph.rules[k, 1]
        weight, at = state.weight[np.uint32(graph.rules[k, 2])], position[other]
        broken += (at != NOWHERE) * (arrives * (abs(at - new) < gap) - leaves * (abs(at - old) < gap))
        step = 1 - gap
        while step < gap:
            penalty[other, np.uint32(old + step)] -= leaves * weight
            penalty[other, np.uint32(new + step)] += arrives * weight
            step += 1
    total[1] += broken


@lean_kernel
def move_all(graph: Graph, state: State, targets: Ints) -> None:
    for trx in range(len(targets)):
        if state.position[trx] != targets[trx]:
            move(graph, state, trx, np.int64(targets[trx]))
