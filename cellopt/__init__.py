"""cellopt: checked plans, valid bounds and their gap, for cellular network planning.

The names in `__all__` are the public interface. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cellopt._caches import provide_caches as _provide_caches
from cellopt._version import __version__ as __version__

_provide_caches()

if TYPE_CHECKING:
    from cellopt.backends.blocks import RowBlock
    from cellopt.backends.cost_tables import CostTables
    from cellopt.engine.parts import Neighbourhoods, Part
    from cellopt.engine.plain_walk import anneal
    from cellopt.engine.run import Run
    from cellopt.engine.search import Walk, search
    from cellopt.errors import BoundError, CelloptError, InputError, TooBig, Unsupported
    from cellopt.formulations.base import Built, Size
    from cellopt.kernels import kernel
    from cellopt.models.base import Evaluation, Violation
    from cellopt.models.rules import Decision
    from cellopt.models.settings import setting
    from cellopt.runners.certificates import check_certificate
    from cellopt.runners.channels import cir_on_channels
    from cellopt.runners.compare import compare
    from cellopt.runners.cutting.subset import subset
    from cellopt.runners.cutting.write import write
    from cellopt.runners.extending import bounding, formulation, heuristic, neighbourhood, problem
    from cellopt.runners.files import generate, read, read_plan, write_plan
    from cellopt.runners.formulate import export, formulate
    from cellopt.runners.given import check
    from cellopt.runners.paper.crosstab import tabulate
    from cellopt.runners.pipeline import to_cflp, to_fap
    from cellopt.runners.relax import Relaxation, relax
    from cellopt.runners.result import Result
    from cellopt.runners.rules import constrain, rule
    from cellopt.runners.sheets import annotate
    from cellopt.runners.solve import bound, solve
    from cellopt.runners.study.conduct import study
    from cellopt.runners.study.page import report

_HOMES = {
    "backends.blocks": ("RowBlock",),
    "backends.cost_tables": ("CostTables",),
    "engine.parts": ("Neighbourhoods", "Part"),
    "engine.plain_walk": ("anneal",),
    "engine.run": ("Run",),
    "engine.search": ("Walk", "search"),
    "errors": ("BoundError", "CelloptError", "InputError", "TooBig", "Unsupported"),
    "formulations.base": ("Built", "Size"),
    "kernels": ("kernel",),
    "models.base": ("Evaluation", "Violation"),
    "models.rules": ("Decision",),
    "models.settings": ("setting",),
    "runners.certificates": ("check_certificate",),
    "runners.channels": ("cir_on_channels",),
    "runners.compare": ("compare",),
    "runners.cutting.subset": ("subset",),
    "runners.cutting.write": ("write",),
    "runners.extending": ("bounding", "formulation", "heuristic", "neighbourhood", "problem"),
    "runners.files": ("generate", "read", "read_plan", "write_plan"),
    "runners.formulate": ("export", "formulate"),
    "runners.given": ("check",),
    "runners.paper.crosstab": ("tabulate",),
    "runners.pipeline": ("to_cflp", "to_fap"),
    "runners.relax": ("Relaxation", "relax"),
    "runners.result": ("Result",),
    "runners.rules": ("constrain", "rule"),
    "runners.sheets": ("annotate",),
    "runners.solve": ("bound", "solve"),
    "runners.study.conduct": ("study",),
    "runners.study.page": ("report",),
}

__all__ = [
    "BoundError",
    "Built",
    "CelloptError",
    "CostTables",
    "Decision",
    "Evaluation",
    "InputError",
    "Neighbourhoods",
    "Part",
    "Relaxation",
    "Result",
    "RowBlock",
    "Run",
    "Size",
    "TooBig",
    "Unsupported",
    "Violation",
    "Walk",
    "anneal",
    "annotate",
    "bound",
    "bounding",
    "check",
    "check_certificate",
    "cir_on_channels",
    "compare",
    "constrain",
    "export",
    "formulate",
    "formulation",
    "generate",
    "heuristic",
    "kernel",
    "neighbourhood",
    "problem",
    "read",
    "read_plan",
    "relax",
    "report",
    "rule",
    "search",
    "setting",
    "solve",
    "study",
    "subset",
    "tabulate",
    "to_cflp",
    "to_fap",
    "write",
    "write_plan",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cellopt.{home}"), name)
    raise AttributeError(f"module 'cellopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
