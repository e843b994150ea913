"""The moves that annealing draws. Each fills rows of (antenna, other antenna, new value), and returns how many."""

from typing import NamedTuple

import numpy as np

from cellopt.engine.rng import below, uniform
from cellopt.heuristics.app.kernels import Radio, State
from cellopt.kernels import kernel
from cellopt.models.app import Network
from cellopt.models.base import Bools, Ints

MOST_CHANGES = 24
_NEIGHBOURS = 24


class Choices(NamedTuple):
    """span[antenna]: its lowest and highest allowed level. near[antenna]: those that it overlaps most, first.

    A user's rule can forbid a level within the span.
    """

    span: Ints
    near: Ints
    site_of: Ints
    gaps: Ints
    allowed: Bools


def choices(network: Network) -> Choices:
    allowed, overlap = network.allowed, network.overlap.toarray()
    span = np.column_stack([allowed.argmax(axis=1), allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)])
    area = np.diff(network.reach.indptr)
    likeness = overlap / np.maximum(area[:, None] + area - overlap, 1) - np.eye(len(area))
    near = np.argsort(-likeness, axis=1, kind="stable")[:, : max(min(_NEIGHBOURS, len(area) - 1), 1)]
    gaps = np.array([gap for gap, budget in enumerate(network.budgets, 1) if budget], dtype=np.int64)
    return Choices(span, np.ascontiguousarray(near), network.site_of.astype(np.int64), gaps, allowed.copy())


@kernel
def allowed_towards(allowed: Bools, antenna: int, level: int, step: int) -> int:
    """The first allowed level from this one on, in steps of 1 or -1. The level is within the antenna's span."""
    while not allowed[antenna, level]:
        level += step
    return level


@kernel
def propose_levels(state: State, moves: Choices, random: Ints, changes: Ints) -> int:
    """One antenna to a near or any level; two neighbours at once; one for another; or one site for another."""
    level, span, kind = state.level, moves.span, uniform(random)
    antenna = below(random, len(level)) if kind < 0.1 else _active(level, random)
    other = moves.near[antenna, below(random, 1 + below(random, moves.near.shape[1]))]
    size = 1
    changes[0, 0], changes[0, 2] = antenna, level[antenna] + 2 * below(random, 2) - 1
    if kind < 0.25:
        changes[0, 2] = span[antenna, 0] + below(random, span[antenna, 1] - span[antenna, 0] + 1)
    elif kind < 0.55:
        size = 2
        changes[1, 0], changes[1, 2] = other, level[other] + 2 * below(random, 2) - 1
        if level[other] == 0:
            changes[0, 2], changes[1, 2] = 0, level[antenna] if below(random, 2) else 1 + below(random, span[other, 1])
    elif kind < 0.58:
        size, closing, opening = 0, moves.site_of[antenna], moves.site_of[other]
        for each in range(len(level)):
            if size < MOST_CHANGES and (moves.site_of[each] == closing or moves.site_of[each] == opening):
                changes[size, 0] = each
                changes[size, 2] = 0 if moves.site_of[each] == closing else level[each] or level[antenna]
                size += 1
    differs = False
    for k in range(size):
        each = changes[k, 0]
        wanted = min(max(changes[k, 2], span[each, 0]), span[each, 1])
        changes[k, 2] = allowed_towards(moves.allowed, each, wanted, 1 if wanted > level[each] else -1)
        differs |= changes[k, 2] != level[each]
    return size if differs else 0


@kernel
def propose_separation(radio: Radio, state: State, moves: Choices, random: Ints, changes: Ints) -> int:
    """Change a pair that is separated, or separate a pixel's server from its loudest interferer."""
    level, separation = state.level, state.separation
    i, j, kind = _active(level, random), -1, uniform(random)
    gap = moves.gaps[below(random, len(moves.gaps))]
    if kind < 0.45:
        seen = 0
        for other in range(len(level)):
            if level[other] and separation[i, other]:
                seen += 1
                j = other if below(random, seen) == 0 else j
        gap = 0 if j >= 0 and separation[i, j] == gap else gap
    elif kind < 0.55:
        j = moves.near[i, below(random, moves.near.shape[1])]
    else:
        first, heard, ratio = radio.by_pixel
        links = radio.by_antenna.ends
        for _ in range(30 if len(links) else 0):
            n = links[below(random, len(links)), 0]
            if radio.weight[n] > 0 and state.margin[n, 1] > state.margin[n, 0]:
                i, loudest = state.top[n, 0], 0.0
                for k in range(first[n], first[n + 1]):
                    other = heard[k, 0]
                    power = radio.mw[other, level[other]] * ratio[k] * radio.leak[separation[i, other]]
                    if other != i and power > loudest:
                        j, loudest = other, power
                break
        gap = moves.gaps[-1] if j >= 0 and separation[i, j] else gap
    changes[0, 0], changes[0, 1], changes[0, 2] = i, j, gap
    return int(j >= 0 and j != i and level[i] > 0 and level[j] > 0 and separation[i, j] != gap)


@kernel
def _active(level: Ints, random: Ints) -> int:
    """An active antenna, unless hardly any is."""
    antenna = below(random, len(level))
    for _ in range(50):
        if level[antenna]:
            break
        antenna = below(random, len(level))
    return antenna
