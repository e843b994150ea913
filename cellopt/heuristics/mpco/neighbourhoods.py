"""Parts for large-neighbourhood search: a few neighbouring cells, with all others held at their power."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.formulations.mpco.cumulative import cumulative
from cellopt.heuristics.mpco.tabu import greedy
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.mpco import READ_ERROR, Network, Plan


def around_any_cell(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return grow(network.shared_points, int(rng.integers(len(network.cells))), size, rng)


def around_a_loud_cell(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """The first cell is drawn by its power, and the others by their overlap requirements."""
    first = int(np.argmax(plan.power * rng.random(len(network.cells))))
    ties = sparse.csr_array((network.overlap, tuple(network.pairs.T)), network.shared_points.shape)
    return grow((ties + ties.T + 1e-3 * network.shared_points).tocsr(), first, size, rng)


def restrict(network: Network, plan: Plan, cells: Ints) -> Part:
    """Points that held cells cover need no cover, and an overlap with a held cell becomes a least power."""
    cells = np.sort(cells)
    free = np.isin(np.arange(len(network.cells)), cells)
    covers = network.power <= plan.power[network.cell] * (1 + READ_ERROR)
    required = network.required.copy()
    required[network.point[covers & ~free[network.cell]]] = False
    links, inside = free[network.cell], free[network.pairs].all(axis=1)
    points, point = np.unique(network.point[links], return_inverse=True)
    part = replace(
        network,
        cells=tuple(network.cells[i] for i in cells),
        points=tuple(network.points[j] for j in points.tolist()),
        cell=np.searchsorted(cells, network.cell[links]),
        point=point,
        power=network.power[links],
        pairs=np.searchsorted(cells, network.pairs[inside]),
        overlap=network.overlap[inside],
        min_power=_least_powers(network, free, covers)[cells],
        max_power=network.max_power[cells],
        required=required[points],
        point_xy=network.point_xy[points],
        cell_xy=network.cell_xy[cells],
        azimuth=network.azimuth[cells],
    )

    def merge(whole: Plan, share: Plan) -> Plan:
        power = whole.power.copy()
        power[cells] = share.power
        return Plan(power)

    return Part(part, Plan(plan.power[cells]), merge)


def _least_powers(network: Network, free: Bools, covers: Bools) -> Floats:
    least, first = network.min_power.copy(), network.first_link
    across = free[network.pairs].sum(axis=1) == 1
    for (a, b), overlap in zip(network.pairs[across], network.overlap[across]):
        i, held = (a, b) if free[a] else (b, a)
        mine, theirs = slice(first[i], first[i + 1]), slice(first[held], first[held + 1])
        shared = np.isin(network.point[mine], network.point[theirs][covers[theirs]])
        least[i] = max(least[i], network.power[mine][shared][overlap - 1])
    return least


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: len(network.cells),
    choices={"neighbours": around_any_cell, "loud cell": around_a_loud_cell},
    restrict=restrict,
    construct=greedy,
    formulation=cumulative,
    first_size=12,
)
