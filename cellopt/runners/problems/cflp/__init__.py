from functools import partial

from cellopt.bounds.cflp.lagrange import lagrange
from cellopt.formulations.cflp.chain import chain
from cellopt.formulations.cflp.linking import strong, weak
from cellopt.formulations.cflp.native import native
from cellopt.formulations.cflp.thesis import big_m, binary, mixed
from cellopt.heuristics.cflp.anneal import anneal
from cellopt.heuristics.cflp.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.cflp.slope_scaling import slope_scaling
from cellopt.instances.cflp.pieces import piece, ties, tighten, to_tables
from cellopt.instances.cflp.plans import plan_table, read_plan
from cellopt.instances.cflp.presets import PRESETS
from cellopt.instances.cflp.published import read_published
from cellopt.instances.cflp.sheet import SHEETS
from cellopt.instances.cflp.tables import TABLES, build_network
from cellopt.models.cflp import Network, Settings
from cellopt.runners.extending import bounding, formulation, heuristic, problem
from cellopt.runners.pictures.cflp import details, pictures
from cellopt.runners.problems.cflp.auto import auto, best_bound

problem(
    "cflp",
    summary="capacitated facility location, with or without the best-server rule",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_published,
    file_settings=("layout", "single_source", "capacity"),
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    tighten=tighten,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: dict(zip(network.facilities, network.location_of.tolist())),
    best_bound=best_bound,
    pictures=pictures,
    details=details,
)(Network)

for model in (weak, strong, binary, big_m, mixed, chain, native):
    formulation("cflp", model.name)(model)

search = partial(heuristic, "cflp", knows_rules=False)
search("slope-scaling", summary="the thesis's dynamic slope scaling (5.3), with a repair")(slope_scaling)
search("anneal", summary="local search that opens, closes and swaps facilities, on every thread")(anneal)
search("auto", summary="search and a Lagrangian bound, then chain, or lns where that is too big")(auto)

proof = partial(bounding, "cflp")
proof("lagrange", summary="Lagrangian bound on the assignment rows, with no solver")(lagrange)
