from cellopt.models.app import SeparatedNetwork
from cellopt.runners.problems.app1 import register

register("app2", SeparatedNetwork, "antenna positioning with channel separations and overflow")
