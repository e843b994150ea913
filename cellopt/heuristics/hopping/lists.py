"""The relaxed separations of section 4.3.1: which channels a cell's list may take."""

from typing import NamedTuple

import numpy as np

from cellopt.formulations.fap.structure import cell_pairs, trx_pairs
from cellopt.formulations.hopping.structure import starts
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Ints
from cellopt.models.fap import TCH, UNASSIGNED, Network
from cellopt.models.hopping import Allocation


class Room(NamedTuple):
    """open[cell, column]: neither blocked, nor too near a TRX that does not hop.

    A cell's own channels are own_gap[cell] apart. Its list is separated from those of rules[start[c]:start[c + 1]],
    rows of (cell, gap).
    """

    channels: Ints
    open: Bools
    hoppers: Ints
    own_gap: Ints
    start: Ints
    rules: Ints


class Lists(NamedTuple):
    """Each cell's list, as columns of the network's channels."""

    column: Ints
    length: Ints

    def allocation(self, network: Network, like: Allocation) -> Allocation:
        used = np.arange(self.column.shape[1]) < self.length[:, None]
        column = np.sort(np.where(used, self.column, len(network.channels)))[:, : max(1, self.length.max())]
        return Allocation(like.steady, np.append(network.channels, UNASSIGNED)[column], like.origin)


def lists_of(network: Network, allocation: Allocation, spare: int = 0) -> Lists:
    column = np.pad(np.searchsorted(network.channels, allocation.lists), ((0, 0), (0, spare)))
    return Lists(column, allocation.length.copy())


def room_of(network: Network, allocation: Allocation) -> Room:
    cells = cell_pairs(network)
    cells = cells.where(cells.gap.max(axis=(1, 2)) > 0)
    pairs, hops, hoppers = trx_pairs(network, cells), allocation.hops(network), allocation.hoppers(network)
    closed = ~network.band[TCH] | network.blocked[:, TCH]
    for own, other in ((pairs.first, pairs.second), (pairs.second, pairs.first)):
        k = hops[own] & ~hops[other]
        pair, column = np.nonzero(np.abs(allocation.steady[other[k], None] - network.channels) < pairs.gap[k, None])
        closed[network.cell_of[own[k]][pair], column] = True

    gap, same = cells.gap[:, TCH, TCH], cells.first == cells.second
    own_gap = np.ones(len(hoppers), dtype=np.int64)
    own_gap[cells.first[same]] = np.maximum(gap[same], 1)
    k = ~same & (gap > 0) & (hoppers[cells.first] > 0) & (hoppers[cells.second] > 0)
    own, other = np.append(cells.first[k], cells.second[k]), np.append(cells.second[k], cells.first[k])
    rules = np.column_stack([other, np.tile(gap[k], 2)])[np.argsort(own, kind="stable")]
    return Room(network.channels, ~closed, hoppers, own_gap, starts(own, len(hoppers)), rules)


@kernel
def open_columns(room: Room, lists: Lists, cell: int) -> Bools:
    """The channels that may join a cell's list."""
    result = np.zeros(len(room.channels), dtype=np.bool_)
    for column in range(len(result)):
        place = lists.length[cell]
        result[column] = fits_in_cell(room, lists, cell, place, column) and fits_around(
            room, lists, cell, place, column
        )
    return result


@kernel
def fits_in_cell(room: Room, lists: Lists, cell: int, place: int, column: int) -> bool:
    """Whether `column` may take this place of a list, as far as the cell's own rules go."""
    fits = room.open[cell, column]
    for other in range(lists.length[cell]):
        apart = abs(room.channels[lists.column[cell, other]] - room.channels[column])
        fits &= (other == place) | (apart >= room.own_gap[cell])
    return fits


@kernel
def fits_around(room: Room, lists: Lists, cell: int, place: int, column: int) -> bool:
    """Whether it leaves each separated cell a channel for each hopping TRX, and their channels do so in turn."""
    channels, length = room.channels, lists.length[cell]
    for k in range(room.start[cell], room.start[cell + 1]):
        other, gap = room.rules[k, 0], room.rules[k, 1]
        left = lists.length[other]
        for b in range(lists.length[other]):
            theirs = channels[lists.column[other, b]]
            if abs(theirs - channels[column]) < gap:
                left -= 1
                mine = 0
                for a in range(length):
                    mine += (a != place) & (abs(theirs - channels[lists.column[cell, a]]) >= gap)
                if mine < room.hoppers[cell]:
                    return False
        if left < room.hoppers[other]:
            return False
    return True
