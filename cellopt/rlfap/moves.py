"""The moves of the search. They need no cost tables: a constraint is a band of frequencies around each link."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellopt import kernel
from cellopt.rlfap.network import Network
from cellopt.rlfap.units import Units
from cellopt.toolkit import Bools, Floats, Ints, random_below, random_uniform

# A swap that costs so many temperatures is refused without a draw.
_OUT_OF_REACH = 14.0
# Counting references to the tuples' many arrays would cost more than a move does. These kernels cannot allocate.
_lean_kernel = partial(kernel, _nrt=False, error_model="numpy")


class Bands(NamedTuple):
    """Link i has the bands `start[i]` to `start[i + 1]`. Frequencies are known by their place in the network's.

    While the link is on f, band k charges the link `other[k]` for the frequencies `low[w, f]` to `high[w, f]` - 1,
    where w is `width[k]`. The charge is `sign[k]` times the price of the constraint `rule[k]`.
    The link's bands from k to `alike_until[k]` have the same width.
    """

    start: Ints
    other: Ints
    width: Ints
    alike_until: Ints
    rule: Ints
    sign: Floats
    low: Ints
    high: Ints


class Choices(NamedTuple):
    """The fields of `Units`. `lone[i, f]` is the value that puts a lone link on f, and otherwise -1."""

    lead: Ints
    mate: Ints
    unit_of: Ints
    count: Ints  # type: ignore[assignment]
    place: Ints
    own: Floats
    lone: Ints


class Rivals(NamedTuple):
    """Pairs of lone links with a hard constraint. Pair p has the `bands[start[p] : start[p + 1]]` of `link[p]`."""

    link: Ints
    start: Ints
    bands: Ints


class State(NamedTuple):
    """Each unit's value, each link's frequency, each band's charge, and what each frequency would cost each link.

    The other arrays are room for the moves to work in.
    """

    value: Ints
    at: Ints
    charge: Floats
    cost: Floats
    costs: Floats
    chosen: Ints
    stage: Ints


def bands_of(network: Network, units: Units) -> Bands:
    """An exact distance d is a band of d - 1 that costs, inside a band of d that pays back."""
    rules, frequencies = units.between, network.frequencies
    rule = np.concatenate([np.arange(len(rules)), np.flatnonzero(rules.exact)])
    inner = np.arange(len(rule)) >= len(rules)
    reach, width = np.unique(np.minimum(rules.distance[rule] - inner, np.ptp(frequencies)), return_inverse=True)
    sign = np.where(rules.exact[rule] & ~inner, -1.0, 1.0)
    link, other = np.append(rules.first[rule], rules.second[rule]), np.append(rules.second[rule], rules.first[rule])
    order = np.lexsort((other, np.tile(width, 2), link))
    low = np.searchsorted(frequencies, frequencies - reach[:, None]).astype(np.uint16)
    high = np.searchsorted(frequencies, frequencies + reach[:, None], side="right").astype(np.uint16)
    width, rule = (np.tile(each, 2)[order] for each in (width, rule))
    start = np.searchsorted(link[order], np.arange(len(network.links) + 1))
    kind = link[order] * len(reach) + width
    alike_until = np.searchsorted(kind, kind, side="right")
    # Unsigned indices spare the kernels a test for negative ones.
    indices = (each.astype(np.uint32) for each in (start, other[order], width, alike_until, rule))
    return Bands._make([*indices, np.tile(sign, 2)[order], low, high])


def rivals_of(bands: Bands, units: Units) -> Rivals:
    links = len(units.unit_of)
    link, lone = np.repeat(np.arange(links), np.diff(bands.start)), (units.lead == units.mate)[units.unit_of]
    pair, hard = link * links + bands.other, np.isinf(units.between.cost[bands.rule])
    pairs = np.unique(pair[hard & lone[link] & lone[bands.other] & (link < bands.other)])
    pairs = pairs[~_are_twins(bands, units, link, *np.divmod(pairs, links))]
    theirs = np.flatnonzero(np.isin(pair, pairs))
    theirs = theirs[np.argsort(pair[theirs], kind="stable")]
    start = np.searchsorted(pair[theirs], np.append(pairs, links**2))
    return Rivals._make(each.astype(np.uint32) for each in (pairs // links, start, theirs))


def _are_twins(bands: Bands, units: Units, link: Ints, first: Ints, second: Ints) -> Bools:
    """Whether a swap can change nothing, as for two transceivers of a cell: both have the same bands to all others."""
    links, price = len(units.unit_of), np.minimum(units.between.cost, units.ceiling)
    column = bands.other + links * bands.width.astype(np.int64)
    charge = sparse.csr_array((price[bands.rule], (link, column)), (links, links * max(len(bands.low), 1)))
    differences = sparse.coo_array(charge[first] - charge[second])
    pair, other = differences.row, differences.col % links
    differs = np.isin(np.arange(len(first)), pair[(other != first[pair]) & (other != second[pair])])
    return ~differs & (units.own[units.unit_of[first]] == units.own[units.unit_of[second]]).all(axis=1)


def choices_of(network: Network, units: Units) -> Choices:
    place, lone = np.maximum(network.place_of(units.frequency), 0), np.full(network.allowed.shape, -1)
    unit, value = np.nonzero(units.exists & (units.lead == units.mate)[:, None])
    lone[units.lead[unit], place[units.lead[unit], value]] = value
    return Choices(units.lead, units.mate, units.unit_of, units.count, place.astype(np.uint16), units.own, lone)


def new_state(bands: Bands, choices: Choices) -> State:
    """It is empty until `restart` fills it."""
    value, at = np.zeros_like(choices.count), np.zeros(len(choices.unit_of), dtype=np.uint16)
    most = max(choices.own.shape[1], len(at))
    room = np.zeros(most), np.zeros(most, dtype=np.uint32), np.zeros(len(at), dtype=np.uint8)
    return State(value, at, np.zeros(len(bands.other)), np.zeros(choices.lone.shape), *room)


@_lean_kernel
def restart(bands: Bands, choices: Choices, state: State, value: Ints, price: Floats) -> None:
    """Fill in the state for these values, with a price for each constraint."""
    for i in range(len(state.at)):
        u = choices.unit_of[i]
        state.value[u], state.at[i] = value[u], choices.place[i, value[u]]
    for k in range(len(state.charge)):
        state.charge[k] = bands.sign[k] * price[bands.rule[k]]
    state.cost.fill(0.0)
    for i in range(len(state.at)):
        _charge(bands, state, i, 1.0)


@_lean_kernel(inline="always")
def _charge(bands: Bands, state: State, i: int, times: float) -> None:
    """Add what link i makes the others pay. Bands of one width go together, since short loops are slow."""
    cost, other, charge, first = state.cost, bands.other, state.charge, bands.start[i]
    while first < bands.start[i + 1]:
        last, w = bands.alike_until[first], bands.width[first]
        low, high = bands.low[w, state.at[i]], bands.high[w, state.at[i]]
        if last - first > high - low:
            for f in range(low, high):
                for k in range(first, last):
                    cost[other[k], f] += times * charge[k]
        else:
            for k in range(first, last):
                j, amount = other[k], times * charge[k]
                for f in range(low, high):
                    cost[j, f] += amount
        first = last


@_lean_kernel
def assign(bands: Bands, choices: Choices, state: State, u: int, a: int) -> None:
    state.value[u] = a
    for i in (choices.lead[u], choices.mate[u]):
        if state.at[i] != choices.place[i, a]:
            for times in (-1.0, 1.0):
                _charge(bands, state, i, times)
                state.at[i] = choices.place[i, a]


@_lean_kernel
def sweep(
    bands: Bands, choices: Choices, state: State, units: Ints, temperature: float, greedy: bool, random: Ints
) -> None:
    """Give each of these units any value that costs at most a random allowance more than its own.

    That is slice sampling. If `greedy`, the allowance counts from the unit's cheapest value.
    """
    own, place, cost, costs, within = choices.own, choices.place, state.cost, state.costs, state.chosen
    for unit in units:
        u = np.uint32(unit)
        i, j, count = np.uint32(choices.lead[u]), np.uint32(choices.mate[u]), choices.count[u]
        if i == j and count == cost.shape[1]:
            # Values are then frequencies, and the loop takes a few vector instructions.
            for a in range(count):
                costs[a] = own[u, a] + cost[i, a]
        else:
            for a in range(count):
                costs[a] = own[u, a] + cost[i, place[i, a]]
        for a in range(count if i != j else 0):
            costs[a] += cost[j, place[j, a]]
        limit = costs[state.value[u]]
        for a in range(count if greedy else 0):
            limit = min(limit, costs[a])
        limit -= temperature * np.log(np.float32(random_uniform(random)))
        found = 0
        for a in range(count):
            found += costs[a] <= limit
        if found > 1 or greedy:
            found = 0
            for a in range(count):
                within[np.uint32(found)] = a
                found += costs[a] <= limit
            drawn = random_below(random, found)
            if within[drawn] != state.value[u]:
                assign(bands, choices, state, unit, np.int64(within[drawn]))


@_lean_kernel
def swap(
    bands: Bands, choices: Choices, state: State, rivals: Rivals, tries: int, temperature: float, random: Ints
) -> None:
    """Let rivals trade frequencies, by the Metropolis test. At a site that fills the spectrum, nothing else moves."""
    at, lone, cost, own = state.at, choices.lone, state.cost, choices.own
    for _ in range(tries):
        p = np.uint32(random_below(random, len(rivals.link)))
        i, j = rivals.link[p], bands.other[rivals.bands[rivals.start[p]]]
        f, g, u, v = at[i], at[j], choices.unit_of[i], choices.unit_of[j]
        if lone[i, g] < 0 or lone[j, f] < 0:
            continue
        change = cost[i, g] - cost[i, f] + own[u, lone[i, g]] - own[u, lone[i, f]]
        change += cost[j, f] - cost[j, g] + own[v, lone[j, f]] - own[v, lone[j, g]]
        for place in range(rivals.start[p], rivals.start[p + 1]):
            change -= 2 * _stake(bands, state, rivals.bands[place], f, g)
        if change < _OUT_OF_REACH * temperature and change < -temperature * np.log(random_uniform(random)):
            assign(bands, choices, state, u, lone[i, g])
            assign(bands, choices, state, v, lone[j, f])


@_lean_kernel(inline="always")
def _stake(bands: Bands, state: State, k: int, f: int, g: int) -> float:
    """How much more band k charges if both links are on f than if one is on g."""
    low, high = bands.low[bands.width[k], f], bands.high[bands.width[k], f]
    return state.charge[k] * (int(low <= f < high) - int(low <= g < high))


@_lean_kernel
def exchange(bands: Bands, choices: Choices, state: State, temperature: float, bond: float, random: Ints) -> None:
    """Draw two frequencies, and let each group of lone links on them trade the two, by the Metropolis test.

    Links on different frequencies are in one group, as in a Kempe chain, if meeting would cost them more than `bond`.
    """
    at, lone, cost = state.at, choices.lone, state.cost
    f, g = np.int64(at[random_below(random, len(at))]), np.int64(at[random_below(random, len(at))])
    # 0 is a link that takes no part, 1 one that waits, 2 one that has joined the group, and 3 one that is counted.
    stage, group = state.stage, state.chosen
    for i in range(len(at)):
        stage[i] = (at[i] == f or at[i] == g) and f != g and lone[i, f] >= 0 and lone[i, g] >= 0
    for seed in range(len(at)):
        if stage[seed] != 1:
            continue
        group[0], stage[seed], size, counted, change = seed, 2, 1, 0, 0.0
        while counted < size:
            i = np.int64(group[counted])  # type: ignore[assignment]
            here, there, u = at[i], f + g - at[i], choices.unit_of[i]
            change += cost[i, there] - cost[i, here] + choices.own[u, lone[i, there]] - choices.own[u, lone[i, here]]
            for k in range(bands.start[i], bands.start[i + 1]):
                j = bands.other[k]
                if stage[j]:
                    stake = _stake(bands, state, k, f, g)
                    # Two members keep their distance, so what `cost` charged for it is taken back.
                    if stage[j] == 3:
                        change += 2 * stake if at[j] == here else -2 * stake
                    elif stage[j] == 1 and at[j] == there and stake > bond:
                        group[size], stage[j], size = j, 2, size + 1
            stage[i], counted = 3, counted + 1
        accepted = size > 1 and change < -temperature * np.log(random_uniform(random))
        for member in range(size):
            i = np.int64(group[member])  # type: ignore[assignment]
            stage[i] = 0
            if accepted:
                assign(bands, choices, state, choices.unit_of[i], lone[i, f + g - at[i]])
