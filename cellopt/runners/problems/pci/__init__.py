from cellopt.bounds.pci.decompose import decompose
from cellopt.bounds.pci.packing import clique_packing
from cellopt.bounds.pci.sdp import recompute_sdp, sdp
from cellopt.engine.run import Method
from cellopt.formulations.pci.bqp import bqp
from cellopt.formulations.pci.linear import linear
from cellopt.formulations.pci.native import native
from cellopt.formulations.pci.residue import residue
from cellopt.heuristics.pci.anneal import anneal
from cellopt.heuristics.pci.colouring import colouring
from cellopt.heuristics.pci.greedy import greedy
from cellopt.heuristics.pci.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.pci.ties import settle
from cellopt.instances.pci.andrade import read_andrade
from cellopt.instances.pci.plans import plan_table, read_plan
from cellopt.instances.pci.presets import PRESETS
from cellopt.instances.pci.tables import TABLES, build_network
from cellopt.models.pci import Settings
from cellopt.runners.pictures.pci import details, pictures
from cellopt.runners.problems.pci.auto import auto, best_bound
from cellopt.runners.registry import Problem

PROBLEM = Problem(
    name="pci",
    summary="physical cell identities for LTE and 5G, with the fewest collisions, confusions and mod-q conflicts",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_andrade,
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    formulations=[bqp, linear, residue, native],
    heuristics=[
        Method("greedy", "Gui's construction: round the uniform fractional plan, one best step at a time", greedy),
        Method("colouring", "Gui's baseline: colour the graph of collisions and confusions", colouring),
        Method("anneal", "simulated annealing on residues or on PCIs, on every thread", anneal),
        Method("auto", "annealing with bounds alongside, and an exact model where one can close the gap", auto),
    ],
    bounds=[
        Method("packing", "a bound from cliques that have more cells than there are residues", clique_packing),
        Method("decompose", "a bound from clusters of cells, each solved exactly on residues", decompose),
        Method("sdp", "a bound from the semidefinite relaxation of the residues", sdp, recompute=recompute_sdp),
    ],
    best_certified_bound=sdp,
    neighbourhoods=NEIGHBOURHOODS,
    best_bound=best_bound,
    pictures=pictures,
    details=details,
    break_ties=settle,
)
