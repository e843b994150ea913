"""Loads after a change, found from the loads before it. They guide searches; the evaluator has the last word."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellopt.formulations.upgrade.outlook import ceiling
from cellopt.formulations.upgrade.sites import add_power, power_at
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.upgrade import Network, Plan
from cellopt.models.upgrade.coupling import assign
from cellopt.models.upgrade.reception import Rows

# Loads are right to about this, so a plan this near the limit is worth the evaluator's time.
ACCURACY = 5e-3
_LOAD_STEP = 1e-4
_INTERFERENCE_STEP = 1e-3
_MOST_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class State:
    """A plan and its loads. `cell`, `pixel`, `traffic` and `signal` say who serves what; cell -1 is nobody.

    A cell interferes by `sending`, its `load` up to 1, so an overloaded network still has finite loads.
    `field` is the power that all cells send to each pixel. `need` was last worked out at `seen`.
    """

    network: Network
    option: Ints
    cell: Ints
    pixel: Ints
    traffic: Floats
    signal: Floats
    seen: Floats
    need: Floats
    field: Floats
    sending: Floats
    load: Floats

    @property
    def plan(self) -> Plan:
        return Plan(self.option)

    @cached_property
    def cost(self) -> float:
        return float(self.network.cost[self.option].sum())

    @cached_property
    def excess(self) -> float:
        """The load past the cells' ceilings, and more for pixels that nobody serves."""
        if self.network.settings.tolerated_overload:
            busiest = np.zeros(len(self.load) + 1)
            np.maximum.at(busiest, self.cell, self.traffic)
            over: Floats = self.load - ceiling(self.network, busiest[:-1])
        else:
            over = self.load - self.network.settings.load_limit
        unserved = np.count_nonzero(self.cell < 0)
        return float(over[over > 0].sum()) + (1 + 10 * unserved / len(self.field) if unserved else 0)

    @cached_property
    def overload(self) -> Floats:
        """Each pixel's overload traffic where it is not tolerated, as in (4.1.1). Unserved demand counts in full."""
        settings = self.network.settings
        share = np.append(1 - settings.load_limit / np.maximum(self.load, settings.load_limit), 1.0)[self.cell]
        overload = np.bincount(self.pixel, self.traffic * share, len(self.field))
        counts = overload > settings.tolerated_overload
        counts[self.pixel[np.append(self.load > 1, True)[self.cell]]] = True
        return np.where(counts, overload, 0.0)

    def after(self, *options: int) -> "State":
        """The state with these options standing, each in place of its location's present one."""
        network, option = self.network, self.option.copy()
        field, sending = self.field.copy(), self.sending.copy()
        cell, signal, seen = self.cell.copy(), self.signal.copy(), self.seen.copy()
        for new in options:
            old, option[network.location_of[new]] = option[network.location_of[new]], new
            for gone in range(network.first_cell[old], network.first_cell[old + 1]):
                add_power(network.received.rows, gone, -sending[gone], field)
                sending[gone] = 0
        if network.settings.assignment_db:
            return _settled(network, option, *_shared_service(network, option), field, sending)
        standing, stood = _standing(network, option), _standing(network, self.option)
        _reassign(network.received.rows, standing, stood, cell, signal, seen)
        return _settled(network, option, cell, self.pixel, self.traffic, signal, seen, self.need.copy(), field, sending)


def within_allowed(network: Network, option: Ints) -> Plan:
    """These options, with each that is not allowed replaced by the cheapest that is."""
    return Plan(np.where(network.allowed[option], option, network.cheapest(network.allowed)))


def state_of(network: Network, plan: Plan) -> State:
    """From scratch."""
    count, option = len(network.pixels), plan.option.copy()
    if network.settings.assignment_db:
        service = _shared_service(network, option)
    else:
        cell, signal, seen, standing = np.full(count, -1), np.zeros(count), np.zeros(count), _standing(network, option)
        _reassign(network.received.rows, standing, np.zeros_like(standing), cell, signal, seen)
        service = cell, np.arange(count), network.demand, signal, seen, np.zeros(count)
    return _settled(network, option, *service, np.zeros(count), np.zeros(len(network.cells)))


def _standing(network: Network, option: Ints) -> Bools:
    return (option[network.location_of] == np.arange(len(network.options)))[network.option_of]


def _shared_service(network: Network, option: Ints) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    cells = np.flatnonzero(_standing(network, option))
    row, pixel, share, signal = assign(network.received, cells, network.settings.assignment_db)
    unserved = np.setdiff1d(np.arange(len(network.pixels)), pixel)
    cell, pixel = np.append(cells[row], np.full(len(unserved), -1)), np.append(pixel, unserved)
    traffic = np.append(share, np.ones(len(unserved))) * network.demand[pixel]
    return cell, pixel, traffic, np.append(signal, np.zeros(len(unserved))), np.zeros(len(cell)), np.zeros(len(cell))


def _settled(network: Network, option: Ints, *arrays: np.ndarray) -> State:
    settings = network.settings
    load = _settle(network.received.rows, settings.noise_mw, settings.mbps_a_nat, *arrays)
    return State(network, option, *[*arrays, load])


@kernel
def _reassign(rows: Rows, standing: Bools, stood: Bools, cell: Ints, signal: Floats, seen: Floats) -> None:
    """Only the pixels of a cell that has gone need a full search. The others can only be won by a new cell."""
    cells = np.flatnonzero(standing)
    for p in range(len(cell)):
        if cell[p] >= 0 and not standing[cell[p]]:
            cell[p], signal[p], seen[p] = -1, 0.0, 0.0
            for c in cells:
                power = power_at(rows, c, p)
                if power > signal[p]:
                    cell[p], signal[p] = c, power
    start, listed, mw = rows
    for c in cells:
        if not stood[c]:
            for entry in range(start[c], start[c + 1]):
                p = entry - start[c] if len(listed) < len(mw) else listed[entry]
                if mw[entry] > signal[p] or (mw[entry] == signal[p] and c < cell[p]):
                    cell[p], signal[p], seen[p] = c, mw[entry], 0.0


@kernel
def _settle(
    rows: Rows,
    noise: float,
    mbps_a_nat: float,
    cell: Ints,
    pixel: Ints,
    traffic: Floats,
    signal: Floats,
    seen: Floats,
    need: Floats,
    field: Floats,
    sending: Floats,
) -> Floats:
    """Iterate the load equations, touching only the pixels and cells that have moved noticeably."""
    load = np.zeros(len(sending))
    for entry in range(len(cell)):
        if seen[entry] > 0:
            load[cell[entry]] += need[entry]
    for _ in range(_MOST_SWEEPS):
        for entry in range(len(cell)):
            c = cell[entry]
            if c < 0:
                continue
            interference = max(field[pixel[entry]] - sending[c] * signal[entry], 0.0) + noise
            if abs(interference - seen[entry]) > _INTERFERENCE_STEP * interference:
                fresh = traffic[entry] / (mbps_a_nat * np.log1p(signal[entry] / interference))
                load[c] += fresh - (need[entry] if seen[entry] > 0 else 0.0)
                need[entry], seen[entry] = fresh, interference
        moved = False
        for c in range(len(load)):
            step = min(load[c], 1.0) - sending[c]
            if abs(step) > _LOAD_STEP:
                moved = True
                sending[c] += step
                add_power(rows, c, step, field)
        if not moved:
            break
    return load
