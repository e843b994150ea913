from cellopt.bounds.fap.infeasibility import explain
from cellopt.bounds.fap.sdp import recompute_sdp, sdp
from cellopt.bounds.fap.windows.certificates import recompute_pieces
from cellopt.bounds.fap.windows.methods import colgen, decompose
from cellopt.engine.run import Method
from cellopt.formulations.fap.clique import clique
from cellopt.formulations.fap.mifap1 import mifap1
from cellopt.formulations.fap.mifap2 import mifap2
from cellopt.formulations.fap.native import native
from cellopt.heuristics.fap.anneal import anneal
from cellopt.heuristics.fap.atsa import atsa
from cellopt.heuristics.fap.dsatur import dsatur
from cellopt.heuristics.fap.neighbourhoods import NEIGHBOURHOODS
from cellopt.instances.fap.cost259 import assignment_writer, read_scenario
from cellopt.instances.fap.plans import plan_table, read_plan
from cellopt.instances.fap.presets import PRESETS
from cellopt.instances.fap.tables import TABLES, build_network
from cellopt.models.fap import Settings
from cellopt.runners.pictures.fap import details, pictures
from cellopt.runners.problems.fap.auto import auto, best_bound, best_certified_bound
from cellopt.runners.registry import Problem

PROBLEM = Problem(
    name="fap",
    summary="frequency assignment with least interference",
    settings=Settings,
    tables=TABLES,
    build=build_network,
    read_file=read_scenario,
    file_settings=("rating",),
    presets=PRESETS,
    read_plan=read_plan,
    plan_table=plan_table,
    plan_formats={".ass": assignment_writer},
    formulations=[mifap1, mifap2, clique, native],
    heuristics=[
        Method("dsatur", "construction: the most constrained TRX first, on its cheapest channel", dsatur),
        Method("atsa", "the thesis's adaptive tabu search", atsa),
        Method("anneal", "simulated annealing on every thread", anneal),
        Method("auto", "search, then an exact model where one can close the gap, with a bound alongside", auto),
    ],
    neighbourhoods=NEIGHBOURHOODS,
    bounds=[
        Method("sdp", "a bound from the semidefinite relaxation, with cuts", sdp, recompute=recompute_sdp),
        Method("colgen", "a bound by column generation for MIFAP2", colgen, recompute=recompute_pieces),
        Method("decompose", "that bound on subnetworks that share the costs", decompose, recompute=recompute_pieces),
    ],
    best_certified_bound=best_certified_bound,
    best_bound=best_bound,
    pictures=pictures,
    details=details,
    explain=explain,
)
