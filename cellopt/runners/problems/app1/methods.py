from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cellopt.errors import Unsupported
from cellopt.formulations.app.exact import app1, cover, native
from cellopt.formulations.app.reach import reach
from cellopt.formulations.base import Built, Formulation
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.app.spectrum import fit_spectrum, without_spectrum
from cellopt.heuristics.app.tabu import tabu
from cellopt.models.app import Network
from cellopt.runners.extending import formulation, heuristic
from cellopt.runners.problems.app1.auto import auto, best_bound
from cellopt.runners.registry import add_hooks


def _built(build: Callable[[Network], Built], network: Network) -> Built:
    if network.settings.channels is not None:
        raise Unsupported("the models assign no channels; set channels=none, or call solve on the instance itself")
    return build(network)


def register(name: str, own_model: Formulation) -> None:
    """What `app1` and `app2` share."""
    add_hooks(
        name,
        neighbourhoods=NEIGHBOURHOODS,
        items=lambda network: {antenna: place for place, antenna in enumerate(network.antennas)},
        best_bound=best_bound,
        prepare=without_spectrum,
        finish=fit_spectrum,
    )
    for model in (own_model, cover, native, reach):
        formulation(name, model.name)(replace(model, build=partial(_built, model.build)))
    heuristic(name, "tabu", summary="the thesis's tabu search, with its two modes", knows_rules=False)(tabu)
    heuristic(name, "anneal", summary="simulated annealing on every thread, with a price on each limit")(anneal)
    heuristic(name, "auto", summary="a proof where one is in reach, and otherwise annealing")(auto)


register("app1", app1)
