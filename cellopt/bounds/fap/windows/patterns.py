"""Pricing: the set of nodes whose prices, less the costs of its pairs, add up to the most.

Prices and costs are whole numbers and no cost is negative, so a node is worth taking only while its gain, its price
less its costs to the nodes taken, is positive. A local search finds good sets, and branch and bound proves the best.
"""

from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Ints

# With no more nodes than this, and no price above that, every sum fits 32 bits.
MOST_NODES, HIGHEST_PRICE = 2**10, 2**20
DEPTH, FLOOR, BEST, FOUND, WORK = range(5)
_NEVER = 2**30
_HEAT = 0.1
_MOST_FOUND = 200


def capped(cost: Ints, price: Ints) -> Ints:
    """A cost above the lower of two prices already keeps the nodes apart."""
    return np.minimum(cost, np.minimum.outer(price, price) + 1).astype(np.int32)


@kernel
def good_sets(cost: Ints, price: Ints, start: Bools, random: Ints, kicks: int) -> Bools:
    """For each node, the best set with it that a local search finds. The best sets of all would be much alike.

    A kick forces a node in or out, and improving flips follow. Mostly, the search goes back if that was a loss.
    """
    count = len(price)
    sets, values = np.zeros((count, count), np.bool_), np.zeros(count, np.int64)
    gain, sign, value = price.astype(np.int32), np.ones(count, np.int32), 0
    for node in range(count):
        value += _flip(cost, gain, sign, node) if start[node] else 0
    kept_gain, kept_sign, kept_value = gain.copy(), sign.copy(), 0
    heat = _HEAT * price.sum() / max(count, 1)
    for _ in range(kicks if count else 0):
        forced, dropping = below(random, count), below(random, 4) == 0
        while dropping and value > 0 and sign[forced] > 0:
            forced = (forced + 1) % count
        value += _flip(cost, gain, sign, forced)
        held, sign[forced] = sign[forced], 0
        value += _descend(cost, gain, sign, random)
        sign[forced] = held
        if held < 0 and gain[forced] < 0:
            value += _flip(cost, gain, sign, forced)
        for node in range(count):
            if sign[node] < 0 and value > values[node]:
                values[node] = value
                for member in range(count):
                    sets[node, member] = sign[member] < 0
        if value >= kept_value + heat * np.log(uniform(random)):
            kept_value = value
            for node in range(count):
                kept_gain[node], kept_sign[node] = gain[node], sign[node]
        else:
            value = kept_value
            for node in range(count):
                gain[node], sign[node] = kept_gain[node], kept_sign[node]
    return sets[values > 0]


@kernel
def _descend(cost: Ints, gain: Ints, sign: Ints, random: Ints) -> int:
    """Make flips while any improves. Always taking the best would miss the sets of many cheap nodes."""
    won = 0
    while True:
        top = np.int32(0)
        for node in range(len(gain)):
            top = max(top, np.int32(sign[node] * gain[node]))
        if top == 0:
            return won
        node, enough = below(random, len(gain)), top * uniform(random) ** 4
        while sign[node] * gain[node] < enough:
            node = node + 1 if node + 1 < len(gain) else 0
        won += _flip(cost, gain, sign, node)


@kernel
def _flip(cost: Ints, gain: Ints, sign: Ints, node: int) -> int:
    """Take the node or drop it, and return the change in value. A sign is 1 for a node that is not taken."""
    way, row = sign[node], cost[node]
    sign[node] = -way
    for other in range(len(gain)):
        gain[other] -= way * row[other]
    return way * gain[node]


class Tree(NamedTuple):
    """A search that can pause. At each depth, `node` and `gain` list `size` candidates; the last `branches` of them
    are still to be tried. `value` is that of the nodes taken above. `status` is indexed by DEPTH and its fellows.

    Every set above the floor is `found`. Once those are many, the floor rises to the best, and only better ones count.

    Exchanging every node with its `mirror` changes no value. So once all sets with one node are seen, its mirror is
    `tried` as well.
    """

    node: Ints
    gain: Ints
    size: Ints
    branches: Ints
    value: Ints
    status: Ints
    found: Bools
    mirror: Ints
    tried: Bools


def new_tree(price: Ints, mirror: Ints, floor: int) -> Tree:
    """A search for a set that is worth more than `floor`. It is by far the quickest with rising prices."""
    count = len(price)
    node, gain = np.zeros((2, count + 2, count), dtype=np.int32)
    size, branches, value = np.zeros((3, count + 2), dtype=np.int64)
    node[0], gain[0], size[0], branches[0] = np.arange(count), price, count, -1
    found, tried = np.zeros((_MOST_FOUND, count), dtype=bool), np.zeros(count, dtype=bool)
    return Tree(node, gain, size, branches, value, np.array([0, floor, floor, 0, 0]), found, mirror, tried)


@kernel
def advance(tree: Tree, cost: Ints, work: int) -> bool:
    """Search for about so many reads of a cost, and say whether the search is over."""
    node, gain, size, branches, value, status = tree.node, tree.gain, tree.size, tree.branches, tree.value, tree.status
    left, scratch = np.empty(cost.size, np.int32), np.empty((5, len(cost)), np.int32)
    depth, until = status[DEPTH], status[WORK] + work
    while depth >= 0 and status[WORK] < until:
        if branches[depth] < 0:
            if value[depth] > status[FLOOR]:
                _record(tree, depth)
            room = status[FLOOR] - value[depth]
            branches[depth] = _cover(cost, node[depth], gain[depth], size[depth], room, left, scratch)
            status[WORK] += size[depth] ** 2 + 100
        if branches[depth] == 0:
            depth -= 1
            continue
        branches[depth] -= 1
        size[depth] -= 1
        taken, kept = node[depth, size[depth]], 0
        if depth == 0 and tree.tried[taken]:
            continue
        for k in range(size[depth]):
            node[depth + 1, kept] = node[depth, k]
            gain[depth + 1, kept] = gain[depth, k] - cost[taken, node[depth, k]]
            kept += (gain[depth + 1, kept] > 0) & (depth > 0 or not tree.tried[node[depth, k]])
        if depth == 0:
            tree.tried[tree.mirror[taken]] = True
        size[depth + 1], branches[depth + 1], value[depth + 1] = kept, -1, value[depth] + gain[depth, size[depth]]
        depth += 1
    status[DEPTH] = depth
    return depth < 0


@kernel
def _record(tree: Tree, depth: int) -> None:
    status, found = tree.status, tree.found[tree.status[FOUND] % _MOST_FOUND]
    found[:] = False
    for above in range(depth):
        found[tree.node[above, tree.size[above]]] = True
    status[BEST], status[FOUND] = max(status[BEST], tree.value[depth]), status[FOUND] + 1
    if status[FOUND] >= _MOST_FOUND // 2:
        status[FLOOR] = status[BEST]


@kernel
def _cover(cost: Ints, node: Ints, gain: Ints, size: int, room: int, flat: Ints, scratch: Ints) -> int:
    """Move to the front candidates that together gain at most `room`, and return how many others there are.

    A clique takes up to t of each member's gain and t of each pair's cost, and so yields at most t. A pair that costs
    its lower gain or more is in no best set, and can serve any number of cliques.
    """
    left, reach, members, nodes, gains = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    pair = flat[: size * size].reshape(size, size)
    for i in range(size):
        left[i], row, own = gain[i], cost[node[i]], gain[i]
        for j in range(size):
            paid = row[np.uint32(node[j])]
            pair[i, j] = np.int32(_NEVER) if paid >= min(own, gain[j]) else paid
    for seed in range(size):
        while 0 < left[seed] <= room:
            t, count = left[seed], 1
            members[0] = seed
            for j in range(size):
                reach[j] = pair[seed, j]
            for i in range(seed + 1, size):
                if reach[i] >= t and left[i] > 0:
                    for j in range(size):
                        reach[j] = min(reach[j], pair[i, j])
                    members[count] = i
                    count += 1
            room -= t
            for a in range(count):
                left[members[a]] -= t
                for b in range(a):
                    pair[members[b], members[a]] -= t
    covered = others = 0
    for i in range(size):
        if left[i] <= 0:
            node[covered], gain[covered] = node[i], gain[i]
            covered += 1
        else:
            nodes[others], gains[others] = node[i], gain[i]
            others += 1
    for i in range(others):
        node[covered + i], gain[covered + i] = nodes[i], gains[i]
    return others
