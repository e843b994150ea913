"""Simulated annealing of the lists' channels and the MAIOs together, at their true hit rates.

Lists keep their lengths and the relaxed separations, and TRXs that do not hop keep their channels. All cells
have one HSN, so a cell's neighbours reduce to one table: what it would pay on each channel at each index.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.engine.run import Run
from cellopt.formulations.hopping.joint import Joint
from cellopt.formulations.hopping.rates import rates_of
from cellopt.formulations.hopping.structure import CAUSED, SUFFERED, Groups, Neighbours, neighbours_of
from cellopt.heuristics.hopping.allocation import guarded
from cellopt.heuristics.hopping.assignment import Assignment
from cellopt.heuristics.hopping.cooling import cool_on_one_hsn
from cellopt.heuristics.hopping.lists import Lists, Room, fits_around, fits_in_cell, lists_of, room_of
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints
from cellopt.models.hopping import Hopping, Plan

HOT, COLD = 1.0, 0.04
_PROPOSALS_A_CHANNEL = 2


class _State(NamedTuple):
    """share[row, row'] is the joint table for one HSN. Column c of the spectrum is row spot[c] of a field, where
    only adjacent channels stand side by side. `column` is each group's list. busy[group, index, row] is the share
    of time for which one of its TRXs is at that index while another sequence is at that row.
    """

    share: Floats
    first: Ints
    spot: Ints
    column: Ints
    maio: Ints
    busy: Floats


def relist(run: Run[Hopping]) -> Plan:
    """The best plan of all threads. It takes no notice of (4.1) between two hopping TRXs."""
    run.announce("annealing the allocation")
    joint, found = rates_of(run.instance).joint, []
    start = partial(Relisting, run.instance)
    run.on_each_thread(lambda thread: found.append(cool_on_one_hsn(thread, joint, start, HOT, COLD)))
    return min(found).plan()


class Relisting:
    """A search from the instance's allocation, under the one HSN of `joint`."""

    def __init__(self, instance: Hopping, joint: Joint) -> None:
        self.network, self.hsn = instance.network, joint.hsns[0]
        self.rates = rates = rates_of(instance)
        self.room = room_of(guarded(instance, hopping=True), rates.allocation)
        self.neighbours, self.lists = neighbours_of(self.network), lists_of(self.network, rates.allocation)
        spot = np.append(1, 1 + np.cumsum(np.minimum(np.diff(self.network.channels), 2)))
        share = joint.count.astype(float) / joint.total
        groups, maio = rates.groups, Assignment(rates, joint).state.maio
        busy = np.zeros((*groups.lists.shape, len(share)))
        self.state = _State(share, joint.first, spot, groups.lists.copy(), maio, busy)
        for group in range(len(busy)):
            _count_busy(groups, self.state, group)

    def sweep(self, temperature: float, emphasis: Floats, random: Ints) -> None:
        groups = self.rates.groups
        of_group = np.bincount(groups.of_trx, emphasis) / np.diff(groups.start)
        _sweep(groups, self.neighbours, self.room, self.lists, self.state, temperature, of_group, random)

    def measure(self) -> tuple[int, Floats]:
        return 0, _measure(self.rates.groups, self.neighbours, self.state)

    def snapshot(self) -> Callable[[], Plan]:
        lists, maio = Lists(self.lists.column.copy(), self.lists.length), self.state.maio.copy()

        def plan() -> Plan:
            rates = replace(self.rates, allocation=lists.allocation(self.network, self.rates.allocation))
            return rates.plan(np.full(len(rates.groups.cell), self.hsn), maio)

        return plan


@kernel
def _sweep(
    groups: Groups,
    neighbours: Neighbours,
    room: Room,
    lists: Lists,
    state: _State,
    temperature: float,
    emphasis: Floats,
    random: Ints,
) -> None:
    longest, spot = state.column.shape[1], state.spot
    field, price = np.empty((spot[-1] + 2, longest)), np.empty((len(spot), longest))
    for group in groups.hopping:
        cell, length = groups.cell[group], groups.length[group]
        members = groups.members[groups.start[group] : groups.start[group + 1]]
        _fill_field(groups, neighbours, state, group, emphasis[group], emphasis, field)
        column = lists.column[cell]
        _draw_maios(state, members, column, length, field, temperature, random)
        _count_busy(groups, state, group)
        price[:] = 0
        for trx in members:
            for index in range(length):
                shifted = (index - state.maio[trx]) % length
                for each in range(len(spot)):
                    price[each, index] += field[spot[each], shifted]

        for _ in range(_PROPOSALS_A_CHANNEL * len(spot)):
            place, new = below(random, length), below(random, len(spot))
            if not room.open[cell, new] or new == column[place] or not fits_in_cell(room, lists, cell, place, new):
                continue
            # The list stays in order, so the channels between the old one and the new move by an index.
            step, end, change = (1 if new > column[place] else -1), place, -price[column[place], place]
            while 0 <= end + step < length and (new - column[end + step]) * step > 0:
                change += price[column[end + step], end] - price[column[end + step], end + step]
                end += step
            change += price[new, end]
            if change <= -temperature * np.log(uniform(random)) and fits_around(room, lists, cell, place, new):
                for index in range(place, end, step):
                    column[index] = column[index + step]
                column[end] = new
        for index in range(length):
            state.column[group, index] = column[index]


@kernel
def _draw_maios(
    state: _State, members: Ints, column: Ints, length: int, field: Floats, temperature: float, random: Ints
) -> None:
    """The cheapest MAIOs, after Gumbel noise."""
    cost = np.empty(length)
    for maio in range(length):
        cost[maio] = _paid(state, column, length, maio, field) + temperature * np.log(1e-300 - np.log(uniform(random)))
    for trx in members:
        state.maio[trx] = np.argmin(cost)
        cost[state.maio[trx]] = np.inf


@kernel
def _measure(groups: Groups, neighbours: Neighbours, state: _State) -> Floats:
    field = np.empty((state.spot[-1] + 2, state.column.shape[1]))
    suffered, unheeded = np.zeros(len(state.maio)), np.zeros(len(groups.cell))
    for group in range(len(groups.cell)):
        _fill_field(groups, neighbours, state, group, 1.0, unheeded, field)
        for trx in groups.members[groups.start[group] : groups.start[group + 1]]:
            suffered[trx] = _paid(state, state.column[group], groups.length[group], state.maio[trx], field)
    return suffered


@kernel
def _paid(state: _State, column: Ints, length: int, maio: int, field: Floats) -> float:
    total = 0.0
    for index in range(length):
        total += field[state.spot[column[index]], (index - maio) % length]
    return total


@kernel
def _fill_field(
    groups: Groups, neighbours: Neighbours, state: _State, group: int, own: float, emphasis: Floats, field: Floats
) -> None:
    """field[spot, s]: what a TRX of the group pays for using that channel whenever MAIO 0 is at index s."""
    cell, busy, weight, beside = groups.cell[group], state.busy, neighbours.weight, np.zeros_like(field)
    # Unsigned indices spare Numba's test for negative ones.
    length, block = np.uint64(groups.length[group]), np.uint64(state.first[groups.length[group]])
    field[:] = 0
    for k in range(np.uint64(neighbours.start[cell]), np.uint64(neighbours.start[cell + 1])):
        neighbour = neighbours.other[k]
        for other in range(np.uint64(groups.of_cell[neighbour]), np.uint64(groups.of_cell[neighbour + 1])):
            co = own * weight[k, 0, SUFFERED] + emphasis[other] * weight[k, 0, CAUSED]
            adjacent = own * weight[k, 1, SUFFERED] + emphasis[other] * weight[k, 1, CAUSED]
            for index in range(np.uint64(groups.length[other])):
                at = np.uint64(state.spot[np.uint64(state.column[other, index])])
                for s in range(length):
                    field[at, s] += co * busy[other, index, block + s]
                if adjacent > 0:
                    for s in range(length):
                        beside[at, s] += adjacent * busy[other, index, block + s]
    for spot in range(1, len(field) - 1):
        for s in range(length):
            field[spot, s] += beside[spot - 1, s] + beside[spot + 1, s]


@kernel
def _count_busy(groups: Groups, state: _State, group: int) -> None:
    length = groups.length[group]
    state.busy[group] = 0
    for trx in groups.members[groups.start[group] : groups.start[group + 1]]:
        for index in range(length):
            row = state.first[length] + (index - state.maio[trx]) % length
            for other in range(len(state.share)):
                state.busy[group, index, other] += state.share[row, other]
