"""Cuts that remove an overloaded plan, and no feasible one. docs/upgrade.md has the proof.

A change can lower a cell's load in three ways: it takes pixels away, it sends less interference itself, or it
relieves other cells, which then send less. A cut bounds all three from above for every change at once, and asks
for enough changes to make up the cell's excess. Undoing an upgrade is a change like any other.
"""

from dataclasses import dataclass

import numpy as np

from cellopt.formulations.upgrade.outlook import MARGIN, Outlook, ceiling
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Plan
from cellopt.models.upgrade.coupling import Coupling, assignment_law

# Coefficients are whole, in thousandths of the excess, so that every back end takes them exactly.
UNIT = 1000
_DROPPED_AT_MOST = 100
_SMALL = 10
_LOAD_STEPS, _RELIEF_STEPS = 80, 40


@dataclass(frozen=True, eq=False)
class Cut:
    """Every feasible plan has options whose `weight` adds up to at least `need`, which is positive."""

    weight: Ints
    need: int


class Separator:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.network = outlook, outlook.network
        self._top = np.ascontiguousarray(outlook.top.T)
        self._least_field = np.ascontiguousarray(outlook.least_field.T)

    def cuts(self, plan: Plan) -> list[Cut]:
        """Cuts that this plan breaks, from its worst cell down. There are none if it is feasible."""
        network, coupling = self.network, self.network.coupling(plan)
        unserved = np.setdiff1d(np.arange(len(network.pixels)), coupling.pixel)
        if len(unserved):
            return [Cut(row.astype(np.int64), 1) for row in np.unique(self._top[unserved] > 0, axis=0)]
        if cuts := self._relief_cuts(plan, coupling):
            return cuts
        if network.evaluate(plan).feasible:
            return []
        # The excess is too slight to prove anything of other plans, so this one goes alone.
        return [Cut((plan.option[network.location_of] != np.arange(len(network.options))).astype(np.int64), 1)]

    def _relief_cuts(self, plan: Plan, coupling: Coupling) -> list[Cut]:
        network, outlook, cells = self.network, self.outlook, self.network.standing(plan)
        reference, needed = self._reference_loads(coupling)
        # A cell's ceiling is set by its busiest pixel, for as long as it keeps that pixel.
        busiest = np.zeros(coupling.count)
        np.maximum.at(busiest, coupling.cell, coupling.traffic)
        excess = needed - ceiling(network, busiest) - MARGIN
        if not (excess > 0).any():
            return []
        deviation = network.settings.assignment_db
        contested = coupling.signal
        if deviation:
            contested = coupling.power.max(axis=1)[coupling.pixel] * assignment_law(deviation)[1] * (1 - MARGIN)
        home = network.location_of[network.option_of[cells]]
        replaces = home[:, None] == network.location_of
        chosen = plan.option[network.location_of]
        direct, passed_on = self._sensitivities(coupling, cells, reference, contested, home, chosen)
        direct[:, chosen == np.arange(len(chosen))] = 0

        room = np.maximum(reference - outlook.least_load[cells], 0)
        relief = _total_relief(direct, passed_on, room, needed - reference, replaces, plan.option)
        cuts = []
        for row in np.argsort(-excess, kind="stable")[: (excess > 0).sum()]:
            lacking = excess[row] - relief[row, -1]
            if lacking > 0:
                share = np.where(replaces[row], 1.0, relief[row, :-1] / lacking)
                if network.settings.tolerated_overload:
                    entry = np.flatnonzero((coupling.cell == row) & (coupling.traffic == busiest[row]))[0]
                    contests = self._top[coupling.pixel[entry]] >= contested[entry]
                    share[contests | contests[chosen]] = 1
                share[plan.option] = 0
                cuts.append(self._rounded(share))
        return cuts

    def _reference_loads(self, coupling: Coupling) -> tuple[Floats, Floats]:
        """The plan's loads with none let past the limit, and what each cell then needs. Any loads would be valid."""
        load = np.zeros(coupling.count)
        needed = coupling.needed(load)
        for _ in range(_LOAD_STEPS):
            following = np.minimum(needed, self.outlook.highest_load)
            if (following - load).max() < 1e-5:
                break
            load, needed = following, coupling.needed(following)
        return load, needed

    def _sensitivities(
        self, coupling: Coupling, cells: Ints, load: Floats, contested: Floats, home: Ints, chosen: Ints
    ) -> tuple[Floats, Floats]:
        """How much each cell's need can fall: for each change, and for each unit that another cell's load falls."""
        weight = coupling.traffic / self.network.settings.mbps_a_nat
        now = coupling.interference(load)
        least = np.minimum(self.outlook.least_interference(cells[coupling.cell], coupling.pixel), now * (1 - 1e-3))
        need, least_need = (weight / np.log1p(coupling.signal / noise) for noise in (now, least))
        # The need is concave in the interference, so between the two it lies above this chord.
        slope = (need - least_need) / (now - least)
        pixels = coupling.cell, coupling.pixel, need, need - least_need, slope, contested
        options = self._top, self._least_field, self.network.location_of, chosen
        return _add_up(*pixels, *options, coupling.power, load, home)

    def _rounded(self, share: Floats) -> Cut:
        """Round up. The smallest weights go, and the need falls by all that they could have given."""
        share = np.minimum(share * (1 + MARGIN), 1) * UNIT * self.outlook.possible
        order = np.argsort(share, kind="stable")
        dropped = order[(np.cumsum(share[order]) <= _DROPPED_AT_MOST) & (share[order] < _SMALL)]
        # What is left is a sum of whole numbers, so its limit may be rounded up as well.
        need = int(np.ceil(UNIT - share[dropped].sum() - MARGIN))
        share[dropped] = 0
        return Cut(np.minimum(np.ceil(share).astype(np.int64), need), need)


def _total_relief(
    direct: Floats, passed_on: Floats, room: Floats, spare: Floats, replaces: np.ndarray, standing: Ints
) -> Floats:
    """Cells x changes: the most that each change lowers each need by, all ways together. A last column always counts.

    `fall` bounds how far each load drops below its reference. It starts at all the `room` there is, and each
    step turns a valid bound into another, so the steps need not converge.
    """
    first = np.column_stack([direct, np.zeros(len(room))])
    counts = np.column_stack([~replaces, np.ones(len(room), dtype=bool)])
    counts[:, standing] = False
    # A cell that needs more than its reference load passes on only a part of what it gains.
    damping = (room / np.maximum(room + np.maximum(spare, 0), 1e-300))[:, None]
    most = room[:, None] * counts
    fall = most
    for _ in range(_RELIEF_STEPS):
        fall = damping * (first + passed_on @ fall)
        fall[:, -1] += np.maximum(-spare, 0)
        np.minimum(fall, most, out=fall)
    return first + passed_on @ fall


@kernel
def _add_up(
    cell: Ints,
    pixel: Ints,
    need: Floats,
    most_saved: Floats,
    slope: Floats,
    contested: Floats,
    top: Floats,
    least_field: Floats,
    location_of: Ints,
    chosen: Ints,
    power: Floats,
    load: Floats,
    home: Ints,
) -> tuple[Floats, Floats]:
    direct, passed_on = np.zeros((len(load), len(chosen))), np.zeros((len(load), len(load)))
    field = np.zeros(location_of[-1] + 1)
    for entry in range(len(cell)):
        c, p, steepness = cell[entry], pixel[entry], slope[entry]
        field[:] = 0.0
        for k in range(len(load)):
            passed_on[c, k] += steepness * power[p, k]
            field[home[k]] += load[k] * power[p, k]
        passed_on[c, c] = 0.0
        for option in range(len(chosen)):
            if max(top[p, option], top[p, chosen[option]]) >= contested[entry]:
                direct[c, option] += need[entry]
            else:
                quieter = max(field[location_of[option]] - least_field[p, option], 0.0)
                direct[c, option] += min(steepness * quieter, most_saved[entry])
    return direct, passed_on
