from functools import partial

from cellopt.formulations.app.exact import app1, cover, native
from cellopt.formulations.app.reach import reach
from cellopt.formulations.base import Formulation
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.neighbourhoods import NEIGHBOURHOODS
from cellopt.heuristics.app.tabu import tabu
from cellopt.instances.app.pieces import piece, ties, tighten, to_tables
from cellopt.instances.app.plans import plan_table, read_plan
from cellopt.instances.app.presets import PRESETS
from cellopt.instances.app.sheet import SHEETS
from cellopt.instances.app.tables import TABLES, build_network
from cellopt.models.app import Network, Settings
from cellopt.runners.extending import formulation, heuristic, problem
from cellopt.runners.pictures.app import details, pictures
from cellopt.runners.problems.app1.auto import auto, best_bound


def register(name: str, kind: type[Network], summary: str, own_model: Formulation) -> None:
    """What `app1` and `app2` share."""
    problem(
        name,
        summary=summary,
        settings=Settings,
        tables=TABLES,
        build=partial(build_network, kind),
        presets=PRESETS,
        sheets=SHEETS,
        read_plan=read_plan,
        plan_table=plan_table,
        to_tables=to_tables,
        ties=ties,
        piece=piece,
        tighten=tighten,
        neighbourhoods=NEIGHBOURHOODS,
        items=lambda network: {antenna: place for place, antenna in enumerate(network.antennas)},
        best_bound=best_bound,
        pictures=pictures,
        details=details,
    )(kind)
    for model in (own_model, cover, native, reach):
        formulation(name, model.name)(model)
    heuristic(name, "tabu", summary="the thesis's tabu search, with its two modes", knows_rules=False)(tabu)
    heuristic(name, "anneal", summary="simulated annealing on every thread, with a price on each limit")(anneal)
    heuristic(name, "auto", summary="a proof where one is in reach, and otherwise annealing")(auto)


register("app1", Network, "antenna positioning: which antennas, at what power, if all share one channel", app1)
