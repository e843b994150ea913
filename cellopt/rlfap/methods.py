"""Registers the methods, once one is asked for."""

import cellopt
from cellopt.rlfap import formulations, neighbourhoods
from cellopt.rlfap.anneal import anneal
from cellopt.rlfap.auto import auto, best_bound, first_plan
from cellopt.rlfap.dual import dual, recompute
from cellopt.rlfap.evolve import evolve
from cellopt.rlfap.proof import has_toulbar2
from cellopt.toolkit import add_hooks

add_hooks(
    "rlfap",
    neighbourhoods=cellopt.Neighbourhoods(
        count=lambda network: len(network.links),
        choices={"costly": neighbourhoods.around_a_cost, "cluster": neighbourhoods.cluster},
        restrict=neighbourhoods.with_mates_freed,
        construct=first_plan,
        formulation=formulations.TABLES if has_toulbar2() else formulations.NATIVE,
        first_size=10,
    ),
    items=lambda network: {link: place for place, link in enumerate(network.links)},
    best_bound=best_bound,
    best_certified_bound=dual,
)

for model in (formulations.ASSIGNMENT, formulations.PAIRS, formulations.NATIVE, formulations.TABLES):
    cellopt.formulation("rlfap", model.name)(model)
for search in (anneal, evolve, auto):
    cellopt.heuristic("rlfap", search.__name__, knows_rules=False)(search)
cellopt.bounding("rlfap", "dual", recompute=recompute)(dual)
