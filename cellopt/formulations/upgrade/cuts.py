"""Cuts that remove an overloaded plan, and no feasible one.

**Least loads.** A standing cell keeps the pixels where it beats every option of every other location, and each other
location interferes at least as much as its quietest option. Iterating the load equations on those pixels from zero
gives a load that the cell has in every feasible plan in which it stands. That gives a least interference at each
pixel, and so the optimistic rates.

**Cuts.** A change can lower a cell's load by taking pixels, by interfering less, or by relieving other cells. Take an
overloaded plan, and let `r` be its loads, capped at the limit. Let `v[c]` be what cell c needs at those loads. In any
feasible plan, let `z[o]` be 1 if it has option o and the overloaded plan has not, and let `u[k]` be how far the load
of a cell that stays lies below `r[k]`. A pixel's need is concave in its interference, so it lies above its chord down
to the least interference. For each cell that stays,

    load[c] >= v[c] - sum over o of R[c,o] z[o] - sum over k of G[c,k] u[k]

`R[c,o]` is the whole need of the pixels that o could take, plus the chord's slope times the most by which o can be
quieter than the option it replaces. `G[c,k]` is that slope times k's power. `u[k]` is at most `r[k]` less the least
load. Putting a bound on `u` that is linear in `z` into the inequality gives another such bound, and repeating that
gives `load[c] >= v[c] - T[c] z`. So either c's location changes, or `T[c] z` covers c's excess. That is the cut, with
its coefficients rounded up. Undoing an upgrade is a change like any other.

With assignment probabilities, any change within the window of a pixel counts as taking it. With a tolerance, a cell's
limit is the one that its busiest pixel sets. Both weaken the cuts. Where no such cut removes a plan, one that removes
that plan alone is used.
"""

from dataclasses import dataclass

import numpy as np

from cellopt.formulations.upgrade.outlook import MARGIN, Outlook, ceiling
from cellopt.formulations.upgrade.sites import add_power, locations, strongest_at
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Plan
from cellopt.models.upgrade.coupling import Coupling, assignment_law
from cellopt.models.upgrade.reception import Rows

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

    def cuts(self, plan: Plan) -> list[Cut]:
        """Cuts that this plan breaks, from its worst cell down. There are none if it is feasible."""
        network, coupling = self.network, self.network.coupling(plan)
        unserved = np.setdiff1d(np.arange(len(network.pixels)), coupling.pixel)
        if len(unserved):
            return self._coverage_cuts(unserved)
        if cuts := self._relief_cuts(plan, coupling):
            return cuts
        if network.evaluate(plan).feasible:
            return []
        # The excess is too slight to prove anything of other plans, so this one goes alone.
        return [Cut((plan.option[network.location_of] != np.arange(len(network.options))).astype(np.int64), 1)]

    def _coverage_cuts(self, unserved: Ints) -> list[Cut]:
        """Each of these pixels needs one of the options that reach it."""
        network = self.network
        reaching = np.zeros((len(unserved), (len(network.options) + 7) // 8), dtype=np.uint8)
        reached = np.zeros(len(network.pixels), dtype=np.uint8)
        for _, pixels, offers in locations(network, np.ones(len(network.options), dtype=bool)):
            for offer in offers:
                reached[pixels] = offer.top > 0
                reaching[:, offer.option // 8] |= reached[unserved] << (7 - offer.option % 8)
            reached[pixels] = 0
        distinct = np.unpackbits(np.unique(reaching, axis=0), axis=1, count=len(network.options))
        return [Cut(row.astype(np.int64), 1) for row in distinct]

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
            contested = network.received.strongest(cells)[1][coupling.pixel]
            contested = contested * assignment_law(deviation)[1] * (1 - MARGIN)
        home = network.location_of[network.option_of[cells]]
        replaces = home[:, None] == network.location_of
        chosen = plan.option[network.location_of]
        direct, passed_on = self._sensitivities(plan, coupling, cells, reference, contested)

        room = np.maximum(reference - outlook.least_load[cells], 0)
        relief = _total_relief(direct, passed_on, room, needed - reference, replaces, plan.option)
        cuts = []
        for row in np.argsort(-excess, kind="stable")[: (excess > 0).sum()]:
            lacking = excess[row] - relief[row, -1]
            if lacking > 0:
                share = np.where(replaces[row], 1.0, relief[row, :-1] / lacking)
                if network.settings.tolerated_overload:
                    entry = np.flatnonzero((coupling.cell == row) & (coupling.traffic == busiest[row]))[0]
                    top = strongest_at(network.received.rows, network.first_cell, coupling.pixel[entry])
                    contests = top >= contested[entry]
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
        self, plan: Plan, coupling: Coupling, cells: Ints, load: Floats, contested: Floats
    ) -> tuple[Floats, Floats]:
        """How much each cell's need can fall: for each change, and for each unit that another cell's load falls."""
        weight = coupling.traffic / self.network.settings.mbps_a_nat
        now = coupling.interference(load)
        least = np.minimum(self.outlook.least_interference(cells[coupling.cell], coupling.pixel), now * (1 - 1e-3))
        need, least_need = (weight / np.log1p(coupling.signal / noise) for noise in (now, least))
        # The need is concave in the interference, so between the two it lies above this chord.
        slope = (need - least_need) / (now - least)
        network, first_entry = self.network, np.searchsorted(coupling.pixel, np.arange(len(self.network.pixels) + 1))
        served = first_entry, coupling.cell, need, need - least_need, slope, contested
        layout = network.received.rows, network.first_option, network.first_cell, self.outlook.least_load
        direct, passed_on = _add_up(*served, *layout, plan.option, load)
        return direct.T, passed_on.T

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
    first_entry: Ints,
    cell: Ints,
    need: Floats,
    most_saved: Floats,
    slope: Floats,
    contested: Floats,
    rows: Rows,
    first_option: Ints,
    first_cell: Ints,
    least_load: Floats,
    standing: Ints,
    load: Floats,
) -> tuple[Floats, Floats]:
    """Options x standing cells, and standing cells x standing cells. Only a location's own pixels are visited."""
    direct, passed_on = np.zeros((len(first_cell) - 1, len(load))), np.zeros((len(load), len(load)))
    start, listed, mw = rows
    count, complete = len(first_entry) - 1, len(listed) < len(mw)
    field, least_field = np.zeros(count), np.zeros(count)
    top_now, top = np.zeros(count, np.float32), np.zeros(count, np.float32)
    pixels, reached, seen_at, k = np.arange(count), count, np.full(count, -1), 0
    for location, now in enumerate(standing):
        first, end = first_option[location], first_option[location + 1]
        if not complete:
            reached = 0
            for p in listed[start[first_cell[first]] : start[first_cell[end]]]:
                if seen_at[p] != location:
                    seen_at[p], pixels[reached] = location, p
                    reached += 1
        for c in range(first_cell[now], first_cell[now + 1]):
            add_power(rows, c, load[k], field)
            _keep_stronger(rows, c, top_now)
            for j in range(start[c], start[c + 1]):
                p = j - start[c] if complete else listed[j]
                for entry in range(first_entry[p], first_entry[p + 1]):
                    passed_on[k, cell[entry]] += slope[entry] * mw[j]
            passed_on[k, k] = 0.0
            k += 1
        for option in range(first, end):
            if option == now:
                continue
            for c in range(first_cell[option], first_cell[option + 1]):
                add_power(rows, c, least_load[c], least_field)
                _keep_stronger(rows, c, top)
            for p in pixels[:reached]:
                strongest, quieter = max(top[p], top_now[p]), max(field[p] - least_field[p], 0.0)
                top[p] = least_field[p] = 0.0
                for entry in range(first_entry[p], first_entry[p + 1]):
                    if strongest >= contested[entry]:
                        direct[option, cell[entry]] += need[entry]
                    elif quieter > 0:
                        direct[option, cell[entry]] += min(slope[entry] * quieter, most_saved[entry])
        if first_cell[now] < first_cell[now + 1]:
            for p in pixels[:reached]:
                top_now[p] = field[p] = 0.0
    return direct, passed_on


@kernel
def _keep_stronger(rows: Rows, cell: int, top: Floats) -> None:
    start, listed, mw = rows
    power, pixels = mw[start[cell] : start[cell + 1]], listed[start[cell] : start[cell + 1]]
    if len(listed) < len(mw):
        for p in range(len(power)):
            top[p] = max(top[p], power[p])
    else:
        for entry in range(len(power)):
            top[pixels[entry]] = max(top[pixels[entry]], power[entry])
