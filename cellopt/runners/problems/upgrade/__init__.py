from cellopt.engine.run import Method
from cellopt.formulations.upgrade.exact import exact
from cellopt.formulations.upgrade.milp import milp, shannon
from cellopt.heuristics.upgrade.anneal import anneal, greedy
from cellopt.heuristics.upgrade.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.upgrade.thesis import swap, two_step
from cellopt.instances.upgrade.plans import plan_table, read_plan
from cellopt.instances.upgrade.presets import PRESETS
from cellopt.instances.upgrade.tables import TABLES, build_network
from cellopt.models.upgrade import Settings
from cellopt.runners.pictures.upgrade import details, pictures
from cellopt.runners.problems.upgrade.auto import auto
from cellopt.runners.registry import Problem

PROBLEM = Problem(
    name="upgrade",
    summary="the cheapest capacity upgrades that leave no cell overloaded",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    formulations=[milp, shannon, exact],
    heuristics=[
        Method("swap", "the thesis's greedy search with the swap neighbourhood", swap),
        Method("two-step", "the thesis's greedy search with the two-step acceptance", two_step),
        Method("greedy", "construction: the most relief for its cost first", greedy),
        Method("anneal", "simulated annealing on every thread", anneal),
        Method("auto", "greedy and annealing, with the cuts of exact to prove the optimum", auto),
    ],
    neighbourhoods=NEIGHBOURHOODS,
    best_bound=auto,
    pictures=pictures,
    details=details,
)
