"""A Pyomo model as an MPS or LP file that other solvers read."""

import logging
import re
from pathlib import Path
from typing import Any

# Readers take these for a number or a keyword, wherever they stand.
_MISREAD = re.compile(
    r"inf|nan|e?\d|(min|max)(imi[sz]e|imum)?$|(st|subject|such|free|end|bounds?|bin(ary|aries)?|gen(erals?)?|integers?"
    r"|semis?|sos|name|objsense|rows|columns|rhs|ranges|endata|marker|one_var_constant)$",
    re.IGNORECASE,
)
# Readers stop at 255 characters, and Pyomo adds a few to a row's name.
_LONGEST_NAME = 200


def write_model(model: Any, path: Path, *, maximise: bool = False) -> None:
    """The suffix chooses the format. The objective's constant is the cost of a variable that is fixed at 1.

    With `maximise`, the model minimises the negative of what is wanted, and the file says it the right way round.
    """
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept
    from pyomo.opt import ProblemFormat

    kind = ProblemFormat.mps if path.suffix.lower() == ".mps" else ProblemFormat.cpxlp
    model.name = _plain(model.local_name)
    if maximise:
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        objective.expr, objective.sense = -objective.expr, pyo.maximize
    # Pyomo warns on standard output of what it has dealt with, such as a constant objective.
    with LoggingIntercept(None, "pyomo", logging.WARNING):
        model.write(str(path), format=kind, io_options={"labeler": _Labeler()})


class _Labeler:
    """The components' own names as far as the formats allow, with a number where two would be the same."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        by_name = getattr(component.parent_component(), "indexed_by_name", False)
        name = _plain(component.index() if by_name else component.getname(fully_qualified=True))
        while name in self._taken:
            name += f"_{len(self._taken)}"
        self._taken.add(name)
        return name


def _plain(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9()]", "_", name.replace("[", "(").replace("]", ")"))[:_LONGEST_NAME]
    return f"_{name}" if _MISREAD.match(name) else name
