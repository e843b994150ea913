"""What holds in every feasible plan: a least load for each cell, and so a least interference at each pixel.

Nothing here assumes that an upgrade helps. A location counts with the strongest of its options where it competes
for a pixel, and with the quietest where it interferes.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from cellopt.formulations.upgrade.sites import Offer, contenders, contending_power, locations, power_at
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints, Violation
from cellopt.models.upgrade import Network
from cellopt.models.upgrade.coupling import assignment_law
from cellopt.models.upgrade.reception import Rows, picked

# A load counts as too high only by this much, which is far above the rounding error in it.
MARGIN = 1e-6
_MOST_ROUNDS = 60
_SETTLED = 1e-3


def ceiling(network: Network, traffic: Floats) -> Floats:
    """The highest load of a cell that has so much traffic at one pixel, from (A.2.1)."""
    limit, tolerated = network.settings.load_limit, network.settings.tolerated_overload
    return limit / np.maximum(1 - tolerated / np.maximum(traffic, 1e-290), limit)


class Outlook:
    """Each array is a proof about all feasible plans.

    possible: no such plan has an option outside these.
    least_load: a cell has at least this load whenever it stands.
    highest_load: no cell has more.
    conflict: why there is no feasible plan at all, if that shows here.
    """

    def __init__(self, network: Network, stop: Callable[[], bool] = lambda: False) -> None:
        """`stop` ends the tightening early, which leaves weaker proofs."""
        self.network = network
        self.possible = network.allowed.copy()
        self.least_load = np.zeros(len(network.cells))
        self.highest_load = 1.0 if network.settings.tolerated_overload else network.settings.load_limit
        self.conflict: tuple[Violation, ...] = ()
        self._quietest_total = np.zeros(len(network.pixels))
        self._tighten(stop)

    def least_interference(self, cell: Ints, pixel: Ints) -> Floats:
        """With noise, at these pixels while these cells stand."""
        network = self.network
        layout = network.location_of[network.option_of[cell]], network.first_option, network.first_cell
        proofs = self.possible, self.least_load, self._quietest_total
        return _least_interference(network.received.rows, cell, pixel, *layout, *proofs) + network.settings.noise_mw

    def least_need(self, cell: Ints, pixel: Ints, signal: Floats) -> Floats:
        """The least load that each Mbit/s at these pixels puts on these cells, which they receive at `signal`."""
        return 1 / (self.network.settings.mbps_a_nat * np.log1p(signal / self.least_interference(cell, pixel)))

    def reach(self) -> Iterator[tuple[int, Ints, Floats]]:
        """Each cell that can be a best server: the pixels where it can, and the least load that each would be."""
        for offer, within, pixel in contenders(self.network, self.possible):
            server = offer.top_cell(within)
            need = self.network.demand[pixel] * self.least_need(server, pixel, offer.top[within])
            for cell in range(offer.cells.start, offer.cells.stop):
                yield cell, pixel[server == cell], need[server == cell]

    def rivals(self, cell: int, pixel: Ints) -> Bools:
        """Pixels x options: the possible options elsewhere that are at least as strong as this cell, in its reach."""
        network, top = self.network, self._contending_power[pixel].toarray()
        own = network.option_of[cell]
        return (top >= top[:, [own]]) & (network.location_of != network.location_of[own])

    @cached_property
    def _contending_power(self) -> sparse.csr_array:
        return contending_power(self.network, self.possible)

    def _tighten(self, stop: Callable[[], bool]) -> None:
        """Iterate the load equations from below on the traffic that no rival can take. Every iterate is valid."""
        network, ruled_out = self.network, True
        for _ in range(_MOST_ROUNDS):
            if stop():
                return
            if ruled_out:
                certain = self._certain_shares() if network.settings.assignment_db else self._certain_pixels()
                cell, pixel, signal, share = map(np.concatenate, zip(*certain))
                traffic = network.demand[pixel] * share
                most = np.full(len(network.cells), self.highest_load)
                np.minimum.at(most, cell, ceiling(network, traffic))
            load = np.bincount(cell, traffic * self.least_need(cell, pixel, signal), len(network.cells))
            too_high = np.flatnonzero((load > most + MARGIN) & self.possible[network.option_of])
            possible = self.possible & ~np.isin(np.arange(len(self.possible)), network.option_of[too_high])
            for location in np.flatnonzero(np.bincount(network.location_of, possible) == 0)[:1]:
                self.conflict = tuple(
                    Violation("load", (network.cells[c],), self._reason(c, load[c]))
                    for c in too_high[network.location_of[network.option_of[too_high]] == location]
                )
                return
            rise, ruled_out = (load - self.least_load)[possible[network.option_of]].max(initial=0), bool(len(too_high))
            self.possible, self.least_load = possible, np.clip(load, self.least_load, self.highest_load)
            self._spread_loads()
            if rise < _SETTLED and not ruled_out:
                return

    def _reason(self, cell: int, load: float) -> str:
        location = self.network.locations[self.network.location_of[self.network.option_of[cell]]]
        return (
            f"no option at {location} can work: with the last one left, cell {self.network.cells[cell]} has a load "
            f"of at least {load:.3f}, whatever is built elsewhere"
        )

    def _loudest(self) -> tuple[Ints, Floats, Floats]:
        """At each pixel: the location with the strongest possible option, its power, and that of the next location."""
        count = len(self.network.pixels)
        leader, first, second = np.full(count, -1), np.zeros(count, np.float32), np.zeros(count, np.float32)
        for location, pixels, offers in locations(self.network, self.possible):
            top, before = np.max([offer.top for offer in offers], axis=0), first[pixels]
            leader[picked(pixels, top > before)] = location
            second[pixels] = np.maximum(second[pixels], np.minimum(top, before))
            first[pixels] = np.maximum(top, before)
        return leader, first, second

    def _certain_pixels(self) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Cell, pixel, power and share: the traffic that the cell carries at least, if it stands."""
        leader, _, second = self._loudest()
        for location, pixels, offers in locations(self.network, self.possible):
            for offer in offers:
                top = offer.top
                kept = (leader[pixels] == location) & (top > second[pixels])
                yield offer.top_cell(kept), picked(pixels, kept), top[kept], np.ones(kept.sum())

    def _certain_shares(self) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """The same under assignment probabilities, where each other location pulls as hard as it can."""
        network, first = self.network, self._loudest()[1]
        exponent, window = assignment_law(network.settings.assignment_db)
        scale, all_pull, found = np.where(first > 0, first, 1).astype(float), np.zeros(len(first)), []
        for _, pixels, offers in locations(network, self.possible):
            relative = [offer.power / scale[pixels] for offer in offers]
            pull = [(each**exponent).sum(axis=0) for each in relative]
            hardest = np.max(pull, axis=0)
            all_pull[pixels] += hardest
            for offer, each, own in zip(offers, relative, pull):
                row, at = np.nonzero(each > window * (1 + MARGIN))
                pixel = at if isinstance(pixels, slice) else pixels[at]
                pulls = each[row, at] ** exponent, own[at], hardest[at]
                found.append((offer.cells.start + row, pixel, offer.power[row, at], pulls))
        for cell, pixel, signal, (of_cell, of_option, of_location) in found:
            # The floor covers what the subtraction can lose, where the weights differ by many orders of magnitude.
            yield cell, pixel, signal, of_cell / (of_option + np.maximum(all_pull[pixel] - of_location, 0) + 1e-12)

    def _spread_loads(self) -> None:
        """Add up what each location sends at least to each pixel, whichever possible option stands there."""
        self._quietest_total = np.zeros(len(self.network.pixels))
        for _, pixels, offers in locations(self.network, self.possible):
            if all(self.least_load[offer.cells].any() for offer in offers):
                self._quietest_total[pixels] += np.min([self._least_field(offer) for offer in offers], axis=0)

    def _least_field(self, offer: Offer) -> Floats:
        return (self.least_load[offer.cells, None] * offer.power).sum(axis=0)


@kernel
def _least_interference(
    rows: Rows,
    cell: Ints,
    pixel: Ints,
    location: Ints,
    first_option: Ints,
    first_cell: Ints,
    possible: Bools,
    least_load: Floats,
    quietest_total: Floats,
) -> Floats:
    """What the other locations send at least, and the other cells of the cell's own option."""
    least = np.zeros(len(cell))
    for entry in range(len(cell)):
        quietest = np.inf
        for option in range(first_option[location[entry]], first_option[location[entry] + 1]):
            field, is_own = 0.0, first_cell[option] <= cell[entry] < first_cell[option + 1]
            for other in range(first_cell[option], first_cell[option + 1]):
                sent = least_load[other] * power_at(rows, other, pixel[entry])
                field += sent
                if is_own and other != cell[entry]:
                    least[entry] += sent
            if possible[option]:
                quietest = min(quietest, field)
        least[entry] += max(quietest_total[pixel[entry]] - quietest, 0.0)
    return least
