"""The short search by which a piece's tightness is judged."""

from typing import Any

from cellopt.engine.run import Method
from cellopt.models.base import Instance
from cellopt.runners.limits import Limits
from cellopt.runners.solve import execute

# A limit on steps and not on time, so that a piece does not depend on the machine's speed.
_ITERATIONS = 1000


def searched(instance: Instance[Any], method: Method) -> float | None:
    """The value of the plan that the method finds, if it finds one."""
    result = execute(instance, method, Limits(iterations=_ITERATIONS, threads=1))
    if result.interrupted:
        raise KeyboardInterrupt
    return result.objective
