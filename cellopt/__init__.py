"""cellopt: checked plans, valid bounds and their gap, for cellular network planning.

The names in `__all__` are the public interface. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cellopt._caches import provide_caches as _provide_caches

__version__ = "0.1.0"
_provide_caches()

if TYPE_CHECKING:
    from cellopt.errors import BoundError, CelloptError, InputError, TooBig, Unsupported
    from cellopt.formulations.base import Built, Size
    from cellopt.kernels import kernel
    from cellopt.runners.certificates import check_certificate
    from cellopt.runners.compare import compare
    from cellopt.runners.files import check, generate, read, read_plan, write_plan
    from cellopt.runners.formulate import export, formulate, formulation
    from cellopt.runners.pipeline import to_fap
    from cellopt.runners.result import Result
    from cellopt.runners.solve import bound, solve
    from cellopt.runners.study.conduct import study
    from cellopt.runners.study.page import report

_HOMES = {
    "errors": ("BoundError", "CelloptError", "InputError", "TooBig", "Unsupported"),
    "formulations.base": ("Built", "Size"),
    "kernels": ("kernel",),
    "runners.certificates": ("check_certificate",),
    "runners.compare": ("compare",),
    "runners.files": ("check", "generate", "read", "read_plan", "write_plan"),
    "runners.formulate": ("export", "formulate", "formulation"),
    "runners.pipeline": ("to_fap",),
    "runners.result": ("Result",),
    "runners.solve": ("bound", "solve"),
    "runners.study.conduct": ("study",),
    "runners.study.page": ("report",),
}

__all__ = [
    "BoundError",
    "Built",
    "CelloptError",
    "InputError",
    "Result",
    "Size",
    "TooBig",
    "Unsupported",
    "bound",
    "check",
    "check_certificate",
    "compare",
    "export",
    "formulate",
    "formulation",
    "generate",
    "kernel",
    "read",
    "read_plan",
    "report",
    "solve",
    "study",
    "to_fap",
    "write_plan",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cellopt.{home}"), name)
    raise AttributeError(f"module 'cellopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
