"""Renamings of classes and of PCIs that leave the objective as it is, and bring a plan nearer the live one."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from cellopt.heuristics.pci.tables import Tables
from cellopt.models.base import Floats, Ints
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan
from cellopt.models.pci.layers import layers, period, ruled_pcis, shuffle_pcis

_MOST_CLASSES = 30


def align_classes(tables: Tables, label: Ints) -> Ints:
    """Rename the classes of each group of cells that no cost ties to the rest, so that most can keep their PCIs."""
    graph, count = tables.residues, len(label)
    Q, live = graph.period, graph.old >= 0
    if not live.any() or period(tables.network) != Q or not graph.room[graph.low : graph.high].all():
        return label
    ties = sparse.csr_array((np.ones(len(graph.mod_cell)), graph.mod_cell.astype(int), graph.mod_start), (count,) * 2)
    moving = np.arange(graph.first[-1])
    ties += sparse.csr_array((np.ones(len(moving)), (moving, graph.first[tables.owner[moving]])), ties.shape)
    _, group = connected_components(ties, directed=False)
    own, old, aligned = (label.astype(int) - graph.low) % Q, (graph.old - graph.low) % Q, label.copy()
    for cells in pd.Series(group).groupby(group).indices.values():
        if len(cells) == 1 or tables.locked[cells].any():
            continue
        known = cells[live[cells]]
        if len(tables.moduli) == 1 and tables.largest == 1:
            agree = np.bincount(own[known] * Q + old[known], minlength=Q * Q).reshape(Q, Q)
            aligned[cells] = graph.low + linear_sum_assignment(agree, maximize=True)[1][own[cells]]
        else:
            # Under several moduli, or with runs of PCIs, only a rotation is sure to cost nothing.
            turn = np.bincount((old[known] - own[known]) % Q, minlength=Q).argmax()
            base = np.minimum.reduceat(label[moving], graph.first[:-1]).astype(int)[tables.owner[cells]]
            aligned[cells] = label[cells] - base + graph.low + (base - graph.low + turn) % Q
    return aligned


def rename_pcis(network: Network, plan: Plan) -> Plan:
    """The best renaming of PCIs within their classes, and of classes of one size. A tight range needs it."""
    pcis = np.setdiff1d(network.pcis, ruled_pcis(network))
    if network.locked.any() or network.blocks or not len(pcis):
        return plan
    count, Q = len(network.cells), period(network)
    live = np.flatnonzero(network.old != UNASSIGNED)
    worth = sparse.csr_array((np.ones(len(live)), (live, network.old[live])), (count, SAME))
    holders = sparse.csr_array((np.ones(count), (plan.pci, np.arange(count))), (SAME, count))
    gain = (holders @ (worth - (count + 1.0) * shuffle_pcis(network))).toarray()
    classes = [pcis[pcis % Q == c] for c in np.unique(pcis % Q)]
    exchangeable = len(layers(network)) == 2 and len(classes) <= _MOST_CLASSES and len(pcis) == len(network.pcis)
    totals = np.full((len(classes),) * 2, -np.inf)
    for c, d in product(range(len(classes)), repeat=2):
        if c == d or (exchangeable and len(classes[c]) == len(classes[d])):
            totals[c, d] = gain[classes[c], _matched(gain, classes[c], classes[d])].sum()
    renamed = np.arange(SAME)
    for c, d in zip(*linear_sum_assignment(totals, maximize=True)):
        renamed[classes[c]] = _matched(gain, classes[c], classes[d])
    return Plan(renamed[plan.pci])


def _matched(gain: Floats, pcis: Ints, names: Ints) -> Ints:
    return names[linear_sum_assignment(gain[np.ix_(pcis, names)], maximize=True)[1]]
