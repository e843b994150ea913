"""Registers the problem and its methods."""

import cellopt
from cellopt.rlfap import formulations, neighbourhoods, pictures, pieces, published, tables
from cellopt.rlfap.anneal import anneal
from cellopt.rlfap.auto import auto, best_bound, first_plan
from cellopt.rlfap.dual import dual, recompute
from cellopt.rlfap.evolve import evolve
from cellopt.rlfap.network import Network, Settings
from cellopt.rlfap.presets import PRESETS
from cellopt.rlfap.proof import has_toulbar2

cellopt.problem(
    "rlfap",
    summary="radio link frequency assignment: CALMA's and fixed-spectrum networks",
    settings=Settings,
    tables=tables.TABLES,
    build=tables.build_network,
    read_file=published.read_published,
    is_published=published.is_calma_folder,
    file_settings=("channels",),
    presets=PRESETS,
    to_tables=tables.to_tables,
    ties=pieces.ties,
    piece=pieces.piece,
    read_plan=tables.read_plan,
    plan_table=tables.plan_table,
    pictures=pictures.pictures,
    details=pictures.details,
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
)(Network)

for model in (formulations.ASSIGNMENT, formulations.PAIRS, formulations.NATIVE, formulations.TABLES):
    cellopt.formulation("rlfap", model.name)(model)
for search in (anneal, evolve, auto):
    cellopt.heuristic("rlfap", search.__name__, knows_rules=False)(search)
cellopt.bounding("rlfap", "dual", recompute=recompute)(dual)
