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
from cellopt.instances.pci.andrade import read_andrade
from cellopt.instances.pci.pieces import piece, ties, tighten
from cellopt.instances.pci.plans import plan_table, read_plan
from cellopt.instances.pci.presets import PRESETS
from cellopt.instances.pci.sheet import SHEETS
from cellopt.instances.pci.tables import TABLES, build_network
from cellopt.instances.pci.to_tables import to_tables
from cellopt.models.pci import Network, Settings
from cellopt.runners.extending import bounding, formulation, heuristic, problem
from cellopt.runners.pictures.pci import details, pictures
from cellopt.runners.problems.pci.auto import auto, best_bound

problem(
    "pci",
    summary="physical cell identities for LTE and 5G, with the fewest collisions, confusions and mod-q conflicts",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_andrade,
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    best_certified_bound=sdp,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    tighten=tighten,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: dict(
        zip(network.cells, np.where(network.locked, -1, np.cumsum(~network.locked) - 1).tolist())
    ),
    best_bound=best_bound,
    pictures=pictures,
    details=details,
    break_ties=settle,
)(Network)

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
