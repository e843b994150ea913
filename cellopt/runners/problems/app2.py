from cellopt.formulations.app.exact import app2
from cellopt.models.app import SeparatedNetwork
from cellopt.runners.extending import heuristic
from cellopt.runners.problems.app1 import register
from cellopt.runners.problems.app1.auto import separate

register("app2", SeparatedNetwork, "antenna positioning with channel separations and overflow", app2)
heuristic(
    "app2",
    "separate",
    summary="the thesis's separation procedure, on --start or on an annealed app1 plan",
    knows_rules=False,
)(separate)
