from dataclasses import replace
from functools import partial

from cellopt.engine.run import Method
from cellopt.formulations.app.exact import app2, cover, native
from cellopt.formulations.app.reach import reach
from cellopt.instances.app.tables import build_network
from cellopt.models.app import SeparatedNetwork
from cellopt.runners.problems import app1
from cellopt.runners.problems.app1.auto import separate

PROBLEM = replace(
    app1.PROBLEM,
    name="app2",
    summary="antenna positioning with channel separations and overflow",
    build=partial(build_network, SeparatedNetwork),
    formulations=[app2, cover, native, reach],
    heuristics=[
        Method("separate", "the thesis's separation procedure, on --start or on an annealed app1 plan", separate),
        *app1.PROBLEM.heuristics,
    ],
)
