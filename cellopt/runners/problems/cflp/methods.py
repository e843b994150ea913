from functools import partial

from cellopt.bounds.cflp.lagrange import lagrange
from cellopt.formulations.cflp.chain import chain
from cellopt.formulations.cflp.linking import strong, weak
from cellopt.formulations.cflp.native import native
from cellopt.formulations.cflp.thesis import big_m, binary, mixed
from cellopt.heuristics.cflp.anneal import anneal
from cellopt.heuristics.cflp.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.cflp.slope_scaling import slope_scaling
from cellopt.runners.extending import bounding, formulation, heuristic
from cellopt.runners.problems.cflp.auto import auto, best_bound
from cellopt.runners.registry import add_hooks

add_hooks(
    "cflp",
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: dict(zip(network.facilities, network.location_of.tolist())),
    best_bound=best_bound,
)

for model in (weak, strong, binary, big_m, mixed, chain, native):
    formulation("cflp", model.name)(model)

search = partial(heuristic, "cflp", knows_rules=False)
search("slope-scaling", summary="the thesis's dynamic slope scaling (5.3), with a repair")(slope_scaling)
search("anneal", summary="local search that opens, closes and swaps facilities, on every thread")(anneal)
search("auto", summary="search and a Lagrangian bound, then chain, or lns where that is too big")(auto)

proof = partial(bounding, "cflp")
proof("lagrange", summary="Lagrangian bound on the assignment rows, with no solver")(lagrange)
