"""Received powers a location at a time, so that nothing of the size options x pixels is ever held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.upgrade import Network
from cellopt.models.upgrade.reception import Pixels, Rows, picked


@dataclass(frozen=True, eq=False)
class Offer:
    """An option's `cells`, and their `power` as cells x pixels, at the pixels that its location reaches."""

    option: int
    cells: slice
    power: Floats

    @property
    def top(self) -> Floats:
        """The strongest cell's power at each pixel, or 0."""
        return self.power.max(axis=0, initial=0)

    def top_cell(self, chosen: Bools) -> Ints:
        """The strongest cell at the chosen pixels."""
        return self.cells.start + self.power[:, chosen].argmax(axis=0) if chosen.any() else np.empty(0, dtype=np.int64)


def locations(network: Network, among: Bools) -> Iterator[tuple[int, Pixels, list[Offer]]]:
    """Each location that has one of these options, the pixels that it reaches, and those of its options."""
    first_cell, first_option = network.first_cell.tolist(), network.first_option.tolist()
    for location, (first, end) in enumerate(pairwise(first_option)):
        base = first_cell[first]
        pixels, power = network.received.block(base, first_cell[end])
        spans = [(option, first_cell[option], first_cell[option + 1]) for option in range(first, end) if among[option]]
        if spans:
            yield location, pixels, [Offer(o, slice(a, b), power[a - base : b - base]) for o, a, b in spans]


def contenders(network: Network, among: Bools, depth: int = 1) -> Iterator[tuple[Offer, Bools, Ints]]:
    """Each of these options, and where it can be the best server: as a mask over its powers, and as pixels.

    That is where it is no weaker than what some location is sure to send, whichever of these options stands there.
    With a `depth`, it is where it can be one of so many best.
    """
    strongest = np.zeros((depth, len(network.pixels)), dtype=np.float32)
    for _, pixels, offers in locations(network, among):
        sure = np.min([offer.top for offer in offers], axis=0)
        for rank in strongest:
            rank[pixels], sure = np.maximum(rank[pixels], sure), np.minimum(rank[pixels], sure)
    certain = strongest[-1]
    for _, pixels, offers in locations(network, among):
        for offer in offers:
            top = offer.top
            within = (top >= certain[pixels]) & (top > 0)
            yield offer, within, picked(pixels, within)


def contending_power(network: Network, among: Bools, depth: int = 1) -> sparse.csr_array:
    """Pixels x options: an option's strongest power at the pixels where it can be the best server."""
    found = [(offer.top[within], pixel, offer.option) for offer, within, pixel in contenders(network, among, depth)]
    top, pixel, option = zip(*found)
    places = np.concatenate(pixel), np.repeat(option, [len(each) for each in pixel])
    return sparse.csr_array((np.concatenate(top), places), (len(network.pixels), len(network.options)))


@kernel
def power_at(rows: Rows, cell: int, pixel: int) -> float:
    start, listed, mw = rows
    low, high = start[cell], start[cell + 1]
    if len(listed) < len(mw):
        return mw[low + pixel]
    if low == high or pixel < listed[low] or pixel > listed[high - 1]:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if listed[middle] <= pixel else (low, middle)
    return mw[low] if listed[low] == pixel else 0.0


@kernel
def add_power(rows: Rows, cell: int, factor: float, field: Floats) -> None:
    """Add a multiple of a cell's power to each pixel's `field`."""
    start, listed, mw = rows
    power, pixels = mw[start[cell] : start[cell + 1]], listed[start[cell] : start[cell + 1]]
    if len(listed) < len(mw):
        for p in range(len(power)):
            field[p] += factor * power[p]
    else:
        for entry in range(len(power)):
            field[pixels[entry]] += factor * power[entry]


@kernel
def strongest_at(rows: Rows, first_cell: Ints, pixel: int) -> Floats:
    """The strongest power at one pixel of each group of cells. Group g is from first_cell[g] up to the next."""
    top = np.zeros(len(first_cell) - 1)
    for group in range(len(top)):
        for cell in range(first_cell[group], first_cell[group + 1]):
            top[group] = max(top[group], power_at(rows, cell, pixel))
    return top
