from functools import partial

from cellopt.formulations.upgrade.exact import exact
from cellopt.formulations.upgrade.milp import milp, shannon
from cellopt.heuristics.upgrade.anneal import anneal, greedy
from cellopt.heuristics.upgrade.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.upgrade.thesis import swap, two_step
from cellopt.instances.upgrade.pieces import piece, ties, tighten, to_tables
from cellopt.instances.upgrade.plans import plan_table, read_plan
from cellopt.instances.upgrade.presets import PRESETS
from cellopt.instances.upgrade.sheet import SHEETS
from cellopt.instances.upgrade.tables import TABLES, build_network
from cellopt.models.upgrade import Network, Settings
from cellopt.runners.extending import formulation, heuristic, problem
from cellopt.runners.pictures.upgrade import details, pictures
from cellopt.runners.problems.upgrade.auto import auto

problem(
    "upgrade",
    summary="the cheapest capacity upgrades that leave no cell overloaded",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    tighten=tighten,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: {location: place for place, location in enumerate(network.locations)},
    best_bound=auto,
    pictures=pictures,
    details=details,
)(Network)

for model in (milp, shannon, exact):
    formulation("upgrade", model.name)(model)

search = partial(heuristic, "upgrade", knows_rules=False)
search("swap", summary="the thesis's greedy search with the swap neighbourhood")(swap)
search("two-step", summary="the thesis's greedy search with the two-step acceptance")(two_step)
search("greedy", summary="construction: the most relief for its cost first")(greedy)
heuristic("upgrade", "anneal", summary="simulated annealing on every thread")(anneal)
heuristic("upgrade", "auto", summary="greedy and annealing, with the cuts of exact to prove the optimum")(auto)
