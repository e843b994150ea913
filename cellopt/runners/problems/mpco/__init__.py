from functools import partial

from cellopt.formulations.mpco.cumulative import cumulative
from cellopt.formulations.mpco.f1 import f1
from cellopt.formulations.mpco.f2 import f2
from cellopt.formulations.mpco.native import native
from cellopt.heuristics.mpco.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.mpco.tabu import greedy, tabu
from cellopt.instances.mpco.orlib import read_set_covering
from cellopt.instances.mpco.pieces import piece, ties, to_tables
from cellopt.instances.mpco.plans import plan_table, read_plan
from cellopt.instances.mpco.presets import PRESETS
from cellopt.instances.mpco.sheet import SHEETS
from cellopt.instances.mpco.tables import TABLES, build_network
from cellopt.models.mpco import Network, Settings
from cellopt.runners.extending import formulation, heuristic, problem
from cellopt.runners.pictures.mpco import details, pictures
from cellopt.runners.problems.mpco.auto import auto, tabu_from_lp

problem(
    "mpco",
    summary="least pilot power that covers every point, with overlap for handover",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_set_covering,
    presets=PRESETS,
    sheets=SHEETS,
    read_plan=read_plan,
    plan_table=plan_table,
    to_tables=to_tables,
    ties=ties,
    piece=piece,
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: {cell: place for place, cell in enumerate(network.cells)},
    best_bound=auto,
    pictures=pictures,
    details=details,
)(Network)

for model in (f1, f2, cumulative, native):
    formulation("mpco", model.name)(model)

search = partial(heuristic, "mpco", knows_rules=False)
search("greedy", summary="construction: the better of lowering from full power and raising from the least")(greedy)
search("tabu", summary="the paper's tabu search from full power, then rounds with longer lists")(tabu)
search("tabu-lp", summary="the same search, from the LP optimum rounded up")(tabu_from_lp)
heuristic(
    "mpco", "auto", summary="cumulative on the rows that matter, shrunk by reduced costs, with a search alongside"
)(auto)
