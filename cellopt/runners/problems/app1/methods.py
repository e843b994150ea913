from cellopt.formulations.app.exact import app1, cover, native
from cellopt.formulations.app.reach import reach
from cellopt.formulations.base import Formulation
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.app.tabu import tabu
from cellopt.runners.extending import formulation, heuristic
from cellopt.runners.problems.app1.auto import auto, best_bound
from cellopt.runners.registry import add_hooks


def register(name: str, own_model: Formulation) -> None:
    """What `app1` and `app2` share."""
    add_hooks(
        name,
        neighbourhoods=NEIGHBOURHOODS,
        items=lambda network: {antenna: place for place, antenna in enumerate(network.antennas)},
        best_bound=best_bound,
    )
    for model in (own_model, cover, native, reach):
        formulation(name, model.name)(model)
    heuristic(name, "tabu", summary="the thesis's tabu search, with its two modes", knows_rules=False)(tabu)
    heuristic(name, "anneal", summary="simulated annealing on every thread, with a price on each limit")(anneal)
    heuristic(name, "auto", summary="a proof where one is in reach, and otherwise annealing")(auto)


register("app1", app1)
