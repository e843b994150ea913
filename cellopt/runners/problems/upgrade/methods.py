from functools import partial

from cellopt.formulations.upgrade.exact import exact
from cellopt.formulations.upgrade.milp import milp, shannon
from cellopt.heuristics.upgrade.anneal import anneal, greedy
from cellopt.heuristics.upgrade.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.upgrade.thesis import repaired_milp, swap, two_step
from cellopt.runners.extending import formulation, heuristic
from cellopt.runners.problems.upgrade.auto import auto
from cellopt.runners.registry import add_hooks

add_hooks(
    "upgrade",
    neighbourhoods=NEIGHBOURHOODS,
    items=lambda network: {location: place for place, location in enumerate(network.locations)},
    repaired={milp.name: repaired_milp},
    best_bound=auto,
)

for model in (milp, shannon, exact):
    formulation("upgrade", model.name)(model)

search = partial(heuristic, "upgrade", knows_rules=False)
search("swap", summary="the thesis's greedy search with the swap neighbourhood")(swap)
search("two-step", summary="the thesis's greedy search with the two-step acceptance")(two_step)
search("greedy", summary="construction: the most relief for its cost first")(greedy)
heuristic("upgrade", "anneal", summary="simulated annealing on every thread")(anneal)
heuristic("upgrade", "auto", summary="greedy and annealing, with the cuts of exact to prove the optimum")(auto)
