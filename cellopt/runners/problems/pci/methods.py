from functools import partial

import numpy as np

from cellopt.bounds.pci.decompose import decompose
from cellopt.bounds.pci.packing import clique_packing
from cellopt.bounds.pci.sdp import recompute_sdp, sdp
from cellopt.formulations.pci.bqp import bqp
from cellopt.formulations.pci.linear import linear
from cellopt.formulations.pci.native import native
from cellopt.formulations.pci.residue import residue
from cellopt.formulations.pci.tables import tables
from cellopt.heuristics.pci.anneal import anneal
from cellopt.heuristics.pci.colouring import colouring
from cellopt.heuristics.pci.greedy import greedy
from cellopt.heuristics.pci.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.pci.ties import settle
from cellopt.runners.extending import bounding, formulation, heuristic
from cellopt.runners.problems.pci.auto import auto, best_bound
from cellopt.runners.registry import add_hooks

add_hooks(
    "pci",
    best_certified_bound=sdp,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: dict(
        zip(network.cells, np.where(network.locked, -1, np.cumsum(~network.locked) - 1).tolist())
    ),
    best_bound=best_bound,
    break_ties=settle,
)

for model in (bqp, linear, residue, native, tables):
    formulation("pci", model.name)(model)

search = partial(heuristic, "pci", knows_rules=False)
search("greedy", summary="Gui's construction: round the uniform fractional plan, one best step at a time")(greedy)
search("colouring", summary="Gui's baseline: colour the graph of collisions and confusions")(colouring)
search("anneal", summary="simulated annealing on residues or on PCIs, on every thread", knows_rules=True)(anneal)
search("auto", summary="annealing with bounds alongside, and an exact model where one can close the gap")(auto)

proof = partial(bounding, "pci")
proof("packing", summary="a bound from cliques that have more cells than there are residues")(clique_packing)
proof("decompose", summary="a bound from clusters of cells, each solved exactly on residues")(decompose)
proof("sdp", summary="a bound from the semidefinite relaxation of the residues", recompute=recompute_sdp)(sdp)
