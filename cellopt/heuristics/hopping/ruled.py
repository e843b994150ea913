"""The search for HSNs and MAIOs under a user's rules."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.engine.fines import BROKEN, MISS, RATE, Fines, adapt, assess, fines_of, post
from cellopt.engine.rng import below
from cellopt.formulations.hopping.rates import Links, Rates
from cellopt.formulations.hopping.structure import Groups
from cellopt.heuristics.hopping.assignment import Assignment, State, visit
from cellopt.heuristics.hopping.neighbourhoods import affinity
from cellopt.kernels import kernel
from cellopt.models.base import Floats, Ints, ruling_of
from cellopt.models.hopping import Hopping, Plan
from cellopt.models.hopping.gsm import HSNS


class RuledAssignment(Assignment):
    """Each cell has an HSN of its own, even where the joint table has one for many, and a missed rule is fined."""

    def __init__(self, instance: Hopping, rates: Rates, plan: Plan) -> None:
        super().__init__(rates, rates.joint, plan)
        self.hsn = plan.hsn[rates.groups.cell].astype(np.int64)
        self.fines, self.hsns = _fines(instance, rates.groups).at(self.hsn), np.array(instance.settings.hsns)

    def sweep(self, temperature: float, emphasis: Floats, random: Ints) -> None:
        rates, labels = self.rates, (self.hsn, self.hsns, self.joint.stand_in)
        _sweep(rates.groups, rates.links, self.state, self.fines, *labels, temperature, emphasis, self.penalty, random)

    def measure(self) -> tuple[int, Floats]:
        prohibited, suffered = super().measure()
        return prohibited + int(self.fines.tally[BROKEN]), suffered

    def snapshot(self) -> Callable[[], Plan]:
        dealt, named = super().snapshot(), np.flatnonzero(np.diff(self.fines.start))
        own = self.hsn[named]

        def plan() -> Plan:
            whole = dealt()
            whole.hsn[self.rates.groups.cell[named]] = own
            return whole

        return plan


def on_kindest_hsn(instance: Hopping, rates: Rates, plan: Plan) -> Plan:
    """The plan, with its commonest HSN changed for the one that misses the rules least.

    Cells on any one HSN keep out of each other's way about as well as on any other.
    """
    fines, hsn = _fines(instance, rates.groups), plan.hsn
    if instance.settings.synchronisation != "full" or hsn.max() < 0:
        return plan
    common = int(np.bincount(hsn[hsn >= 0]).argmax())
    trials = [np.where(hsn == common, other, hsn) for other in (common, *instance.settings.hsns)]
    return replace(plan, hsn=min(trials, key=lambda trial: fines.at(trial[rates.groups.cell]).tally[MISS]))


def in_patches(instance: Hopping, rates: Rates, plan: Plan, rng: np.random.Generator) -> Plan:
    """The plan's MAIOs, with each HSN spread over neighbouring cells for as long as the rules allow.

    The MAIOs that suit one HSN suit any, so only the cells at a patch's border pay more.
    """
    groups, ties = rates.groups, affinity(replace(instance, draft=rates.allocation))
    fines, hsn = _fines(instance, groups).at(np.full(len(groups.cell), -1)), plan.hsn.copy()
    hsns, pull = rng.permutation(instance.settings.hsns), 1e-12 * rng.random(len(groups.hopping))
    current, refused = hsns[0], False
    for _ in groups.hopping:
        place = int(pull.argmax())
        group = groups.hopping[place]
        fines.toll[:] = 0
        assess(fines, group, 0)
        kindest = hsns[fines.toll[hsns].argmin()]
        own = current if fines.toll[current] <= fines.toll[kindest] else kindest
        # One refusal may be that cell's own rule. Two in a row end the patch.
        if own != current and refused:
            current, pull = own, pull / 100
        refused, hsn[groups.cell[group]], pull[place] = own != current, own, -np.inf
        post(fines, group, own, 1.0)
        span = slice(ties.indptr[place], ties.indptr[place + 1])
        pull[ties.indices[span]] += ties.data[span]
    return replace(plan, hsn=hsn)


def _fines(instance: Hopping, groups: Groups) -> Fines:
    ruling, group_of = ruling_of(instance), np.full(len(instance.network.cells), -1)
    group_of[groups.cell[groups.hopping]] = groups.hopping
    cell, column = ruling.families["hsn"][1] if ruling.families else np.zeros((2, 0), dtype=int)
    rules, unit = ruling.rules, ruling.rules.units()
    a, limits = sparse.diags_array(1 / unit) @ rules.a, np.array([rules.lower, rules.upper]) / unit
    return fines_of(a, limits, group_of[cell], np.array(instance.settings.hsns)[column], (len(groups.cell), HSNS))


@kernel
def _sweep(
    groups: Groups,
    links: Links,
    state: State,
    fines: Fines,
    hsn: Ints,
    hsns: Ints,
    stand_in: Ints,
    temperature: float,
    emphasis: Floats,
    penalty: float,
    random: Ints,
) -> None:
    """Each place in the joint table is charged the least fine among the HSNs that it stands for."""
    charge, kindest = np.empty(state.width), np.empty(state.width, dtype=np.int64)
    adapt(fines, temperature + 1e-12 * penalty, penalty)
    for place in range(len(groups.hopping)):
        group = groups.hopping[place]
        post(fines, group, hsn[group], -1.0)
        fines.toll[:] = 0
        assess(fines, group, 0)
        charge[:] = np.inf
        first = below(random, len(hsns))
        for turn in range(len(hsns)):
            each = hsns[(first + turn) % len(hsns)]
            if fines.tally[RATE] * fines.toll[each] < charge[stand_in[each]]:
                charge[stand_in[each]], kindest[stand_in[each]] = fines.tally[RATE] * fines.toll[each], each
        visit(groups, links, state, groups.hopping[place : place + 1], temperature, emphasis, penalty, charge, random)
        hsn[group] = kindest[state.h[group]]
        post(fines, group, hsn[group], 1.0)
