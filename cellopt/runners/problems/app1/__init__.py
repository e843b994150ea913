from functools import partial

from cellopt.engine.run import Method
from cellopt.formulations.app.exact import app1, cover, native
from cellopt.formulations.app.reach import reach
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.app.tabu import tabu
from cellopt.instances.app.plans import plan_table, read_plan
from cellopt.instances.app.presets import PRESETS
from cellopt.instances.app.tables import TABLES, build_network
from cellopt.models.app import Network, Settings
from cellopt.runners.pictures.app import details, pictures
from cellopt.runners.problems.app1.auto import auto, best_bound
from cellopt.runners.registry import Problem

PROBLEM = Problem(
    name="app1",
    summary="antenna positioning: which antennas, at what power, if all share one channel",
    settings=Settings,
    tables=TABLES,
    build=partial(build_network, Network),
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    formulations=[app1, cover, native, reach],
    heuristics=[
        Method("tabu", "the thesis's tabu search, with its two modes", tabu),
        Method("anneal", "simulated annealing on every thread, with a price on each limit", anneal),
        Method("auto", "a proof where one is in reach, and otherwise annealing", auto),
    ],
    neighbourhoods=NEIGHBOURHOODS,
    best_bound=best_bound,
    pictures=pictures,
    details=details,
)
