from functools import partial

from cellopt.bounds.fap.infeasibility import explain
from cellopt.bounds.fap.sdp import recompute_sdp, sdp
from cellopt.bounds.fap.windows.certificates import recompute_pieces
from cellopt.bounds.fap.windows.methods import colgen, decompose
from cellopt.formulations.fap.clique import clique
from cellopt.formulations.fap.mifap1 import mifap1
from cellopt.formulations.fap.mifap2 import mifap2
from cellopt.formulations.fap.native import native
from cellopt.formulations.fap.tables import tables
from cellopt.heuristics.fap.anneal import anneal
from cellopt.heuristics.fap.atsa import atsa
from cellopt.heuristics.fap.dsatur import dsatur
from cellopt.heuristics.fap.neighbourhoods import NEIGHBOURHOODS
from cellopt.runners.extending import bounding, formulation, heuristic
from cellopt.runners.problems.fap.auto import auto, best_bound, best_certified_bound
from cellopt.runners.problems.fap.tighten import tighten
from cellopt.runners.registry import add_hooks

add_hooks(
    "fap",
    tighten=tighten,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: {cell: place for place, cell in enumerate(network.cells)},
    best_certified_bound=best_certified_bound,
    best_bound=best_bound,
    explain=explain,
)

for model in (mifap1, mifap2, clique, native, tables):
    formulation("fap", model.name)(model)

search = partial(heuristic, "fap", knows_rules=False)
search("dsatur", summary="construction: the most constrained TRX first, on its cheapest channel")(dsatur)
search("atsa", summary="the thesis's adaptive tabu search")(atsa)
search("anneal", summary="simulated annealing on every thread", knows_rules=True)(anneal)
search("auto", summary="search, then an exact model where one can close the gap, with a bound alongside")(auto)

proof = partial(bounding, "fap")
proof("sdp", summary="a bound from the semidefinite relaxation, with cuts", recompute=recompute_sdp)(sdp)
proof("colgen", summary="a bound by column generation for MIFAP2", recompute=recompute_pieces)(colgen)
proof("decompose", summary="that bound on subnetworks that share the costs", recompute=recompute_pieces)(decompose)
