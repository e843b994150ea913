from functools import partial

from cellopt.formulations.mpco.cumulative import cumulative
from cellopt.formulations.mpco.f1 import f1
from cellopt.formulations.mpco.f2 import f2
from cellopt.formulations.mpco.native import native
from cellopt.heuristics.mpco.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.mpco.tabu import greedy, tabu
from cellopt.runners.extending import formulation, heuristic
from cellopt.runners.problems.mpco.auto import auto, tabu_from_lp
from cellopt.runners.registry import add_hooks

add_hooks(
    "mpco",
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: {cell: place for place, cell in enumerate(network.cells)},
    best_bound=auto,
)

for model in (f1, f2, cumulative, native):
    formulation("mpco", model.name)(model)

search = partial(heuristic, "mpco", knows_rules=False)
search("greedy", summary="construction: the better of lowering from full power and raising from the least")(greedy)
search("tabu", summary="the paper's tabu search from full power, then rounds with longer lists")(tabu)
search("tabu-lp", summary="the same search, from the LP optimum rounded up")(tabu_from_lp)
heuristic(
    "mpco", "auto", summary="cumulative on the rows that matter, shrunk by reduced costs, with a search alongside"
)(auto)
