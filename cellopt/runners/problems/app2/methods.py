from cellopt.formulations.app.exact import app2
from cellopt.runners.extending import heuristic
from cellopt.runners.problems.app1.auto import separate
from cellopt.runners.problems.app1.methods import register

register("app2", app2)
heuristic(
    "app2",
    "separate",
    summary="the thesis's separation procedure, on --start or on an annealed app1 plan",
    knows_rules=False,
)(separate)
