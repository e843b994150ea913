from cellopt.engine.run import Method
from cellopt.formulations.mpco.cumulative import cumulative
from cellopt.formulations.mpco.f1 import f1
from cellopt.formulations.mpco.f2 import f2
from cellopt.formulations.mpco.native import native
from cellopt.heuristics.mpco.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.mpco.tabu import greedy, tabu
from cellopt.instances.mpco.orlib import read_set_covering
from cellopt.instances.mpco.plans import plan_table, read_plan
from cellopt.instances.mpco.presets import PRESETS
from cellopt.instances.mpco.tables import TABLES, build_network
from cellopt.models.mpco import Settings
from cellopt.runners.pictures.mpco import details, pictures
from cellopt.runners.problems.mpco.auto import auto, tabu_from_lp
from cellopt.runners.registry import Problem

PROBLEM = Problem(
    name="mpco",
    summary="least pilot power that covers every point, with overlap for handover",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_set_covering,
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    formulations=[f1, f2, cumulative, native],
    heuristics=[
        Method("greedy", "construction: the better of lowering from full power and raising from the least", greedy),
        Method("tabu", "the paper's tabu search from full power, then rounds with longer lists", tabu),
        Method("tabu-lp", "the same search, from the LP optimum rounded up", tabu_from_lp),
        Method("auto", "cumulative on the rows that matter, shrunk by reduced costs, with a search alongside", auto),
    ],
    neighbourhoods=NEIGHBOURHOODS,
    best_bound=auto,
    pictures=pictures,
    details=details,
)
