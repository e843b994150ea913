"""From residues, or from a plan that breaks rules, to PCIs that break none.

Units wait in a queue. Each takes its cheapest free base, or else evicts the lightest holders. A unit grows heavier
whenever it has to evict, so the hard ones end up placed and the easy ones give way.
"""

from itertools import count

import numpy as np

from cellopt.engine.fines import BROKEN, Fines
from cellopt.engine.rng import below
from cellopt.engine.run import Run
from cellopt.heuristics.pci.renaming import align_classes
from cellopt.heuristics.pci.ruled import assess_unit, fines_at, move
from cellopt.heuristics.pci.tables import (
    CHANGE,
    HARD,
    HEAVIEST,
    NEVER,
    SHUFFLE,
    Graph,
    State,
    Tables,
    arrange,
    pinned_base,
    unit_cost,
)
from cellopt.kernels import lean_kernel
from cellopt.models.base import Bools, Ints
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers

_IMMOVABLE = 2**44
_STEPS_A_SLICE = 5_000
# A unit would sooner evict holders of this weight than miss a user's rule by one decision.
_RULE_WEIGHT = 32
_RULE_ROUNDS = 30
# Residues are searched so much faster than PCIs that it pays to lose this share to a user's rules in the lift.
_RULED_LOSS = 0.015


def lift(run: Run[Network], tables: Tables, state: State) -> bool:
    """Give every unit PCIs: first those that can keep their live ones, then the most constrained."""
    graph = tables.joint
    first = graph.first[:-1]
    keeps = (graph.old[first] >= 0) & ((graph.old[first] - state.label[first]) % graph.period == 0)
    return _place_all(run, tables, state, np.lexsort((-np.diff(graph.same_start[graph.first]), ~keeps)), CHANGE)


def offer_lifted(
    run: Run[Network], tables: Tables, residues: Ints, rng: np.random.Generator
) -> tuple[Ints | None, bool]:
    """PCIs for these residues, already offered, and whether they cost no more than the residues did."""
    network, state = run.instance, tables.state(align_classes(tables, residues), rng)
    if not lift(run.share(0.1), tables, state):
        return None, False
    pci, locked = tables.plan(residues).pci, np.where(network.locked, network.old, UNASSIGNED)
    promised = sum(t.factor * t.weight[t.clashes(locked if t.modulus == SAME else pci)].sum() for t in network.terms)
    verdict = run.offer(tables.plan(state.label))
    loss = _RULED_LOSS if network.added_rules or network.barred is not None else 1e-9
    return state.label, verdict.feasible and verdict.objective <= promised * (1 + loss)


def mend(run: Run[Network], tables: Tables, plan: Plan | None, rng: np.random.Generator) -> State | None:
    """A state near the plan, or the live plan, that meets every rule but perhaps the budget and the user's."""
    network, graph = tables.network, tables.joint
    pci = network.old if plan is None else np.where(network.locked, network.old, plan.pci)
    label = np.where(np.isin(pci, network.pcis) | network.locked, pci - tables.shift, -1)[tables.order]
    wrong = label < 0
    label[wrong] = rng.choice(network.pcis, int(wrong.sum())) - tables.shift
    for unit in range(len(network.blocks)):
        cells = slice(graph.first[unit], graph.first[unit + 1])
        lined_up = _line_up(graph, label[cells], tables.locked[cells])
        if lined_up is None:
            return None
        wrong[cells] |= (lined_up != label[cells]) | ~(graph.allowed[lined_up] | tables.locked[cells])
        label[cells] = lined_up
    clashes, pci = np.zeros(len(label)), tables.plan(label).pci
    for layer in layers(network):
        row, other = layer.hard.nonzero()
        clashes += np.bincount(row[(pci[row] - pci[other]) % layer.modulus == 0], minlength=len(label))
    trouble = np.bincount(tables.owner, clashes[tables.order] + len(label) * wrong)[: tables.units]
    # Those with few clashes go first and keep their PCIs, which leaves few to change.
    order = np.lexsort((-np.diff(graph.same_start[graph.first]), np.minimum(trouble, len(label))))
    state = tables.state(label, rng)
    return state if _place_all(run, tables, state, order[trouble[order] > 0], HEAVIEST) else None


def _line_up(graph: Graph, label: Ints, locked: Bools) -> Ints | None:
    """Labels in a run that holds the locked ones, and as many others as it can; None if no such run is allowed."""
    places = np.arange(len(label))
    if locked.any():
        bases = [int(label[locked][0] - place) for place in (places if graph.permute else places[locked][:1])]
    else:
        bases = [max(int(label.min() if graph.permute else label[0]), graph.low)]
    for base in sorted(bases, key=lambda base: -np.isin(label, base + places).sum()):
        run = base + places
        if graph.permute:
            spare, run = set(run.tolist()), np.full(len(label), -1)
            for place in np.argsort(~locked, kind="stable"):
                if label[place] in spare:
                    run[place] = label[place]
                    spare.remove(label[place])
            run[run < 0] = sorted(spare)
        if not locked.any() or (np.array_equal(run[locked], label[locked]) and graph.allowed[run[~locked]].all()):
            return run
    return None


def _place_all(run: Run[Network], tables: Tables, state: State, units: Ints, keep: int) -> bool:
    """Place these units, and then those that stand in the way of the user's rules, which may stay broken."""
    fines = fines_at(tables, state)
    for _ in range(_RULE_ROUNDS):
        if not _place_each(run, tables, state, fines, units, keep):
            return False
        if fines is None or not fines.tally[BROKEN]:
            break
        rng = np.random.default_rng(state.random)
        cells = fines.in_the_way(state.label, np.flatnonzero(~tables.locked), rng)
        units = rng.permutation(np.unique(tables.owner[cells]))
    return True


def _place_each(run: Run[Network], tables: Tables, state: State, fines: Fines | None, units: Ints, keep: int) -> bool:
    """Under an iteration limit, an iteration allows as many placements as there are units."""
    queue, weight = np.resize(np.r_[units, 0], tables.units + 1), np.r_[np.ones(tables.units, int), _IMMOVABLE]
    placed = ~np.isin(np.arange(tables.units + 1), units)
    ends = np.array([0, len(units)])
    for steps in count(_STEPS_A_SLICE, _STEPS_A_SLICE):
        _place(tables.ties, state, fines, queue, ends, placed, weight, keep, _STEPS_A_SLICE)
        # However little time is left, every unit is tried, with steps to spare for evictions.
        if ends[0] == ends[1] or (steps > 2 * len(units) and run.progress(steps // tables.units) >= 1):
            break
    return bool(ends[0] == ends[1])


@lean_kernel
def _place(
    graph: Graph,
    state: State,
    fines: Fines | None,
    queue: Ints,
    ends: Ints,
    placed: Bools,
    weight: Ints,
    keep: int,
    steps: int,
) -> None:
    """`queue` is a ring from ends[0] to ends[1]. `keep` is the reward for a live PCI."""
    for _ in range(steps):
        if ends[0] == ends[1]:
            return
        unit = queue[ends[0] % len(queue)]
        ends[0] += 1
        vary = weight[unit] > 1
        if fines is not None and fines.tally[BROKEN] and below(state.random, 2):
            vary = True
        arrange(graph, state, unit, vary)
        base = _lightest(graph, state, fines, unit, placed, weight, keep)
        if base < 0:
            weight[unit] += 1
            queue[ends[1] % len(queue)] = unit
            ends[1] += 1
            continue
        placed[unit] = True
        weight[unit] += state.holder[base] > 0
        for cell in range(graph.first[unit], graph.first[unit + 1]):
            label = base + state.offset[cell]
            move(graph, state, fines, cell, label)
            for pair in range(graph.same_start[cell], graph.same_start[cell + 1]):
                if state.label[graph.same_cell[pair]] == label and graph.same_weight[pair] >= HARD:
                    _evict(graph.unit_of[graph.same_cell[pair]], queue, ends, placed)
            for pair in range(graph.mod_start[cell], graph.mod_start[cell + 1]):
                for layer in range(graph.column.shape[1]):
                    equal = graph.column[state.label[graph.mod_cell[pair]], layer] == graph.column[label, layer]
                    if equal and graph.mod_weight[pair, layer] >= HARD:
                        _evict(graph.unit_of[graph.mod_cell[pair]], queue, ends, placed)


@lean_kernel(forceinline=True)
def _evict(unit: int, queue: Ints, ends: Ints, placed: Bools) -> None:
    if placed[unit]:
        placed[unit] = False
        queue[ends[1] % len(queue)] = unit
        ends[1] += 1


@lean_kernel
def _lightest(
    graph: Graph, state: State, fines: Fines | None, unit: int, placed: Bools, weight: Ints, keep: int
) -> int:
    """The base with the lightest holders, whose weight is left in `holder`, and among those the cheapest; or -1."""
    price, held = state.price, state.holder
    for base in range(graph.high):
        price[base] = held[base] = 0
    if fines is not None:
        assess_unit(graph, state, fines, unit)
        mildest = np.inf
        for base in range(graph.high):
            mildest = min(mildest, fines.toll[base])
        for base in range(graph.high):
            held[base] = round(_RULE_WEIGHT * (fines.toll[base] - mildest))
    for pair in range(graph.inner_start[unit], graph.inner_start[unit + 1]):
        apart = state.offset[graph.inner[pair, 0]] - state.offset[graph.inner[pair, 1]]
        if graph.inner[pair, 3] >= HARD and apart % graph.inner[pair, 2] == 0:
            return -1
    for cell in range(graph.first[unit], graph.first[unit + 1]):
        offset = state.offset[cell]
        if graph.old[cell] >= 0:
            price[graph.old[cell] - offset] -= keep
        for pair in range(graph.shuffle_start[cell], graph.shuffle_start[cell + 1]):
            price[graph.shuffle_label[pair] - offset] += SHUFFLE
        for pair in range(graph.same_start[cell], graph.same_start[cell + 1]):
            other = graph.same_cell[pair]
            if placed[graph.unit_of[other]] and graph.same_weight[pair] >= HARD:
                held[state.label[other] - offset] += weight[graph.unit_of[other]]
            elif placed[graph.unit_of[other]]:
                price[state.label[other] - offset] += graph.same_weight[pair]
        for pair in range(graph.mod_start[cell], graph.mod_start[cell + 1]):
            other = graph.mod_cell[pair]
            for layer in range(graph.column.shape[1]):
                if graph.mod_weight[pair, layer] >= HARD and placed[graph.unit_of[other]]:
                    for base in range(graph.high):
                        if graph.column[base + offset, layer] == graph.column[state.label[other], layer]:
                            held[base] += weight[graph.unit_of[other]]
    if graph.anchor[unit] >= 0:
        base = pinned_base(graph, state, unit)
        return base if base >= 0 and held[base] < _IMMOVABLE else -1
    size, best, least, cheapest, ties = graph.first[unit + 1] - graph.first[unit], -1, _IMMOVABLE - 1, NEVER, 0
    for lowest in range(graph.low, graph.low + graph.period):
        by_residue = unit_cost(graph, state, unit, lowest)
        for base in range(lowest, graph.high, graph.period):
            if graph.room[base] < size or held[base] > least:
                continue
            # Costs would lead evictions in circles, so a unit that has often been stuck no longer looks at them.
            cost = by_residue + price[base] if weight[unit] < 8 else 0
            if held[base] < least or cost < cheapest:
                least, cheapest, ties = held[base], cost, 0
            if cost == cheapest:
                ties += 1
                if below(state.random, ties) == 0:
                    best = base
    return best
